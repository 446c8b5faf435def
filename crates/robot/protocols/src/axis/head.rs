//! Moving the head while the robot works. What is sent is the path of a request, and what comes is its answer.

use std::time::Duration;

use model::Gaze;
use serde::Deserialize;

use super::{Aim, position, refusal, value};
use crate::settings::{Positive, Signed};
use crate::{Output, Part, Protocol, Reading};

/// How often a head is asked where it points, while it moves and at rest.
const MOVING_POLL: Duration = Duration::from_millis(100);
const RESTING_POLL: Duration = Duration::from_secs(1);
/// A head that has not arrived after this long is commanded again, since something else may have moved it.
const REPEAT: Duration = Duration::from_secs(2);

/// How far a head may be moved from its aim.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reach {
    pan_deg: Option<Positive>,
    zoom: Option<Zoom>,
}

/// VAPIX counts zoom in steps, whose worth differs between models.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
struct Zoom {
    steps: u16,
    times: Positive,
}

/// The protocol.
#[derive(Debug)]
pub struct Head {
    home: Aim,
    reach: Reach,
    /// Where it was last told to point, and when.
    told: Option<(Gaze, Duration)>,
    next_poll: Duration,
    is_there: bool,
}

impl Head {
    /// A head that rests at `home`.
    pub fn new(home: Aim, reach: Reach) -> Self {
        Self { home, reach, told: None, next_poll: Duration::ZERO, is_there: false }
    }

    fn aim(&self, Gaze { pan_rad, zoom }: Gaze) -> Aim {
        let steps = |most: Zoom| f64::from(most.steps) * (zoom - 1.0) / (most.times.0 - 1.0);
        Aim {
            left_deg: Signed((10.0 * (self.home.left_deg.0 + pan_rad.to_degrees())).round() / 10.0),
            zoom: self.home.zoom.saturating_add(self.reach.zoom.map_or(0.0, steps) as u16),
            ..self.home
        }
    }
}

impl Protocol for Head {
    fn parts(&self) -> Vec<Part> {
        vec![Part::Head(Gaze {
            pan_rad: self.reach.pan_deg.map_or(0.0, |degrees| degrees.0.min(180.0).to_radians()),
            zoom: self.reach.zoom.map_or(1.0, |zoom| zoom.times.0.max(1.0)),
        })]
    }

    fn handle_open(&mut self, _: Duration, _: &mut Output) {
        self.told = None;
    }

    fn handle_bytes(&mut self, _: Duration, answer: &[u8], out: &mut Output) {
        let answer = String::from_utf8_lossy(answer);
        let is_position = ["pan", "zoom"].iter().any(|axis| value(&answer, axis).is_some());
        if let Some(refusal) = refusal(&answer) {
            out.fault(refusal);
        } else if let Some((gaze, _)) = self.told.filter(|_| is_position) {
            self.is_there = self.aim(gaze).is_reached(&answer);
            out.measured(Duration::ZERO, Reading::Gaze(self.is_there.then_some(gaze)));
        }
    }

    fn handle_gaze(&mut self, now: Duration, wanted: Gaze, out: &mut Output) {
        if self
            .told
            .is_none_or(|(gaze, then)| gaze != wanted || (!self.is_there && now >= then + REPEAT))
        {
            self.aim(wanted).request("").into_iter().for_each(|request| out.send(request));
            (self.told, self.is_there, self.next_poll) = (Some((wanted, now)), false, now);
        }
        if now >= self.next_poll {
            out.send(position());
            self.next_poll = now + if self.is_there { RESTING_POLL } else { MOVING_POLL };
        }
    }

    fn handle_close(&mut self, out: &mut Output) {
        self.home.request("").into_iter().for_each(|request| out.send(request));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Action;

    #[test]
    fn a_gaze_counts_only_once_the_head_says_that_it_is_there() {
        let zoom = Some(Zoom { steps: 1200, times: Positive(2.5) });
        let mut head = Head::new(Aim::default(), Reach { pan_deg: Some(Positive(90.0)), zoom });
        let (gaze, mut out) = (Gaze { pan_rad: 30f64.to_radians(), zoom: 2.5 }, Output::default());
        head.handle_gaze(Duration::ZERO, gaze, &mut out);
        let requests = ["/axis-cgi/com/ptz.cgi?pan=-30&tilt=0&zoom=1201".to_owned(), position()];
        assert_eq!(out.actions, requests.map(|path| Action::Send(path.into())));
        for answer in ["pan=-12\ntilt=0\nzoom=1201", "pan=-29.9\ntilt=0\nzoom=1201"] {
            head.handle_bytes(MOVING_POLL, answer.as_bytes(), &mut out);
        }
        let readings = Vec::from_iter(out.readings.into_iter().map(|aged| aged.reading));
        assert_eq!(readings, [None, Some(gaze)].map(Reading::Gaze));
    }
}
