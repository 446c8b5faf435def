//! Round trips over a link that keeps its order, and may lose messages.

use std::collections::VecDeque;
use std::time::Duration;

/// The most unanswered requests that are kept: most of a minute's. Later ones are not noted, which only makes their
/// replies seem older.
const MAX_WAITING: usize = 256;

/// The requests that have no reply yet, by whatever their replies tell of them: a number, or only a shape.
#[derive(Debug)]
pub(crate) struct Requests<K> {
    waiting: VecDeque<(K, Duration)>,
    round_trip: Option<Duration>,
}

impl<K> Default for Requests<K> {
    fn default() -> Self {
        Self { waiting: VecDeque::new(), round_trip: None }
    }
}

impl<K: PartialEq> Requests<K> {
    pub(crate) fn sent(&mut self, now: Duration, kind: K) {
        if self.waiting.len() < MAX_WAITING {
            self.waiting.push_back((kind, now));
        }
    }

    /// The round trip of a reply. It is put down to the oldest request that it could answer, so that a late reply
    /// never passes for the prompt one of a repeat. Requests before that one were lost.
    pub(crate) fn answered(&mut self, now: Duration, kind: &K) -> Option<Duration> {
        self.take_answered(now, |waiting| waiting == kind).map(|(_, round_trip)| round_trip)
    }

    /// Like [`Self::answered`], for a reply that identifies only part of its request. Also returns that request.
    pub(crate) fn take_answered(
        &mut self,
        now: Duration,
        fits: impl Fn(&K) -> bool,
    ) -> Option<(K, Duration)> {
        let index = self.waiting.iter().position(|(waiting, _)| fits(waiting))?;
        let (request, asked) = self.waiting.drain(..=index).next_back()?;
        Some((request, *self.round_trip.insert(now.saturating_sub(asked))))
    }

    /// The last one, if any request has been answered.
    pub(crate) fn round_trip(&self) -> Option<Duration> {
        self.round_trip
    }

    pub(crate) fn unanswered(&self) -> usize {
        self.waiting.len()
    }

    /// Takes every unanswered request for lost.
    pub(crate) fn write_off(&mut self) {
        self.waiting.clear();
    }

    /// The last round trip, or the wait of a request that has taken longer already.
    pub(crate) fn delay(&self, now: Duration) -> Duration {
        let waited = self.waiting.front().map(|(_, asked)| now.saturating_sub(*asked));
        waited.max(self.round_trip).unwrap_or_default()
    }
}
