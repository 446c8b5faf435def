//! Searching the missions.

use std::ops::Range;
use std::sync::Arc;

use access::Caller;
use dispatch::{Dispatcher, Mission, MissionId};
use model::{Name, Step};
use prost::Message;
use proto::v1::{self, ListMissionsRequest};
use tonic::Status;
use wire::convert::parse_optional;

use super::deliveries::is_visible;
use super::{PAGE_LEN, Service, is_between, page_len};
use crate::messages;

/// A page ends once it has this much, so that with the largest mission it is still under gRPC's 4 MiB.
const PAGE_BYTES: usize = 500_000;
/// The dispatcher gets on with its work after this many missions have been looked at, which takes a few milliseconds.
const LOOKED_AT_ONCE: usize = 2000;

struct Search {
    request: ListMissionsRequest,
    caller: Caller,
    robot: Option<Name>,
    place: Option<Name>,
    person: Option<Name>,
    request_id: Option<Name>,
    /// In lower case.
    text: Option<String>,
}

/// How far a search has come.
struct Page {
    missions: Vec<v1::Mission>,
    bytes: usize,
    /// The ids that are still to be looked at.
    left: Range<MissionId>,
}

impl Service {
    pub(super) async fn find_missions(
        &self,
        caller: Caller,
        request: ListMissionsRequest,
    ) -> Result<Vec<v1::Mission>, Status> {
        let left = request.after_id.saturating_add(1)..request.before_id.unwrap_or(u64::MAX);
        let (search, mut page) = (
            Arc::new(Search::new(caller, request)?),
            Page { missions: Vec::new(), bytes: 0, left },
        );
        while !page.left.is_empty() {
            let search = search.clone();
            page = self.fleet.read(move |dispatcher| Ok(search.go_on(dispatcher, page))).await?;
        }
        Ok(page.missions)
    }
}

impl Search {
    fn new(caller: Caller, request: ListMissionsRequest) -> Result<Self, Status> {
        Ok(Self {
            robot: parse_optional(request.robot.as_deref(), "robot")?,
            place: parse_optional(request.place.as_deref(), "place")?,
            person: parse_optional(request.person.as_deref(), "person")?,
            request_id: parse_optional(request.request_id.as_deref(), "request_id")?,
            text: request.text.as_ref().map(|text| text.trim().to_lowercase()),
            caller,
            request,
        })
    }

    fn go_on(&self, dispatcher: &Dispatcher, mut page: Page) -> Page {
        let (state, is_backwards) = (dispatcher.state(), self.request.newest_first);
        let mut left = std::mem::take(&mut page.left);
        if let Some(request_id) = &self.request_id {
            let known =
                state.mission_requested_as(request_id).filter(|mission| left.contains(&mission.id));
            left = known.map_or(0..0, |mission| mission.id..mission.id + 1);
        }
        let mut range = state.missions.range(left.clone());
        let missions =
            std::iter::from_fn(|| if is_backwards { range.next_back() } else { range.next() });
        for (index, (&id, mission)) in missions.enumerate() {
            if page.missions.len() >= page_len(self.request.page_size, PAGE_LEN)
                || page.bytes >= PAGE_BYTES
            {
                break;
            }
            if index == LOOKED_AT_ONCE {
                page.left = if is_backwards { left.start..id + 1 } else { id..left.end };
                break;
            }
            if self.finds(mission) {
                let found = messages::mission(dispatcher, mission);
                page.bytes += found.encoded_len();
                page.missions.push(found);
            }
        }
        page
    }

    fn finds(&self, mission: &Mission) -> bool {
        let (ListMissionsRequest { states, since_ms, until_ms, .. }, request) =
            (&self.request, &mission.request);
        let confirmers = || mission.notes().receipts.iter().map(|receipt| &receipt.by);
        let has_text = |text: &String| {
            let names = [&request.name, &request.request_id, &request.by]
                .into_iter()
                .flatten()
                .chain(mission.robot_or_pinned());
            let names = names.chain(mission.recipients()).chain(confirmers()).map(Name::to_string);
            let mut texts = names
                .chain(request.steps.iter().map(Step::to_string))
                .chain(mission.failure.clone());
            texts.any(|own| own.to_lowercase().contains(text))
        };
        (states.is_empty() || states.contains(&messages::mission_state(mission.state).into()))
            && is_visible(mission, &self.caller)
            && is_between(mission.submitted, *since_ms, *until_ms)
            && (self.robot.is_none() || mission.robot_or_pinned().map(Name::composed) == self.robot)
            && self.place.as_ref().is_none_or(|place| {
                request.steps.iter().any(|step| matches!(step, Step::Go(it) if it == place))
            })
            && self.person.as_ref().is_none_or(|person| {
                mission.concerns(person) || confirmers().any(|it| it == person)
            })
            && self.text.as_ref().is_none_or(has_text)
    }
}
