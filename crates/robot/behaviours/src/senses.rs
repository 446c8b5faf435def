//! Raw readings, made fit for behaviours to use.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use geometry::{Pose, Twist};
use localisation::landmarks::{PreparedFrame, RecentOdometry};
use model::{
    Beam, Bearings, Body, Camera, Frame, Gaze, Manoeuvre, MapFix, Odometry, Outline, Picture,
    Readings, Scan,
};

use crate::freshness::{Freshness, Sensor};
use crate::surroundings::{Surroundings, seen_after};

/// A reading may wait this long for the next step. The safety layer's reaction time has room for that.
const STEP: Duration = Duration::from_millis(100);
/// Two odometry readings that are dated closer together than this have had their ages revised in between.
const CLOSEST_ODOMETRY: Duration = Duration::from_millis(20);
/// On odometry alone, a robot keeps to a line of the map for this long.
const STALE_BEARINGS: Duration = Duration::from_secs(3);
/// Odometry is kept for as long as a picture can be late.
const ODOMETRY_MEMORY: Duration = Duration::from_millis(1500);
/// A working camera's noise alone changes its picture long before the robot has moved this far.
const FROZEN_M: f64 = 0.3;

/// A new picture of what is ahead, at working size, and the odometry pose at the moment when it was taken.
#[derive(Debug, Clone)]
pub(crate) struct WorkingFrame {
    pub(crate) picture: Picture,
    pub(crate) odometry: Pose,
    /// The odometry pose of the picture for any other camera delay.
    pub(crate) recent: RecentOdometry,
}

impl WorkingFrame {
    pub(crate) fn sight(&self, camera: Camera) -> PreparedFrame {
        PreparedFrame::new(&self.picture, camera, self.recent)
    }
}

/// A picture that differed from the one before, and how far the robot has come while the camera has repeated it.
#[derive(Debug)]
struct Still {
    picture: Picture,
    first: Odometry,
    moved_m: f64,
}

/// A new picture at the camera's own size.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FullFrame<'a> {
    pub(crate) frame: &'a Frame,
    pub(crate) gaze: Gaze,
    /// The camera, as it pointed when the picture was taken.
    pub(crate) camera: Camera,
    /// The odometry pose when the picture was taken.
    pub(crate) odometry: Pose,
}

/// What the robot knows at one step.
#[derive(Debug, Default)]
pub(crate) struct Senses {
    pub(crate) now: Duration,
    /// Set only in the step in which a picture arrives.
    pub(crate) working_frame: Option<WorkingFrame>,
    /// This step's picture as the camera gave it, wherever the camera pointed.
    frame: Option<Frame>,
    /// The fisheye's latest picture, and the odometry pose that it was taken from.
    pub(crate) ceiling: Option<(Arc<Picture>, Pose)>,
    /// What it has lately seen of floor tape, if it looks for that.
    pub(crate) tape: tape::Tracker,
    pub(crate) surroundings: Surroundings,
    pub(crate) bumper: bool,
    pub(crate) cliff: bool,
    pub(crate) battery: Option<f64>,
    pub(crate) is_charging: bool,
    pub(crate) is_battery_stale: bool,
    /// What the base can do by itself, and how the latest went, in the step in which it ends.
    pub(crate) manoeuvres: BTreeSet<Manoeuvre>,
    pub(crate) manoeuvre_end: Option<Result<(), String>>,
    /// For how long the base has been told to move. A time limit by this clock waits while the robot is held.
    pub(crate) driving_time: Duration,
    /// The navigator's latest result, however old.
    pub(crate) bearings: Option<Bearings>,
    pub(crate) freshness: Freshness,
    /// The robot's shape, if it is not round.
    pub(crate) outline: Option<Outline>,
    radius_m: f64,
    odometry: VecDeque<Odometry>,
    last_picture: Option<Duration>,
    /// The latest picture, for noticing a frozen camera. Set only while the camera points ahead.
    still: Option<Still>,
    /// The last three rounds, newest last.
    sonar: VecDeque<Scan>,
    laser: Option<Scan>,
}

impl Senses {
    pub(crate) fn new(body: &Body, outline: Option<Outline>) -> Self {
        Self { radius_m: body.radius_m, outline, ..Self::default() }
    }

    /// Most bases give their battery with their first odometry.
    pub(crate) fn awaits_battery(&self) -> bool {
        self.battery.is_none() && (self.is_battery_stale || self.odometry.is_empty())
    }

    pub(crate) fn update(&mut self, readings: &Readings, camera: &Camera) {
        self.now = readings.now;
        (self.bumper, self.cliff) = (readings.bumper, readings.cliff);
        (self.battery, self.is_charging) = (readings.battery, readings.is_charging);
        (self.is_battery_stale, self.manoeuvre_end) =
            (readings.is_battery_stale, readings.manoeuvre_end.clone());
        let odometry = readings.odometry.filter(|odometry| odometry.pose.is_finite());
        self.freshness.update(self.now, Sensor::Base, odometry.map(|odometry| odometry.taken));
        for sensor in [Sensor::Camera, Sensor::Sonar, Sensor::Laser] {
            self.freshness.update(self.now, sensor, sensor.taken(readings));
        }
        self.update_odometry(odometry);
        self.update_ranges(readings);
        if let Some(Frame { taken, picture, .. }) = &readings.ceiling
            && self.can_place(*taken)
        {
            self.ceiling = Some((picture.clone(), self.odometry_at(*taken)));
        }

        let frame = readings
            .frame
            .as_ref()
            .filter(|frame| Some(frame.taken) > self.last_picture && self.can_place(frame.taken));
        self.frame = frame.cloned();
        self.working_frame =
            frame.filter(|frame| frame.gaze == Some(Gaze::AHEAD)).map(|frame| WorkingFrame {
                picture: vision::shrink(&frame.picture),
                odometry: self.odometry_of(frame, camera),
                recent: RecentOdometry::new(|delay_s| self.odometry_before(frame.taken, delay_s)),
            });
        if frame.is_some() {
            self.update_still();
        }
        self.last_picture = frame.map(|frame| frame.taken).or(self.last_picture);
    }

    /// Whether a reading is young enough for odometry to say where it was taken.
    pub(crate) fn can_place(&self, taken: Duration) -> bool {
        self.now <= taken + ODOMETRY_MEMORY
    }

    fn update_still(&mut self) {
        let now = Odometry { taken: self.now, pose: self.odometry() };
        self.still = self.working_frame.as_ref().map(|WorkingFrame { picture, .. }| {
            match self.still.take() {
                Some(still) if still.picture == *picture => {
                    Still { moved_m: still.first.pose.distance(now.pose), ..still }
                }
                _ => Still { picture: picture.clone(), first: now, moved_m: 0.0 },
            }
        });
    }

    fn update_odometry(&mut self, odometry: Option<Odometry>) {
        let last = self.odometry.back().map(|last| last.taken);
        if let Some(new) = odometry.filter(|new| Some(new.taken) > last) {
            while self.odometry.get(1).is_some_and(|old| new.taken - old.taken > ODOMETRY_MEMORY) {
                self.odometry.pop_front();
            }
            self.odometry.push_back(new);
        }
    }

    fn update_ranges(&mut self, readings: &Readings) {
        if let Some(scan) = readings.sonar.as_ref().filter(|scan| Some(*scan) != self.sonar.back())
        {
            self.sonar.drain(..self.sonar.len().saturating_sub(2));
            self.sonar.push_back(scan.clone());
        }
        self.laser =
            readings.laser.as_ref().map(|scan| self.straightened(scan)).or(self.laser.take());
        let laser = self.laser.iter().flat_map(|scan| scan.beams.iter().copied());
        let sonar = self.brought_forward(self.sonar_taken(), self.steady_sonar());
        let laser = self.brought_forward(self.laser_taken(), laser);
        self.surroundings = Surroundings::new(sonar.chain(laser).collect());
    }

    /// A scan with each beam as it lies from where the robot was at the scan's own time.
    fn straightened(&self, scan: &Scan) -> Scan {
        let start = self.odometry_at(scan.taken);
        let straight = |beam: &Beam| match beam.after_s {
            0.0 => *beam,
            after_s => {
                let motion = start.to(self.odometry_before(scan.taken, -after_s));
                Beam { robot_from_beam: motion * beam.robot_from_beam, after_s: 0.0, ..*beam }
            }
        };
        Scan { taken: scan.taken, beams: scan.beams.iter().map(straight).collect() }
    }

    /// When the sonar ranges in use were taken. The median of three is a round behind, which matters if rounds are
    /// further apart than steps.
    fn sonar_taken(&self) -> Option<Duration> {
        let rounds = self.sonar.iter().rev().zip([Duration::ZERO, STEP]);
        rounds.map(|(scan, allowance)| scan.taken + allowance).min()
    }

    fn laser_taken(&self) -> Option<Duration> {
        self.laser.as_ref().map(|scan| scan.taken)
    }

    /// When the oldest of the readings that the surroundings are made from was due to be acted on.
    fn due(&self) -> Option<Duration> {
        let taken = [self.base_heard(), self.sonar_taken(), self.laser_taken()];
        Some(taken.into_iter().flatten().min()? + STEP)
    }

    /// How long ago the oldest reading was due to be acted on. Zero while readings are fresh.
    pub(crate) fn lateness(&self) -> Duration {
        self.now.saturating_sub(self.due().unwrap_or(self.now))
    }

    /// Up to when the surroundings allow for the robot's own motion, or its reaction time does.
    pub(crate) fn motion_seen_until(&self) -> Option<Duration> {
        self.base_heard().max(self.due())
    }

    /// The beams of a late scan, as they lie from where odometry has the robot now.
    fn brought_forward(
        &self,
        taken: Option<Duration>,
        beams: impl Iterator<Item = Beam>,
    ) -> impl Iterator<Item = Beam> {
        let then = taken.map(|taken| taken + STEP).filter(|then| Some(*then) < self.base_heard());
        let then_from_now = then.map(|then| self.odometry_at(then).to(self.odometry()));
        beams.map(move |beam| {
            then_from_now.map_or(beam, |motion| {
                seen_after(beam, motion, self.radius_m, self.outline.as_ref())
            })
        })
    }

    /// Each sonar at the median of its last three ranges, which drops a lone missed or false echo.
    fn steady_sonar(&self) -> impl Iterator<Item = Beam> {
        let newest = self.sonar.back().into_iter().flat_map(|scan| scan.beams.iter().enumerate());
        newest.map(|(index, beam)| {
            let past = |round: usize| self.sonar.get(round).and_then(|scan| scan.beams.get(index));
            let mut ranges = [0, 1, 2].map(|round| past(round).unwrap_or(beam).range_m);
            ranges.sort_by(f64::total_cmp);
            Beam { range_m: ranges[1], ..*beam }
        })
    }

    /// Only in the step in which a picture arrives, and not while the camera's head moves. Whoever uses this must
    /// make [`Pilot::looks_closely`](crate::Pilot::looks_closely) true, or recordings will not replay.
    pub(crate) fn full_frame(&self, body: &Body) -> Option<FullFrame<'_>> {
        let frame = self.frame.as_ref()?;
        let (gaze, odometry) = (frame.gaze?, self.odometry_of(frame, &body.camera));
        Some(FullFrame { frame, gaze, camera: gaze.of(body.camera), odometry })
    }

    pub(crate) fn look_for_tape(&mut self, body: &Body) {
        let mut tape = std::mem::take(&mut self.tape);
        if let Some(FullFrame { frame, camera, odometry, .. }) = self.full_frame(body) {
            let (picture, pinhole) = vision::rectify(&frame.picture, &camera);
            tape.handle_picture(&picture, pinhole, odometry);
        }
        self.tape = tape;
    }

    pub(crate) fn laser(&self) -> Option<&Scan> {
        self.laser.as_ref()
    }

    pub(crate) fn fresh_bearings(&self) -> Option<&Bearings> {
        self.bearings
            .as_ref()
            .filter(|bearings| self.now.saturating_sub(bearings.taken) < STALE_BEARINGS)
    }

    /// Where on the site's map the robot was when its odometry had a pose.
    pub(crate) fn on_map(&self, odometry: Pose) -> Option<MapFix> {
        self.fresh_bearings()?.fix.map(|fix| MapFix { pose: fix.pose * odometry, ..fix })
    }

    /// The newest odometry pose.
    pub(crate) fn odometry(&self) -> Pose {
        self.odometry.back().map_or_else(Pose::default, |odometry| odometry.pose)
    }

    /// The odometry pose at which a camera really took a picture.
    pub(crate) fn odometry_of(&self, frame: &Frame, camera: &Camera) -> Pose {
        self.odometry_before(frame.taken, camera.delay_s)
    }

    /// The odometry pose some seconds before a moment, or after it if they are negative, which may be yet to come.
    fn odometry_before(&self, time: Duration, seconds: f64) -> Pose {
        let span = Duration::from_secs_f64(seconds.abs());
        let time = if seconds < 0.0 { time + span } else { time.saturating_sub(span) };
        let unheard = time.saturating_sub(self.base_heard().unwrap_or(time));
        if seconds < 0.0 {
            self.odometry_at(time) * self.velocity().over(unheard.min(span).as_secs_f64())
        } else {
            self.odometry_at(time)
        }
    }

    pub(crate) fn odometry_at(&self, time: Duration) -> Pose {
        let next = self.odometry.partition_point(|odometry| odometry.taken < time);
        match (self.odometry.get(next.wrapping_sub(1)), self.odometry.get(next)) {
            (Some(a), Some(b)) => {
                a.pose.lerp(b.pose, (time - a.taken).div_duration_f64(b.taken - a.taken))
            }
            (None, Some(oldest)) => oldest.pose,
            (_, None) => self.odometry(),
        }
    }

    /// The velocity between the last two odometry readings.
    pub(crate) fn velocity(&self) -> Twist {
        let mut newest_first = self.odometry.iter().rev();
        let (Some(b), Some(a)) = (newest_first.next(), newest_first.next()) else {
            return Twist::STOP;
        };
        let motion = a.pose.to(b.pose);
        Twist { side: motion.y, ..Twist::new(motion.x, motion.yaw) }
            * (b.taken - a.taken).max(CLOSEST_ODOMETRY).as_secs_f64().recip()
    }

    pub(crate) fn base_heard(&self) -> Option<Duration> {
        self.odometry.back().map(|odometry| odometry.taken)
    }

    /// Which sensor, of those that no motion is safe without, is silent or late, as a reason to wait.
    pub(crate) fn failing_sensor(&self, body: &Body) -> Option<&'static str> {
        Sensor::of(body)
            .filter(|sensor| *sensor != Sensor::Camera)
            .find_map(|sensor| self.freshness.fault(self.now, sensor))
    }

    /// The last picture of what is ahead, which need not be of this step.
    pub(crate) fn latest_picture(&self) -> Option<&Picture> {
        self.still.as_ref().map(|still| &still.picture).filter(|_| self.camera_fault().is_none())
    }

    /// Why there is no picture to go by, as a reason to wait.
    pub(crate) fn camera_fault(&self) -> Option<&'static str> {
        self.freshness.fault(self.now, Sensor::Camera)
    }

    /// Whether the camera keeps sending one picture as if it were new.
    pub(crate) fn camera_is_frozen(&self) -> bool {
        self.frozen_for().is_some()
    }

    /// For how long the camera has been frozen.
    pub(crate) fn frozen_for(&self) -> Option<Duration> {
        let still = self.still.as_ref().filter(|still| still.moved_m > FROZEN_M)?;
        Some(self.now.saturating_sub(still.first.taken))
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) const BODY: Body = Body {
        radius_m: 0.2,
        run_on_s: 0.5,
        max_speed: 0.6,
        max_turn: 1.2,
        acceleration: 0.8,
        // 1.2 rad wide.
        camera: Camera {
            lens: model::Lens { focal: geometry::Point::splat(0.73085), ..Camera::NONE.lens },
            height_m: 0.5,
            ..Camera::NONE
        },
        has_sonar: true,
        has_laser: false,
        has_camera: true,
        marker: None,
        reach: Gaze::AHEAD,
        fisheye: None,
        is_omnidirectional: false,
    };

    /// A robot at some step and position, whose one sonar hears something straight ahead.
    pub(crate) fn readings(step: u64, x: f64, range_m: f64) -> Readings {
        let now = Duration::from_millis(100 * step);
        let beam = Beam {
            after_s: 0.0,
            robot_from_beam: Pose::new(0.2, 0.0, 0.0),
            width_rad: 0.4,
            range_m,
            reach_m: 2.5,
        };
        Readings {
            now,
            odometry: Some(Odometry { taken: now, pose: Pose::new(x, 0.0, 0.0) }),
            sonar: Some(Scan { taken: now, beams: vec![beam] }),
            ..Readings::default()
        }
    }

    #[test]
    fn a_wall_stays_where_it_is_although_the_robot_turns_during_the_sweep() {
        let (mut senses, yaw_at) = (Senses::default(), |seconds: f64| 2.0 * seconds);
        for step in 0..3 {
            let now = STEP * step;
            let beam = |after_s: f64| {
                let range_m = 3.0 / yaw_at(now.as_secs_f64() + after_s).cos();
                Beam {
                    robot_from_beam: Pose::default(),
                    width_rad: 0.0,
                    range_m,
                    reach_m: 9.0,
                    after_s,
                }
            };
            let laser = Some(Scan { taken: now, beams: [-0.08, -0.04, 0.0].map(beam).to_vec() });
            let odometry =
                Some(Odometry { taken: now, pose: Pose::new(0.0, 0.0, yaw_at(now.as_secs_f64())) });
            senses.update(&Readings { now, odometry, laser, ..Readings::default() }, &BODY.camera);
        }
        let ends =
            senses.laser().unwrap().beams.iter().map(|beam| senses.odometry() * beam.end(0.0));
        assert_eq!(Vec::from_iter(ends.map(|at| (at.x * 1e3).round())), [3000.0; 3]);
    }

    #[test]
    fn one_false_echo_is_ignored_but_two_are_not() {
        let mut senses = Senses::default();
        let heard = [(0, 2.5), (1, 2.5), (2, 0.3), (3, 0.3)].map(|(step, range_m)| {
            senses.update(&readings(step, 0.0, range_m), &BODY.camera);
            senses.steady_sonar().next().unwrap().range_m
        });
        assert_eq!(heard, [2.5, 2.5, 2.5, 0.3]);
    }

    #[test]
    fn a_repeated_picture_is_a_frozen_camera_and_a_gap_between_pictures_is_not() {
        let mut senses = Senses::default();
        let mut is_frozen = |step: u64, grey: Option<u8>| {
            let readings = readings(step, 0.2 * step as f64, 2.5);
            let frame = grey
                .map(|grey| Frame::grey(readings.now, Picture::from_pixel(8, 6, [grey].into())));
            senses.update(&Readings { frame, ..readings }, &BODY.camera);
            senses.camera_is_frozen()
        };
        assert!(
            ![(0, Some(1)), (1, None), (2, None), (3, None), (4, Some(2))]
                .into_iter()
                .any(|(step, grey)| is_frozen(step, grey))
        );
        assert!(!is_frozen(5, Some(2)) && is_frozen(6, Some(2)));
    }

    #[test]
    fn a_picture_that_is_too_late_to_place_is_not_used_and_is_named() {
        let (mut senses, frame) = (Senses::default(), Frame::grey(STEP, Picture::default()));
        senses.update(&Readings { frame: Some(frame), ..readings(30, 0.0, 2.5) }, &BODY.camera);
        assert!(senses.working_frame.is_none());
        assert_eq!(senses.camera_fault(), Some("the camera, whose pictures come late"));
    }

    #[test]
    fn a_late_picture_gets_the_pose_of_its_own_moment_once() {
        let mut senses = Senses::default();
        senses.update(&readings(1, 1.0, 2.5), &BODY.camera);
        let frame = Some(Frame::grey(Duration::from_millis(125), Picture::default()));
        senses.update(&Readings { frame: frame.clone(), ..readings(2, 2.0, 2.5) }, &BODY.camera);
        assert_eq!(senses.working_frame.as_ref().unwrap().odometry.x, 1.25);
        senses.update(&Readings { frame, ..readings(3, 3.0, 2.5) }, &BODY.camera);
        assert!(senses.working_frame.is_none());
    }
}
