//! Keeping taught routes followable: their health, their later looks, and their earlier versions.

mod health;
mod looks;

use std::collections::BTreeSet;

use layout::Route;
use model::{AlertKind, Name, RouteId, RunReport, Timestamp};
use serde::{Deserialize, Serialize};

pub use self::health::{Health, SectionHealth};
pub use self::looks::{LookRole, Looks, StoredLook};
use crate::fleet::Fleet;
use crate::{Alert, Event, Refusal, State, alerts};

/// The most earlier versions that a route keeps.
const MAX_VERSIONS: usize = 5;

/// All that is kept beside a taught route.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Upkeep {
    /// How well it has matched lately.
    pub health: Health,
    /// Its later looks.
    pub looks: Looks,
    /// What it was before each edit, oldest first.
    pub versions: Vec<RouteVersion>,
    /// Whether an operator has turned its renewal off.
    pub is_renewal_off: bool,
}

/// A route as it was until an edit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RouteVersion {
    /// Counts up from 1.
    pub number: u32,
    /// When the edit was made.
    pub until: Timestamp,
    /// What kind of edit that was.
    pub edit: RouteEdit,
    /// The route.
    pub route: Route,
    /// Its looks. If the edit left the taught views as they were, only those that patrols compared with.
    pub looks: Looks,
}

/// What makes a new version of a route.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "the names say it")]
pub enum RouteEdit {
    TaughtAgain,
    Spliced,
    ChangeAccepted,
    Restored,
}

impl Upkeep {
    /// The ids of all the pictures that it needs.
    pub fn view_ids(&self) -> BTreeSet<RouteId> {
        let of_versions = self.versions.iter().flat_map(|it| it.looks.ids().chain([it.route.id]));
        self.looks.ids().chain(of_versions).collect()
    }

    /// Its versions with one more.
    pub(crate) fn versions_with(
        &self,
        route: &Route,
        looks: Looks,
        edit: RouteEdit,
        until: Timestamp,
    ) -> Vec<RouteVersion> {
        let number = self.versions.last().map_or(1, |last| last.number + 1);
        let new = RouteVersion { number, until, edit, route: route.clone(), looks };
        let kept = &self.versions[(self.versions.len() + 1).saturating_sub(MAX_VERSIONS)..];
        kept.iter().cloned().chain([new]).collect()
    }
}

impl State {
    /// What is kept beside a route.
    pub fn upkeep_of(&self, route: RouteId) -> &Upkeep {
        static NONE: std::sync::LazyLock<Upkeep> = std::sync::LazyLock::new(Upkeep::default);
        self.upkeep.get(&route).unwrap_or(&NONE)
    }

    /// The ids of all pictures that the memory server must hold.
    pub fn view_ids(&self) -> BTreeSet<RouteId> {
        let taught = self.site.routes.values().filter(|route| route.shape.has_views());
        taught
            .map(|route| route.id)
            .chain(self.upkeep.values().flat_map(Upkeep::view_ids))
            .collect()
    }

    /// Every later look, with its route.
    pub fn looks(&self) -> impl Iterator<Item = (RouteId, model::LookLabel)> {
        self.upkeep
            .iter()
            .flat_map(|(route, upkeep)| upkeep.looks.labels().map(|look| (*route, look)))
    }

    /// Whether runs may give a route new looks.
    pub fn is_renewed(&self, route: RouteId) -> bool {
        !self.is_renewal_off && !self.upkeep_of(route).is_renewal_off
    }

    /// The taught route with a name.
    pub fn taught_route(&self, name: &Name) -> Result<&Route, Refusal> {
        let drawn =
            || Refusal::Invalid(format!("the route \"{name}\" was not taught, so it has no views"));
        Some(self.route(name)?).filter(|route| route.shape.has_views()).ok_or_else(drawn)
    }

    /// Changes a route's upkeep, or drops that if the route is gone. Pictures that are no longer needed become unused.
    pub(crate) fn with_upkeep(&mut self, route: RouteId, change: impl FnOnce(&mut Upkeep)) {
        let mut upkeep = self.upkeep.remove(&route).unwrap_or_default();
        self.files.unused_views.extend(upkeep.view_ids());
        if self.site.routes.contains_key(&route) {
            change(&mut upkeep);
            for id in upkeep.view_ids().into_iter().chain([route]) {
                self.files.unused_views.remove(&id);
            }
            self.upkeep.insert(route, upkeep);
        }
    }
}

/// Notes how well a run has matched, and returns the sections whose pictures are wanted.
pub(crate) fn take_run(
    fleet: &mut Fleet,
    RunReport { route: id, mut sections }: RunReport,
) -> Vec<usize> {
    let Some(route) = fleet.state().site.routes.get(&id) else { return Vec::new() };
    let (name, view_count) = (route.name.clone(), route.shape.view_count as usize);
    sections.retain(|it| model::Look::views_of(it.section, view_count).is_some() && view_count > 0);
    let was_failing = fleet.state().upkeep_of(id).health.failing().next().is_some();
    fleet.record(Event::RunReported { route: id, sections: sections.clone(), at: fleet.wall() });

    let (is_renewed, Upkeep { health, looks, .. }) =
        (fleet.state().is_renewed(id), fleet.state().upkeep_of(id));
    let is_wanted =
        |section: usize| is_renewed && health.needs_renewal(section) && looks.has_room(section);
    let offers = sections.iter().filter(|it| it.has_offer);
    let wanted = offers.filter(|it| it.shows_change || is_wanted(it.section));
    let wanted = Vec::from_iter(wanted.map(|it| it.section));
    let failing = health.failing().next().filter(|_| !was_failing).map(|it| it.span_m);
    if let Some([from_m, to_m]) = failing {
        let remedy = if is_renewed { "" } else { ", or turn its renewal on" };
        let message = format!(
            "the route \"{name}\" no longer looks as robots remember it from {from_m:.0} to {to_m:.0} m along, and may soon fail; \
             teach that stretch again{remedy}"
        );
        let position = Some(model::RoutePosition { route: id, along_m: from_m });
        let alert = Alert { position, ..Alert::new(AlertKind::Route, message, fleet.wall()) };
        fleet.record(Event::AlertRaised { alert });
    }
    wanted
}

/// Gives a route a look whose pictures are stored, unless it has no room for that.
pub(crate) fn add_look(
    fleet: &mut Fleet,
    route: RouteId,
    look: StoredLook,
    taught_bytes: u64,
) -> bool {
    let is_welcome = fleet.state().site.routes.contains_key(&route)
        && (look.role == LookRole::Change || fleet.state().is_renewed(route));
    let (section, is_renewal) = (look.section, look.role == LookRole::Renewal);
    let Some(looks) =
        fleet.state().upkeep_of(route).looks.with(look, taught_bytes).filter(|_| is_welcome)
    else {
        return false;
    };
    fleet.record(Event::LooksSet { route, looks, renewed: is_renewal.then_some(section) });
    true
}

/// Has patrols compare with what one of them saw when it raised an alert. Returns the route.
pub(crate) fn accept_change(fleet: &mut Fleet, alert_id: u64) -> Result<RouteId, Refusal> {
    let (state, invalid) = (fleet.state(), |why: &str| Refusal::Invalid(why.to_owned()));
    let alert = state
        .alerts
        .get(alert_id)
        .ok_or_else(|| invalid(&format!("there is no alert {alert_id}")))?;
    let at = alert.position.filter(|_| alert.kind == AlertKind::Changed);
    let at = at.ok_or_else(|| invalid("only a patrol's alert about a change can be accepted"))?;
    let route = state
        .site
        .routes
        .get(&at.route)
        .ok_or_else(|| invalid("its route has been changed or deleted since"))?;
    let is_again = move |other: &Alert| {
        let is_near = |it: model::RoutePosition| {
            it.route == at.route && (it.along_m - at.along_m).abs() < looks::CHANGE_M
        };
        other.kind == AlertKind::Changed && other.position.is_some_and(is_near)
    };
    if let Some((later, _)) = state.alerts.after(alert_id).rfind(|(_, it)| is_again(it)) {
        return Err(invalid(&format!(
            "a later patrol has seen that stretch again\nhelp: look at alert {later}, and accept that"
        )));
    }
    let upkeep = state.upkeep_of(route.id);
    let looks = upkeep.looks.accepting(at.along_m, alert.at, &upkeep.health).ok_or_else(|| {
        invalid(
            "there are no new pictures of that stretch: they have been accepted, the patrol has not finished its lap, or it was unsure \
             of its way\nhelp: try again after the lap, or accept the next patrol's alert",
        )
    })?;
    let versions = upkeep.versions_with(
        route,
        upkeep.looks.baselines(),
        RouteEdit::ChangeAccepted,
        fleet.wall(),
    );
    fleet.record(Event::VersionsSet { route: at.route, versions });
    fleet.record(Event::LooksSet { route: at.route, looks, renewed: None });
    alerts::resolve_all(fleet, is_again);
    Ok(at.route)
}
