//! How far a pose from landmarks can be believed.
//!
//! Scenery that has changed, or is hidden, is no sign that the robot is somewhere else. It carries on by odometry
//! for as long as the tracker's own uncertainty allows. That allowance is gone once the robot may have been carried
//! off, and is not given until the camera has shown beyond chance that the robot was on its route.

use std::time::Duration;

use localisation::landmarks::Agreement;
use model::FixState;

/// The position's standard deviation at which the robot slows, and at which it is lost.
const UNCERTAIN_DEVIATION_M: f64 = 0.15;
const LOST_DEVIATION_M: f64 = 0.35;
/// Metres of driving past the wrong scenery after which the robot slows. A passer-by hides the landmarks for less.
const UNCERTAIN_DOUBT_M: f64 = 0.5;
/// Metres past the wrong scenery after which a robot whose pose is not established is lost. This leaves room to stop
/// within 1 m.
const LOST_DOUBT_M: f64 = 0.6;
/// Metres past the wrong scenery after which an established robot is lost: at first, and at most. The allowance grows
/// by twice the distance that is seen clearly, since a start in a look-alike soon stops looking alike. A few landmarks
/// that match by chance can keep the deviation small for ever.
const ALLOWANCES_M: [f64; 2] = [2.0, 10.0];
/// What a metre counts for while an obstacle explains why the scenery looks wrong, or while enough of it is left to
/// hold an established pose.
const EXPLAINED_WEIGHT: f64 = 0.25;
/// A pose that no one picture has made clear is believed once pictures have confirmed it over this distance.
const ESTABLISHING_M: f64 = 0.6;
/// The robot has seen where it is if a picture confirmed that within this distance.
const SEEN_WITHIN_M: f64 = 0.3;
/// A robot that may have been carried off is lost after this long, whether it can move or not.
const SHAKEN_PATIENCE: Duration = Duration::from_secs(6);

/// What one picture adds.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Verdict {
    pub(super) agreement: Agreement,
    /// The distance driven since the previous picture.
    pub(super) travelled_m: f64,
    pub(super) is_hindered: bool,
    /// For how long the robot may have been somewhere else.
    pub(super) shaken_for: Option<Duration>,
    /// The standard deviation of the tracker's position, after the picture.
    pub(super) deviation_m: f64,
}

#[derive(Debug)]
pub(super) struct Trust {
    last: Verdict,
    /// Grows with each metre that the camera contradicts, and shrinks with each that it confirms.
    doubt_m: f64,
    /// How much further the camera must confirm the pose before that is believed.
    unproven_m: f64,
    /// The distance driven since a picture last confirmed the pose.
    unseen_m: f64,
    allowance_m: f64,
}

impl Trust {
    /// Takes the agreement of the picture in which the route was recognised.
    pub(super) fn new(agreement: Agreement) -> Self {
        let last = Verdict { agreement, ..Verdict::default() };
        let unproven_m = if agreement.is_clear() { 0.0 } else { ESTABLISHING_M };
        Self { last, doubt_m: 0.0, unproven_m, unseen_m: 0.0, allowance_m: ALLOWANCES_M[0] }
    }

    /// Takes the robot to be on its route already, with so many metres of allowance.
    pub(super) fn grant(&mut self, allowance_m: f64) {
        (self.unproven_m, self.allowance_m) = (0.0, self.allowance_m.max(allowance_m));
    }

    /// How much of the allowance is left.
    pub(super) fn allowance_m(&self) -> f64 {
        self.allowance_m - self.doubt_m
    }

    pub(super) fn update(&mut self, verdict: Verdict) {
        let Verdict { agreement, travelled_m, is_hindered, shaken_for, .. } = verdict;
        if shaken_for.is_some() && !self.is_shaken() {
            self.doubt_m = 0.0;
        }
        self.unseen_m = if agreement.confirms() { 0.0 } else { self.unseen_m + travelled_m };
        if shaken_for.is_some() {
            self.doubt_m += travelled_m;
        } else if agreement.confirms() {
            let gain_m = if agreement.is_clear() { f64::INFINITY } else { travelled_m };
            self.doubt_m = (self.doubt_m - 2.0 * gain_m).max(0.0);
            self.unproven_m = (self.unproven_m - gain_m).max(0.0);
        } else if agreement.contradicts() {
            let is_explained = is_hindered || (self.is_established() && agreement.supports());
            self.doubt_m += travelled_m * if is_explained { EXPLAINED_WEIGHT } else { 1.0 };
        }
        if agreement.is_clear() {
            self.allowance_m = (self.allowance_m + 2.0 * travelled_m).min(ALLOWANCES_M[1]);
        }
        self.last = verdict;
    }

    pub(super) fn is_shaken(&self) -> bool {
        self.last.shaken_for.is_some()
    }

    /// Whether the robot is known to have been on its route, and to have got here on its own wheels.
    pub(super) fn is_established(&self) -> bool {
        self.unproven_m == 0.0 && !self.is_shaken()
    }

    /// Whether the camera has disagreed for a while, and still does.
    pub(super) fn is_refuted(&self) -> bool {
        let is_excused = self.is_established() && self.doubt_m < UNCERTAIN_DOUBT_M;
        self.is_shaken() || (self.last.agreement.contradicts() && !is_excused)
    }

    /// The position's standard deviation, if it rests on odometry alone.
    pub(super) fn unseen_deviation_m(&self) -> Option<f64> {
        (self.unseen_m > SEEN_WITHIN_M).then_some(self.last.deviation_m)
    }

    pub(super) fn state(&self) -> FixState {
        if self.confidence() <= 0.0 {
            FixState::Lost
        } else if !self.is_established()
            || self.doubt_m > UNCERTAIN_DOUBT_M
            || self.last.deviation_m > UNCERTAIN_DEVIATION_M
        {
            FixState::Uncertain
        } else {
            FixState::Tracking
        }
    }

    /// The share of its allowance that the robot has left before it is lost.
    pub(super) fn confidence(&self) -> f32 {
        let waited =
            self.last.shaken_for.map_or(0.0, |time| time.div_duration_f64(SHAKEN_PATIENCE));
        let doubted =
            self.doubt_m / if self.is_established() { self.allowance_m } else { LOST_DOUBT_M };
        (1.0 - waited.max(doubted).max(self.last.deviation_m / LOST_DEVIATION_M)).max(0.0) as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAR: Agreement = Agreement { view: 0, expected: 40, found: 35 };
    const FAIR: Agreement = Agreement { found: 18, ..CLEAR };
    const WRONG: Verdict = Verdict {
        agreement: Agreement { found: 2, ..CLEAR },
        travelled_m: 0.05,
        is_hindered: false,
        shaken_for: None,
        deviation_m: 0.05,
    };

    fn after(first: Agreement, pictures: usize, verdict: Verdict) -> Trust {
        let mut trust = Trust::new(first);
        (0..pictures).for_each(|_| trust.update(verdict));
        trust
    }

    #[test]
    fn changed_scenery_is_crossed_for_as_long_as_the_deviation_allows() {
        let mut crossing = after(CLEAR, 60, Verdict { agreement: CLEAR, ..WRONG });
        (0..60).for_each(|_| crossing.update(WRONG));
        assert_eq!(
            (crossing.state(), crossing.unseen_deviation_m()),
            (FixState::Uncertain, Some(0.05))
        );
        crossing.update(Verdict { deviation_m: 0.4, ..WRONG });
        assert_eq!(crossing.state(), FixState::Lost);
    }

    #[test]
    fn one_clear_picture_earns_only_a_short_allowance() {
        assert_eq!(after(CLEAR, 35, WRONG).state(), FixState::Uncertain);
        assert_eq!(after(CLEAR, 45, WRONG).state(), FixState::Lost);
    }

    #[test]
    fn a_robot_that_may_have_been_carried_off_has_no_allowance() {
        let shaken = Verdict { shaken_for: Some(Duration::ZERO), is_hindered: true, ..WRONG };
        assert_eq!(after(CLEAR, 1, shaken).state(), FixState::Uncertain);
        assert_eq!(after(CLEAR, 13, shaken).state(), FixState::Lost);
    }

    #[test]
    fn a_room_with_a_third_of_its_landmarks_left_is_crossed_only_by_an_established_robot() {
        let changed = Verdict { agreement: Agreement { found: 13, ..CLEAR }, ..WRONG };
        assert_eq!(after(CLEAR, 100, changed).state(), FixState::Uncertain);
        assert_eq!(after(FAIR, 13, changed).state(), FixState::Lost);
        let mut known = Trust::new(FAIR);
        known.grant(5.0);
        (0..100).for_each(|_| known.update(changed));
        assert_eq!(known.state(), FixState::Uncertain);
    }

    #[test]
    fn a_fair_first_match_must_prove_itself() {
        assert_eq!(Trust::new(FAIR).state(), FixState::Uncertain);
        assert_eq!(after(FAIR, 13, WRONG).state(), FixState::Lost);
        assert_eq!(
            after(FAIR, 13, Verdict { agreement: FAIR, ..WRONG }).state(),
            FixState::Tracking
        );
    }
}
