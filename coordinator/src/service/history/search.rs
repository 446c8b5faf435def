//! Which missions a caller asks for, and how to pass over the others quickly.

use std::io;
use std::ops::Range;

use access::{Caller, Role};
use dispatch::{Archive, Dispatcher, Mission, MissionId, MissionState, State, Volume, Wanted};
use model::{Name, Step};
use proto::v1::ListMissionsRequest;
use tonic::Status;
use wire::convert::parse_optional;

use super::page::Page;
use crate::archive::{Clue, Contents, texts_of};
use crate::messages;
use crate::service::deliveries::is_visible;
use crate::service::is_between;

/// The dispatcher gets on with its work after this many missions have been looked at, which takes a few milliseconds.
const LOOKED_AT_ONCE: usize = 2000;

pub(super) struct Search {
    request: ListMissionsRequest,
    caller: Caller,
    robot: Option<Name>,
    place: Option<Name>,
    person: Option<Name>,
    request_id: Option<Name>,
    /// In lower case.
    text: Option<String>,
}

impl Search {
    pub(super) fn new(caller: Caller, request: ListMissionsRequest) -> Result<Self, Status> {
        let text = request.text.as_ref().map(|text| text.trim().to_lowercase());
        Ok(Self {
            robot: parse_optional(request.robot.as_deref(), "robot")?,
            place: parse_optional(request.place.as_deref(), "place")?,
            person: parse_optional(request.person.as_deref(), "person")?,
            request_id: parse_optional(request.request_id.as_deref(), "request_id")?,
            text: text.filter(|text| !text.is_empty()),
            caller,
            request,
        })
    }

    /// Looks at the first missions with some ids, and returns the ids that are still to be looked at.
    pub(super) fn look_in_memory(
        &self,
        dispatcher: &Dispatcher,
        mut ids: Range<MissionId>,
        page: &mut Page,
    ) -> Range<MissionId> {
        let (state, is_backwards) = (dispatcher.state(), page.is_backwards());
        if let Some(request_id) = &self.request_id {
            let known = state.mission_requested_as(request_id).filter(|it| ids.contains(&it.id));
            ids = known.map_or(0..0, |mission| mission.id..mission.id + 1);
        }
        let mut range = state.missions.range(ids.clone());
        let missions =
            std::iter::from_fn(|| if is_backwards { range.next_back() } else { range.next() });
        for (index, (&id, mission)) in missions.enumerate() {
            if !page.ids().contains(&id) {
                break;
            }
            if index == LOOKED_AT_ONCE {
                return if is_backwards { ids.start..id + 1 } else { id..ids.end };
            }
            if self.finds(mission) {
                page.add(messages::mission(dispatcher, mission));
            }
        }
        0..0
    }

    /// A copy of the list of volumes, or of as much of it as can have the request id.
    pub(super) fn part_of_archive(&self, state: &State) -> Archive {
        match self.request_id.clone() {
            None => state.archive.clone(),
            request_id => {
                state.locate(&Wanted { request_id, ..Wanted::default() }).unwrap_or_default()
            }
        }
    }

    pub(super) fn may_find_in(&self, volume: &Volume) -> bool {
        let ListMissionsRequest { since_ms, until_ms, .. } = &self.request;
        volume.states.iter().any(|state| self.takes_state(*state))
            && since_ms.is_none_or(|since| since <= *volume.submitted.end())
            && until_ms.is_none_or(|until| until > *volume.submitted.start())
    }

    pub(super) fn look_in_volume(
        &self,
        archive: &Archive,
        volume: &Volume,
        contents: &Contents,
        page: &mut Page,
    ) -> io::Result<()> {
        let position = |id: Option<MissionId>| volume.position(id?);
        let first = position(volume.ids_in(page.ids()).next());
        let last = position(volume.ids_in(page.ids()).next_back());
        let mut positions = contents.positions_with(&self.clues(archive, volume))?;
        positions.retain(|position| (first..=last).contains(&Some(*position)));
        if page.is_backwards() {
            positions.reverse();
        }
        for mission in contents.at(positions) {
            let mut mission = mission?;
            if !page.ids().contains(&mission.id) {
                break;
            }
            archive.update_names(volume, &mut mission);
            if self.finds(&mission) {
                page.add(messages::mission_as_stored(&mission));
            }
        }
        Ok(())
    }

    /// Every mission that it finds in a volume has one clue of each list. Some that it does not find have too.
    fn clues(&self, archive: &Archive, volume: &Volume) -> Vec<Vec<Clue>> {
        let requester = (self.caller.role == Role::Requester).then_some(&self.caller.name);
        let names = [&self.robot, &self.place, &self.person, &self.request_id];
        let of_names = names.into_iter().flatten().chain(requester).map(|name| {
            let former = archive.former_names(volume, Some(name));
            former.into_iter().chain([name]).map(Clue::name).collect()
        });
        let of_text = self.text.as_deref().map(|text| {
            let former = archive.former_names(volume, None).into_iter().map(Name::as_str);
            former.chain([text]).map(Clue::text).collect()
        });
        let states = Vec::from_iter(self.request.states().map(Clue::state));
        of_names.chain(of_text).chain(Some(states).filter(|it| !it.is_empty())).collect()
    }

    fn takes_state(&self, state: MissionState) -> bool {
        let states = &self.request.states;
        states.is_empty() || states.contains(&messages::mission_state(state).into())
    }

    fn finds(&self, mission: &Mission) -> bool {
        let (ListMissionsRequest { since_ms, until_ms, .. }, request) =
            (&self.request, &mission.request);
        let has_confirmed =
            |person: &Name| mission.notes().receipts.iter().any(|it| it.by == *person);
        let has_text =
            |text: &String| texts_of(mission).any(|own| own.to_lowercase().contains(text));
        self.takes_state(mission.state)
            && is_visible(mission, &self.caller)
            && is_between(mission.submitted, *since_ms, *until_ms)
            && (self.request_id.is_none() || request.request_id == self.request_id)
            && (self.robot.is_none() || mission.robot_or_pinned().map(Name::composed) == self.robot)
            && self.place.as_ref().is_none_or(|place| {
                request.steps.iter().any(|step| matches!(step, Step::Go(it) if it == place))
            })
            && self.person.as_ref().is_none_or(|it| mission.concerns(it) || has_confirmed(it))
            && self.text.as_ref().is_none_or(has_text)
    }
}
