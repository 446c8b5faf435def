//! When a search that has failed is tried again. In a large fleet, robots that are stuck could take all the time there is.

use model::Millis;

/// A robot's search is not repeated sooner than this, nor than a millisecond for each state that it took.
pub(super) const RETRY: Millis = 1000;
/// Searches that fail may take this much effort in a millisecond between them, and save up for this long.
const EFFORT_PER_MS: u64 = 15;
const SAVING_UP: Millis = 1000;

#[derive(Debug, Default)]
pub(super) struct Retries {
    /// When the failures so far will have been paid for.
    paid_at: Millis,
}

impl Retries {
    /// Whether any robot whose last search failed may try again.
    pub(super) fn are_open(&self, now: Millis) -> bool {
        now >= self.paid_at
    }

    /// Returns when that robot may try again.
    pub(super) fn handle_failure(&mut self, now: Millis, effort: u64) -> Millis {
        self.paid_at = self.paid_at.max(now.saturating_sub(SAVING_UP)) + effort / EFFORT_PER_MS;
        now + RETRY.max(effort)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_costly_failures_hold_up_other_retries() {
        let mut retries = Retries::default();
        for _ in 0..20 {
            assert_eq!(retries.handle_failure(60_000, 300), 61_000);
        }
        assert!(retries.are_open(60_000));
        assert_eq!(retries.handle_failure(60_000, 15_000), 75_000);
        assert_eq!([60_399, 60_400].map(|now| retries.are_open(now)), [false, true]);
    }
}
