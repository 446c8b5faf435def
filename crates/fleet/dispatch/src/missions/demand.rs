//! Where work tends to come: the first places of the latest missions. A restart forgets them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};

use model::{MissionRequest, Name, Step};

/// So many missions are remembered, and fewer than so many say nothing.
const MOST_MISSIONS: usize = 100;
const FEWEST_MISSIONS: usize = 5;
/// Only the busiest places count, since each needs a table of distances.
const MOST_PLACES: usize = 16;

#[derive(Debug, Default)]
pub(crate) struct Demand {
    /// The oldest first.
    places: VecDeque<Name>,
}

impl Demand {
    /// Notes a mission that has started. One that names its robot says nothing of where the others should wait.
    pub(crate) fn note(&mut self, request: &MissionRequest) {
        if let (Some(Step::Go(place)), None) = (request.steps.first(), &request.pinned) {
            self.places.push_back(place.clone());
            self.places.drain(..self.places.len().saturating_sub(MOST_MISSIONS));
        }
    }

    /// The places where work has come more than once, busiest first, each with its share of all work.
    pub(crate) fn shares(&self) -> Vec<(&Name, f64)> {
        let mut counts = BTreeMap::<&Name, usize>::new();
        self.places.iter().for_each(|place| *counts.entry(place).or_default() += 1);
        let is_enough = self.places.len() >= FEWEST_MISSIONS;
        let mut busy =
            Vec::from_iter(counts.into_iter().filter(|(_, count)| is_enough && *count > 1));
        busy.sort_by_key(|(_, count)| Reverse(*count));
        let with_share = |(place, count)| (place, count as f64 / self.places.len() as f64);
        busy.into_iter().take(MOST_PLACES).map(with_share).collect()
    }
}
