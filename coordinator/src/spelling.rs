//! Bringing the names that release 0.1.0 has stored to Unicode's composed form, in which all names now arrive.
//!
//! Where two things of one kind differ in nothing else, the one that is not composed gets a number after its name.

use std::collections::{BTreeMap, BTreeSet};

use dispatch::{Alert, Event};
use model::{AlertKind, Name};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::clock;

/// Free text stays as it is, and so does history, since its pictures are filed under robots' names.
const UNCHANGED: [&str; 9] =
    ["adapter", "channel", "label", "say", "prompt", "alerts", "notices", "deeds", "damaged"];
/// Maps whose keys are names, and so may be any word.
const BY_NAME: [&str; 20] = [
    "places",
    "receivers",
    "waysides",
    "pins",
    "squares",
    "zones",
    "photos",
    "robots",
    "saved",
    "requests",
    "accounts",
    "tokens",
    "floors",
    "place_floors",
    "floor_lights",
    "doors",
    "lifts",
    "landings",
    "alarm_inputs",
    "sessions",
];

/// True if it has changed anything.
pub(crate) fn compose_site(state: &mut dispatch::State) -> bool {
    let (site, mut renaming) = (&state.site, Renaming::default());
    renaming.add(site.places.keys());
    renaming.add(site.routes.values().map(|route| &route.name));
    renaming.add(site.zones.keys());
    renaming.add(state.photos.keys());
    renaming.add(state.robots.keys());
    renaming.add(state.saved.keys());
    renaming.add(state.missions.values().flat_map(|mission| &mission.request.request_id));
    let requests = state.open_missions().map(|mission| &mission.request);
    let requests = requests.chain(state.saved.values().map(|saved| &saved.request));
    let capabilities = state.robots.values().flat_map(|robot| &robot.profile.capabilities);
    renaming.add_aliases(
        requests.flat_map(|request| request.needs.iter().chain(&request.by)).chain(capabilities),
    );
    let Some(mut renamed) = renaming.applied_to(state) else { return false };
    for (old, new) in state.missions.values().zip(renamed.missions.values_mut()) {
        if old.state.has_ended() {
            new.robot = old.robot.clone();
        }
    }
    for message in renaming.warnings {
        let (kind, at) = (AlertKind::Storage, clock::wall());
        let alert = Alert::new(kind, message, at);
        renamed.apply(Event::AlertRaised { alert });
    }
    *state = renamed;
    true
}

/// The same for credentials.
pub(crate) fn compose_access(state: &mut access::State) -> bool {
    let mut renaming = Renaming::default();
    renaming.add(state.accounts.keys().chain(state.tokens.keys()));
    renaming.add(state.tokens.values().flat_map(|token| &token.robot));
    renaming.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    renaming.applied_to(state).map(|renamed| *state = renamed).is_some()
}

#[derive(Default)]
struct Renaming {
    new_names: BTreeMap<String, String>,
    warnings: Vec<String>,
}

impl Renaming {
    /// Takes the names of all things of one kind, which must stay apart.
    fn add<'a>(&mut self, names: impl Iterator<Item = &'a Name>) {
        let (composed, others): (BTreeSet<&Name>, BTreeSet<&Name>) =
            names.partition(|name| name.is_composed());
        let mut taken = BTreeSet::from_iter(
            composed.iter().filter(|_| !others.is_empty()).map(ToString::to_string),
        );
        for old in others {
            let plain = old.composed().to_string();
            // Room is left for the number within the longest name.
            let stem: String = plain.chars().take(190).collect();
            let mut choices =
                [plain.clone()].into_iter().chain((2..).map(|number| format!("{stem} ({number})")));
            let new = choices.find(|choice| taken.insert(choice.clone())).unwrap_or_default();
            if new == plain {
                self.new_names.entry(old.to_string()).or_insert(new);
            } else {
                self.warnings.push(format!(
                    "two names read \"{plain}\" and differed only in how accents are encoded; one is now \"{new}\""
                ));
                self.new_names.insert(old.to_string(), new);
            }
        }
    }

    /// Takes names whose spellings may run together.
    fn add_aliases<'a>(&mut self, names: impl Iterator<Item = &'a Name>) {
        for old in names.filter(|name| !name.is_composed()) {
            self.new_names.entry(old.to_string()).or_insert(old.composed().to_string());
        }
    }

    /// Works on a state's JSON, so that no field which refers to a name can be forgotten.
    fn applied_to<S: Serialize + DeserializeOwned>(&self, state: &S) -> Option<S> {
        let mut json = (!self.new_names.is_empty()).then(|| serde_json::to_value(state))?.ok()?;
        self.rewrite(&mut json, false);
        serde_json::from_value(json).ok()
    }

    fn rewrite(&self, json: &mut Value, is_by_name: bool) {
        let renamed = |text: String| self.new_names.get(&text).cloned().unwrap_or(text);
        match json {
            Value::String(text) => *text = renamed(std::mem::take(text)),
            Value::Array(items) => items.iter_mut().for_each(|item| self.rewrite(item, false)),
            Value::Object(fields) => {
                for (key, mut value) in std::mem::take(fields) {
                    if is_by_name || !UNCHANGED.contains(&key.as_str()) {
                        self.rewrite(&mut value, !is_by_name && BY_NAME.contains(&key.as_str()));
                    }
                    fields.insert(renamed(key), value);
                }
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use geometry::Pose;
    use layout::{Route, Shape};
    use model::{MissionRequest, RouteId, Step};

    use super::*;

    fn as_stored(text: &str) -> Name {
        text.to_owned().try_into().unwrap()
    }

    #[test]
    fn twins_stay_apart_and_whatever_names_them_follows() {
        let [composed, twin, lone] = ["Caf\u{e9}", "Cafe\u{301}", "Bu\u{308}ro"].map(as_stored);
        let mut state = dispatch::State::default();
        for (id, to) in [(1, &twin), (2, &lone)] {
            let shape = Shape::through(&[Pose::default(), Pose::new(9.0, 0.0, 0.0)], 0.5);
            let route = Route::new(
                RouteId(id),
                as_stored(&id.to_string()),
                [composed.clone(), to.clone()],
                shape,
            );
            state.apply(Event::RouteAdded { route, meetings: Vec::new() });
        }
        let request = MissionRequest::of(vec![Step::Go(twin.clone()), Step::Say(twin.to_string())]);
        state.apply(Event::MissionSubmitted { id: 1, request, at: 0 });

        assert!(compose_site(&mut state));
        let places = Vec::from_iter(state.site.places.keys().map(Name::as_str));
        assert_eq!(places, ["B\u{fc}ro", "Caf\u{e9}", "Caf\u{e9} (2)"]);
        let goal = state.site.routes[&RouteId(1)].to.clone();
        assert_eq!(goal.as_str(), places[2]);
        assert_eq!(state.missions[&1].request.steps, [Step::Go(goal), Step::Say(twin.to_string())]);
        assert_eq!(state.alerts.iter().count(), 1);
        assert!(!compose_site(&mut state));
    }
}
