//! When to tell a device what is wanted of it. A hold is repeated, so that the device may drop one that is not.

use std::time::Duration;

/// What has been sent to one device. The default of `Wanted` stands for letting it go.
#[derive(Debug)]
pub struct Lease<Wanted> {
    renewal: Duration,
    /// The latest, with its time. At first nothing is known, since a crash may have left a hold behind.
    sent: Option<(Wanted, Duration)>,
    is_in_doubt: bool,
}

impl<Wanted: Clone + Default + PartialEq> Lease<Wanted> {
    /// A lease that repeats a hold this often.
    pub fn new(renewal: Duration) -> Self {
        Self { renewal, sent: None, is_in_doubt: false }
    }

    /// Whether to send what is wanted now. If so, it counts as sent.
    pub fn poll(&mut self, now: Duration, wanted: &Wanted) -> bool {
        let is_repeated = self.is_in_doubt || *wanted != Wanted::default();
        let is_due = self
            .sent
            .as_ref()
            .is_none_or(|(sent, at)| sent != wanted || (is_repeated && now >= *at + self.renewal));
        if is_due {
            (self.sent, self.is_in_doubt) = (Some((wanted.clone(), now)), false);
        }
        is_due
    }

    /// The latest may not have arrived, so even a release is sent again.
    pub fn handle_doubt(&mut self) {
        self.is_in_doubt = true;
    }
}
