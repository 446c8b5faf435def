//! Ids for plans, which must never repeat, not even after a restore.

use crate::State;

/// A robot that claims a later plan than this is not believed, or ids could run out.
const MAX_PLAN: u64 = 1 << 48;

#[derive(Debug)]
pub(crate) struct PlanIds {
    /// The last id in the state that the dispatcher began with.
    inherited: u64,
    /// The last that a robot is known to have had beyond that.
    claimed: u64,
}

impl PlanIds {
    pub(crate) fn new(state: &State) -> Self {
        Self { inherited: state.last_plan, claimed: 0 }
    }

    /// Takes the id that a robot holds when it first connects. True if the journal knows nothing of that plan,
    /// which can only be after a restore.
    pub(crate) fn handle_claim(&mut self, id: u64) -> bool {
        let is_unknown = (self.inherited + 1..MAX_PLAN).contains(&id);
        if is_unknown {
            self.claimed = self.claimed.max(id);
        }
        is_unknown
    }

    pub(crate) fn next(&self, state: &State) -> u64 {
        state.last_plan.max(self.claimed) + 1
    }
}
