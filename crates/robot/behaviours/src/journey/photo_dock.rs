//! The last metre to a charger, by a photo that was taken from its contacts.
//!
//! The photo's centre gives a line of sight, and its foreshortening the dock's axis. Steering beyond the one by a
//! multiple of the angle between them brings the robot onto the axis, however far off the dock is.

use std::time::Duration;

use geometry::{Point, Pose, Twist, wrap_angle};
use model::Body;
use sift::Goal;

use super::dock::Contact;
use crate::senses::Senses;
use crate::shuffle::Shuffle;
use crate::spotting::Spotting;

/// The contacts are at most this far beyond the end of the route.
const REACH_M: f64 = 1.5;
/// The gain on the angle between the line of sight and the dock's axis, and the share of the field of view by which the
/// robot may turn away from the dock.
const LEAD: f64 = 3.0;
const MOST_LEAD: f64 = 0.3;
const TURN_GAIN: f64 = 2.0;
/// The speed in m/s is `SPEED` until the dock's relative size reaches `NEAR`, and then `CREEP_SPEED`. Beyond `PASSED`,
/// the contacts have been missed.
const SPEED: f64 = 0.15;
const CREEP_SPEED: f64 = 0.04;
const NEAR: f64 = 0.85;
const PASSED: f64 = 1.15;
/// What is left of earlier sights of the axis with each new one.
const FADING: f64 = 0.7;
/// With the dock out of sight, the robot stops after `BLIND` and ends the try after `UNSEEN`. `TRYING` limits a whole
/// try.
const BLIND: Duration = Duration::from_millis(600);
const UNSEEN: Duration = Duration::from_secs(4);
const TRYING: Duration = Duration::from_secs(40);
/// For the robot to come to rest and the charger to answer.
const SETTLING: Duration = Duration::from_millis(800);

#[derive(Debug)]
pub(super) struct PhotoDock {
    start: Pose,
    began: Duration,
    seen: Option<(Duration, Spotting)>,
    /// The sum of the directions that the dock's axis has seemed to have.
    axis: Point,
    charging_since: Option<Duration>,
    backing_off: Option<Shuffle>,
}

impl PhotoDock {
    pub(super) fn new(senses: &Senses) -> Self {
        let (seen, axis, charging_since, backing_off) = Default::default();
        Self {
            start: senses.odometry(),
            began: senses.now,
            seen,
            axis,
            charging_since,
            backing_off,
        }
    }

    /// The way back to the end of the route.
    pub(super) fn way_out(&self, senses: &Senses) -> f64 {
        self.start.distance(senses.odometry())
    }

    pub(super) fn has_seen_dock(&self) -> bool {
        self.seen.is_some()
    }

    pub(super) fn step(&mut self, goal: &Goal, senses: &Senses, body: &Body) -> Contact {
        if let Some(shuffle) = self.backing_off {
            return shuffle.step(senses).map_or(Contact::BackedOff, Contact::moving);
        }
        self.charging_since = senses.is_charging.then(|| self.charging_since.unwrap_or(senses.now));
        if let Some(since) = self.charging_since {
            return if senses.now - since < SETTLING {
                Contact::moving(Twist::STOP)
            } else {
                Contact::Made
            };
        }
        if let Some(spotting) =
            senses.full_frame(body).and_then(|full_frame| Spotting::of(goal, full_frame))
        {
            let direction = spotting.facing_rad().map(Point::from_angle).unwrap_or_default();
            self.axis = FADING * self.axis + direction * spotting.sight.strength() as f64;
            self.seen = Some((senses.now, spotting));
        }
        let unseen = senses.now - self.seen.as_ref().map_or(self.began, |(then, _)| *then);
        let has_passed =
            self.seen.as_ref().is_some_and(|(_, spotting)| spotting.relative_size > PASSED);
        if has_passed
            || unseen > UNSEEN
            || senses.now - self.began > TRYING
            || self.way_out(senses) > REACH_M
        {
            self.backing_off = Some(Shuffle::backing(self.way_out(senses), senses));
        }
        let seen = self.seen.as_ref().filter(|_| unseen < BLIND);
        Contact::moving(
            seen.map_or(Twist::STOP, |(_, spotting)| self.steer(spotting, senses, body)),
        )
    }

    fn steer(&self, spotting: &Spotting, senses: &Senses, body: &Body) -> Twist {
        let (sight_rad, most_rad) =
            (spotting.offset.to_angle(), MOST_LEAD * body.camera.lens.field_of_view_rad());
        let aside_rad =
            self.axis.try_normalize().map_or(0.0, |axis| axis.angle_to(spotting.offset));
        let error_rad = wrap_angle(
            sight_rad + (LEAD * aside_rad).clamp(-most_rad, most_rad) - senses.odometry().yaw,
        );
        Twist::new(
            if spotting.relative_size < NEAR { SPEED } else { CREEP_SPEED },
            TURN_GAIN * error_rad,
        )
    }
}
