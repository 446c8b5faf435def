//! The date and the time of day, as far as the machine's clock can be believed.
//!
//! A clock that steps is doubted at first, and the old time runs on. So one that is wrong for a moment
//! starts no scheduled mission early.

use model::{Millis, Now, Timestamp};

/// A change of up to this much is an ordinary correction, and is followed at once.
pub(crate) const TOLERANCE: Millis = 2000;
/// A larger step is believed once the clock has kept to it for this long.
const SETTLING: Millis = 30_000;

#[derive(Debug)]
pub(crate) struct Calendar {
    believed: Now,
    /// When it began, or last took a step.
    began: Timestamp,
    /// The first reading after a step that is still doubted.
    doubted: Option<Now>,
}

impl Calendar {
    pub(crate) fn new(now: Now) -> Self {
        Self { believed: now, began: now.wall, doubted: None }
    }

    /// As of the last reading.
    pub(crate) fn wall(&self) -> Timestamp {
        self.believed.wall
    }

    /// Since when it has run without a step.
    pub(crate) fn began(&self) -> Timestamp {
        self.began
    }

    /// Takes a reading. Returns the milliseconds by which it has just stepped forward, if it has.
    pub(crate) fn handle_time(&mut self, now: Now) -> Option<i64> {
        let agrees = |earlier: &Now| now.step_since(*earlier).unsigned_abs() <= TOLERANCE;
        if agrees(&self.believed) {
            (self.believed, self.doubted) = (now, None);
            return None;
        }
        let first = *self.doubted.insert(self.doubted.filter(agrees).unwrap_or(now));
        if now.monotonic < first.monotonic + SETTLING {
            self.believed =
                self.believed.after(now.monotonic.saturating_sub(self.believed.monotonic));
            return None;
        }
        Some(now.step_since(std::mem::replace(self, Self::new(now)).believed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const YEAR: u64 = 365 * 86_400_000;

    fn reading(seconds: u64, ahead: u64) -> Now {
        Now { monotonic: 1000 * seconds, wall: 1000 * seconds + ahead }
    }

    #[test]
    fn a_brief_step_is_ignored_and_a_lasting_one_is_taken_once() {
        let mut calendar = Calendar::new(reading(0, 0));
        for (seconds, ahead) in [(1, YEAR), (4, YEAR), (5, 0), (6, YEAR), (35, YEAR)] {
            assert_eq!(calendar.handle_time(reading(seconds, ahead)), None);
            assert_eq!(calendar.wall(), 1000 * seconds);
        }
        assert_eq!(calendar.handle_time(reading(36, YEAR)), Some(YEAR as i64));
        assert_eq!(calendar.handle_time(reading(37, YEAR + 500)), None);
        assert_eq!(calendar.wall(), YEAR + 37_500);
    }
}
