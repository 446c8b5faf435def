//! The routes that a run has fetched, kept so that each file which uses one can have it. The file that had it first may
//! be deleted by then.

use std::collections::{HashSet, VecDeque};

use behaviours::Course;
use model::RouteId;
use prost::Message;
use proto::v1::recorded_input::Input as Recorded;

/// More than the routes and looks that an agent keeps on board usually take.
const MAX_BYTES: usize = 100 << 20;

struct Route {
    id: RouteId,
    messages: Vec<Recorded>,
    bytes: usize,
}

#[derive(Default)]
pub(super) struct Library {
    /// The most recently used is last.
    routes: VecDeque<Route>,
    in_this_file: HashSet<RouteId>,
}

impl Library {
    /// Takes the messages of a route's views or line, or of a look, as they are about to be written.
    pub(super) fn keep(&mut self, id: RouteId, messages: Vec<Recorded>) {
        let len = |message: &Recorded| match message {
            Recorded::Views(chunk) => chunk.encoded_len(),
            Recorded::Line(line) => line.encoded_len(),
            _ => 0,
        };
        self.routes.retain(|route| route.id != id);
        self.routes.push_back(Route { id, bytes: messages.iter().map(len).sum(), messages });
        self.in_this_file.insert(id);
        while self.routes.iter().map(|route| route.bytes).sum::<usize>() > MAX_BYTES {
            self.routes.pop_front();
        }
    }

    pub(super) fn begin_file(&mut self) {
        self.in_this_file.clear();
    }

    /// What must be written again before a course is named.
    pub(super) fn lacking_for(&mut self, course: &Course) -> Vec<Recorded> {
        let mut lacking = Vec::new();
        for id in [course.id()].into_iter().chain(course.looks().map(|look| look.id)) {
            let index = self.routes.iter().position(|route| route.id == id);
            if let Some(route) = index.and_then(|index| self.routes.remove(index)) {
                if self.in_this_file.insert(id) {
                    lacking.extend(route.messages.iter().cloned());
                }
                self.routes.push_back(route);
            }
        }
        lacking
    }
}
