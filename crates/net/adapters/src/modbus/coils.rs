//! When to write a coil, and with what.

use std::collections::BTreeMap;
use std::time::Duration;

/// A heartbeat is on for this long, and then off for as long.
const HALF_BEAT: Duration = Duration::from_secs(1);

/// What a coil is to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Level {
    /// Stay off.
    Off,
    /// Stay on.
    Held,
    /// Work a push button: in pulses if the device has those, and otherwise stay on.
    Pressed,
    /// Go on and off by turns, for a watchdog.
    Beating,
}

/// How a device's coils are timed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Timing {
    /// How often a coil that is on is written again, or a pulse begins.
    pub renewal: Duration,
    /// How long a push button is pressed for, if it is let go in between.
    pub pulse: Option<Duration>,
}

/// What has been written to one device's coils.
#[derive(Debug)]
pub struct Coils {
    timing: Timing,
    /// With the time of writing. A coil that is not here may be on or off.
    written: BTreeMap<u16, (bool, Duration)>,
}

impl Coils {
    /// Coils of which nothing is known, so that each is written once: a crash may have left it on.
    pub fn new(timing: Timing) -> Self {
        Self { timing, written: BTreeMap::new() }
    }

    /// What to write to a coil now, if anything. It then counts as written.
    pub fn poll(&mut self, now: Duration, coil: u16, level: Level) -> Option<bool> {
        let Timing { renewal, pulse } = self.timing;
        let last = self.written.get(&coil).map(|&(is_on, at)| (is_on, now.saturating_sub(at)));
        let is_on = match (level, pulse.zip(last)) {
            (Level::Off, _) => false,
            (Level::Beating, _) => (now.as_millis() / HALF_BEAT.as_millis()).is_multiple_of(2),
            (Level::Pressed, Some((pulse, (true, age)))) => age < pulse,
            (Level::Pressed, Some((pulse, (false, age)))) => age + pulse >= renewal,
            (Level::Held | Level::Pressed, _) => true,
        };
        let is_due = last.is_none_or(|(was_on, age)| was_on != is_on || (is_on && age >= renewal));
        is_due.then(|| self.written.insert(coil, (is_on, now))).map(|_| is_on)
    }

    /// A write has failed, so it is tried again.
    pub fn handle_failure(&mut self, coil: u16) {
        self.written.remove(&coil);
    }
}
