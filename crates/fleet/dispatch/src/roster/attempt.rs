//! How a robot is getting on with its present step or lap.

use model::Millis;
use traffic::Hindrance;

/// A robot that gets lost this often in one step or lap is not finding itself rightly.
const MAX_SEARCHES: u32 = 4;
/// A robot that has failed at a trip of no mission's is left alone for this long.
const REST: Millis = 60_000;

#[derive(Debug)]
pub(crate) struct Attempt {
    last_headway: Millis,
    is_wait_reported: bool,
    is_jam_reported: bool,
    hindrance: Option<Hindrance>,
    retry_at: Millis,
    searches: u32,
    has_just_lapped: bool,
    rests_until: Millis,
}

impl Attempt {
    pub(super) fn new(now: Millis) -> Self {
        Self {
            last_headway: now,
            is_wait_reported: false,
            is_jam_reported: false,
            hindrance: None,
            retry_at: 0,
            searches: 0,
            has_just_lapped: false,
            rests_until: 0,
        }
    }

    pub(super) fn restart(&mut self, now: Millis) {
        self.note_headway(now);
        (self.hindrance, self.retry_at) = (None, 0);
        self.forget_searches();
    }

    /// When it last got anywhere or finished anything.
    pub(crate) fn last_headway(&self) -> Millis {
        self.last_headway
    }

    pub(crate) fn note_headway(&mut self, now: Millis) {
        (self.last_headway, self.is_wait_reported, self.is_jam_reported) = (now, false, false);
    }

    /// Whether operators have been told of its wait since its last headway. They are told again if that turns out to be a jam.
    pub(crate) fn is_wait_reported(&self) -> bool {
        if self.is_jammed() { self.is_jam_reported } else { self.is_wait_reported }
    }

    pub(crate) fn note_wait_reported(&mut self) {
        self.is_wait_reported = true;
        self.is_jam_reported |= self.is_jammed();
    }

    fn is_jammed(&self) -> bool {
        matches!(self.hindrance, Some(Hindrance::Jammed(_)))
    }

    /// Why it could not set off when that was last tried.
    pub(crate) fn hindrance(&self) -> Option<Hindrance> {
        self.hindrance
    }

    pub(crate) fn set_hindrance(&mut self, hindrance: Option<Hindrance>) {
        self.hindrance = hindrance;
    }

    /// No way is sought for it before this.
    pub(crate) fn retry_at(&self) -> Millis {
        self.retry_at
    }

    pub(crate) fn set_retry_at(&mut self, time: Millis) {
        self.retry_at = time;
    }

    /// Whether it may be sent to find out where it is once more.
    pub(crate) fn may_search(&self) -> bool {
        self.searches < MAX_SEARCHES
    }

    pub(crate) fn note_search(&mut self) {
        self.searches += 1;
    }

    pub(crate) fn forget_searches(&mut self) {
        self.searches = 0;
    }

    /// Whether it is between two laps of a patrol, when others that need its spot may have it.
    pub(crate) fn has_just_lapped(&self) -> bool {
        self.has_just_lapped
    }

    pub(crate) fn set_just_lapped(&mut self, has_just_lapped: bool) {
        self.has_just_lapped = has_just_lapped;
    }

    /// Whether it is not to be asked to move, having just failed to.
    pub(crate) fn is_resting(&self, now: Millis) -> bool {
        now < self.rests_until
    }

    pub(crate) fn note_failure_to_move(&mut self, now: Millis) {
        self.rests_until = now + REST;
    }
}
