//! The two clocks. Lengths of time come from one that only runs forward, and dates from one that can be set.

/// Milliseconds of a monotonic clock, or between two of its readings.
pub type Millis = u64;

/// Both clocks, read at one moment.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Now {
    /// Comparable only within one run of a process.
    pub monotonic: Millis,
    /// The calendar, which may be wrong, and may step either way.
    pub wall: crate::Timestamp,
}

impl Now {
    /// A reading of two clocks that agree, as in a simulation.
    pub fn steady(milliseconds: Millis) -> Self {
        Self { monotonic: milliseconds, wall: milliseconds }
    }

    /// The same clocks after some time in which nobody has set them.
    pub fn after(self, elapsed: Millis) -> Self {
        Self { monotonic: self.monotonic + elapsed, wall: self.wall + elapsed }
    }

    /// By how much the calendar has been set forward since an earlier reading.
    pub fn step_since(self, earlier: Self) -> i64 {
        let offset = |now: Self| now.wall as i64 - now.monotonic as i64;
        offset(self) - offset(earlier)
    }
}

/// Milliseconds since 1970 began, in UTC.
pub type Timestamp = u64;

/// A length of time such as `90s` or `1h 30m`, in seconds. A bare number is seconds.
pub fn parse_seconds(text: &str) -> Result<f64, BadDuration> {
    let with_unit = || text.trim().parse().ok().map(|it: jiff::SignedDuration| it.as_secs_f64());
    text.trim().parse().ok().or_else(with_unit).ok_or_else(|| BadDuration(text.to_owned()))
}

/// Text that is no length of time.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a length of time, such as 90s or 1h 30m")]
pub struct BadDuration(String);
