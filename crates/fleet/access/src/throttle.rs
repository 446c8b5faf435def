//! Limits on guessing passwords.

use std::collections::BTreeMap;
use std::net::IpAddr;

use model::{Millis, Name};

use crate::Refusal;

/// After the free tries, the wait starts at this and doubles with each further one, up to the longest.
const FIRST_WAIT: Millis = 30_000;
const LONGEST_WAIT: Millis = 15 * 60_000;
/// A count is dropped after this long without a try.
const MEMORY: Millis = 3_600_000;
/// When this many counts are kept, those with fewest tries make room.
const MAX_COUNTS: usize = 10_000;

/// What password tries are counted against. An address alone or an account alone allows more than the pair, so that
/// neither a shared address nor a stranger elsewhere easily locks someone out.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Both(Name, Option<IpAddr>),
    Address(Option<IpAddr>),
    Account(Name),
}

impl Key {
    fn all(name: &Name, from: Option<IpAddr>) -> [Self; 3] {
        [Self::Both(name.clone(), from), Self::Address(from), Self::Account(name.clone())]
    }

    fn free_tries(&self) -> u32 {
        match self {
            Self::Both(..) => 5,
            Self::Address(_) | Self::Account(_) => 50,
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Count {
    tries: u32,
    last: Millis,
}

/// Counts tries at passwords. Each is taken to be wrong until it is [forgiven](Self::forgive), so
/// making many at once gains nothing.
#[derive(Debug, Default)]
pub struct Throttle(BTreeMap<Key, Count>);

impl Throttle {
    /// Counts a try, or refuses it.
    pub fn admit(&mut self, now: Millis, name: &Name, from: Option<IpAddr>) -> Result<(), Refusal> {
        self.0.retain(|_, count| now.saturating_sub(count.last) < MEMORY);
        let keys = Key::all(name, from);
        let barred_until = |key: &Key| {
            let count = self.0.get(key)?;
            let doublings = count.tries.checked_sub(key.free_tries())?.min(16);
            Some(count.last + (FIRST_WAIT << doublings).min(LONGEST_WAIT))
        };
        if let Some(until) = keys.iter().filter_map(barred_until).max().filter(|until| *until > now)
        {
            return Err(Refusal::Throttled { seconds: (until - now).div_ceil(1000) });
        }
        while self.0.len() >= MAX_COUNTS {
            let fewest = self.0.values().map(|count| count.tries).min();
            self.0.retain(|_, count| Some(count.tries) != fewest);
        }
        for key in keys {
            let count = self.0.entry(key).or_default();
            *count = Count { tries: count.tries + 1, last: now };
        }
        Ok(())
    }

    /// Takes back a try that was right, and with it the slips that this person made there.
    pub fn forgive(&mut self, name: &Name, from: Option<IpAddr>) {
        let [both, wider @ ..] = Key::all(name, from);
        let slips = self.0.remove(&both).map_or(0, |count| count.tries);
        for key in wider {
            self.0.entry(key).and_modify(|count| count.tries = count.tries.saturating_sub(slips));
        }
    }
}
