//! Knowing where on a street the robot is from its tape and its squares.
//!
//! The robot starts from a square that it remembers, and odometry leads from there. Tape corrects its heading and
//! how far aside it is. Once it has read the square ahead, that says where it is, so it stops on the square itself
//! and not where the operator measured that to be.

use geometry::{Point, Pose, Segment};
use model::{Body, FixState, Square};
use tape::{Crossing, Tracker};

use super::{Belief, Guide, Progress};
use crate::follow::Course;
use crate::senses::Senses;

/// Tape is the street's if it lies within this distance and angle of where that should be. The angle allows for a
/// half turn on poor odometry.
const GATE_M: f64 = 0.25;
const GATE_RAD: f64 = 0.25;
/// Both gates grow by `GATE_GROWTH` for each metre without tape, for at most `MOST_GROWTH_M`.
const GATE_GROWTH: f64 = 0.5;
const MOST_GROWTH_M: f64 = 3.0;
/// The share of an error that one picture corrects. For the heading, tape of this length earns half of that.
const GAIN: f64 = 0.5;
const TELLING_M: f64 = 0.5;
/// The distances without a sight of the street at which the robot slows, and is lost. The stretch that the camera
/// cannot see does not count.
const UNCERTAIN_M: f64 = 0.6;
const LOST_M: f64 = 1.5;
/// A detour leads away from the tape, so it counts for this share of its length.
const DETOUR_SHARE: f64 = 0.25;
/// A square is where it should be within this distance, this share of the street's length, and this angle.
const SQUARE_M: f64 = 0.35;
const SQUARE_SHARE: f64 = 0.15;
const SQUARE_RAD: f64 = 0.7;
/// No detour takes a robot this far from its street.
const ASTRAY_M: f64 = 1.8;

#[derive(Debug, Default)]
pub(crate) struct TapeGuide {
    reckoning: Option<Reckoning>,
}

#[derive(Debug)]
struct Reckoning {
    /// In the site's frame, and in that of odometry.
    pose: Pose,
    odometry: Pose,
    /// The tracker's last picture that has been used.
    picture: u64,
    /// How far the robot has driven since it saw anything of its street: in all, and with detours discounted.
    unseen_m: f64,
    missed_m: f64,
    has_read_goal: bool,
}

/// The straight line from one square to another, as the operator measured them.
#[derive(Debug, Clone, Copy)]
struct Street {
    ends: [(Square, Pose); 2],
    line: Segment,
}

impl Guide for TapeGuide {
    fn update(
        &mut self,
        course: &Course,
        senses: &Senses,
        body: &Body,
        progress: Progress,
    ) -> Belief {
        let view = course.path.view_at(progress.along_m);
        let belief = Street::of(course).and_then(|street| {
            if self.reckoning.is_none() {
                self.reckoning = Reckoning::start(street, senses);
            }
            let reckoning = self.reckoning.as_mut()?;
            reckoning.update(street, senses, progress.is_hindered)?;
            reckoning.belief(street, view, &senses.tape, body).filter(|belief| {
                course.path.position_at(progress.along_m).distance(belief.pose.position())
                    < ASTRAY_M
            })
        });
        belief.unwrap_or(Belief {
            state: FixState::Lost,
            confidence: 0.0,
            ..Belief::unchecked(course.path.pose(view), view)
        })
    }
}

impl Street {
    fn of(course: &Course) -> Option<Self> {
        let mut ends: [(Square, Pose); 2] = course.squares[..].try_into().ok()?;
        let start = course.path.pose(0);
        ends.sort_by(|a, b| a.1.distance(start).total_cmp(&b.1.distance(start)));
        Some(Self { ends, line: Segment::new(ends[0].1.position(), ends[1].1.position()) })
    }

    fn pose_of(self, square: Square) -> Option<Pose> {
        self.ends.into_iter().find(|(own, _)| *own == square).map(|(_, pose)| pose)
    }
}

impl Reckoning {
    /// From the one of the street's squares that was seen last.
    fn start(street: Street, senses: &Senses) -> Option<Self> {
        let own = senses.tape.crossings().filter_map(|it| Some((it, street.pose_of(it.square)?)));
        let (crossing, on_site) = own.max_by_key(|(crossing, _)| crossing.picture)?;
        Some(Self {
            pose: on_site * crossing.pose.to(senses.odometry()),
            odometry: senses.odometry(),
            picture: senses.tape.pictures(),
            unseen_m: crossing.unseen_m,
            missed_m: 0.0,
            has_read_goal: crossing.square == street.ends[1].0,
        })
    }

    /// `None` if a square shows that the robot is somewhere else.
    fn update(&mut self, street: Street, senses: &Senses, is_hindered: bool) -> Option<()> {
        let tracker = &senses.tape;
        let motion = tracker.motion(self.odometry, senses.odometry());
        (self.pose, self.odometry) = (self.pose * motion, senses.odometry());
        self.unseen_m += motion.position().length();
        self.missed_m += motion.position().length() * if is_hindered { DETOUR_SHARE } else { 1.0 };

        let used = std::mem::replace(&mut self.picture, tracker.pictures());
        if used < self.picture {
            self.align(street, tracker.lines());
        }
        for crossing in tracker.crossings().filter(|crossing| crossing.picture > used) {
            self.check(street, crossing)?;
        }
        let (square, on_site) = street.ends[1];
        if let Some(goal) = tracker.crossings().find(|it| self.has_read_goal && it.square == square)
        {
            self.anchor(goal, on_site);
        }
        Some(())
    }

    /// Corrects the pose by the line that is most like the street.
    fn align(&mut self, street: Street, lines: impl Iterator<Item = Segment>) {
        let Segment { from, to } = street.line;
        let site_from_street = Pose::new(from.x, from.y, (to - from).to_angle());
        let street_from_odometry = site_from_street.to(self.pose) * self.odometry.inverse();
        let widening = 1.0 + GATE_GROWTH * self.unseen_m.min(MOST_GROWTH_M);
        let errors = lines.filter_map(|line| {
            let line =
                Segment::new(street_from_odometry * line.from, street_from_odometry * line.to);
            let run = line.to - line.from;
            // What lies beyond either square belongs to another street.
            let shares =
                [0.0, street.line.length()].map(|x| ((x - line.from.x) / run.x).clamp(0.0, 1.0));
            let part = Segment::new(line.at(shares[0]), line.at(shares[1]));
            let angle_rad = (run.y / run.x).atan();
            let misfit = (part.at(0.5).y.abs() / GATE_M).max(angle_rad.abs() / GATE_RAD);
            (misfit < widening && part.length() > Square::SIDE_M / 2.0)
                .then_some((misfit, part, angle_rad))
        });
        let Some((_, part, angle_rad)) = errors.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        let Point { x, y } = part.at(0.5);
        let turn_rad = -GAIN * angle_rad / (1.0 + (TELLING_M / part.length()).powi(2));
        let correction = Pose::new(x, y - GAIN * y, turn_rad) * Pose::new(-x, -y, 0.0);
        self.pose = site_from_street * correction * site_from_street.to(self.pose);
        (self.unseen_m, self.missed_m) = (0.0, 0.0);
    }

    /// Takes in a square that is in sight. `None` if it should not be where it is.
    fn check(&mut self, street: Street, crossing: Crossing) -> Option<()> {
        let seen = self.pose * self.odometry.to(crossing.pose);
        let Some(error) = street.pose_of(crossing.square).map(|on_site| on_site.to(seen)) else {
            return (seen.position().distance(street.line.to) > SQUARE_M).then_some(());
        };
        self.has_read_goal |= crossing.square == street.ends[1].0;
        self.missed_m = 0.0;
        let slack_m = SQUARE_M + SQUARE_SHARE * street.line.length();
        (error.position().length() < slack_m && error.yaw.abs() < SQUARE_RAD).then_some(())
    }

    /// Tape gives the better heading along the street, but a robot on the square must face as that does to dock.
    fn anchor(&mut self, goal: Crossing, on_site: Pose) {
        let from_goal = goal.pose.to(self.odometry);
        let is_on_it = from_goal.position().length() < Square::SIDE_M / 2.0;
        let yaw = if is_on_it { on_site.yaw } else { self.pose.yaw - from_goal.yaw };
        self.pose = Pose { yaw, ..on_site } * from_goal;
    }

    /// `None` if the robot has gone too far without a sight of its street.
    fn belief(
        &self,
        street: Street,
        view: usize,
        tracker: &Tracker,
        body: &Body,
    ) -> Option<Belief> {
        let blind_m = tracker.reach()?.nearest_m + body.camera.robot_from_camera.x.max(0.0);
        let doubt_m = (self.missed_m - blind_m).max(0.0);
        let is_near_goal = self.pose.position().distance(street.line.to) < blind_m;
        (doubt_m < LOST_M).then(|| Belief {
            state: if doubt_m < UNCERTAIN_M { FixState::Tracking } else { FixState::Uncertain },
            confidence: (1.0 - doubt_m / LOST_M) as f32,
            is_refuted: is_near_goal && !self.has_read_goal,
            ..Belief::unchecked(self.pose, view)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn street() -> Street {
        let ends = [(1, 0.0), (2, 4.0)]
            .map(|(number, x)| (Square::try_from(number).unwrap(), Pose::new(x, 0.0, 0.0)));
        Street { ends, line: Segment::new(Point::ZERO, Point::new(4.0, 0.0)) }
    }

    /// A robot whose odometry is the truth, and that believes otherwise.
    fn believing(pose: Pose, odometry: Pose) -> Reckoning {
        Reckoning { pose, odometry, picture: 0, unseen_m: 0.0, missed_m: 0.0, has_read_goal: false }
    }

    #[test]
    fn the_street_corrects_the_pose_and_other_tape_does_not() {
        let line = |from: [f64; 2], to: [f64; 2]| Segment::new(from.into(), to.into());
        let others = [
            line([3.5, -0.5], [3.5, 0.5]),
            line([3.0, 0.6], [4.0, 0.6]),
            line([4.1, 0.0], [5.0, 0.1]),
        ];
        let (wrong, truth) = (Pose::new(2.5, 0.05, 0.1), Pose::new(2.5, 0.0, 0.0));
        let mut reckoning = believing(wrong, truth);
        reckoning.align(street(), others.into_iter());
        assert_eq!(reckoning.pose, wrong);
        for _ in 0..20 {
            reckoning.align(street(), others.into_iter().chain([line([4.0, 0.0], [3.0, 0.0])]));
        }
        assert!(reckoning.pose.distance(truth) < 0.01 && reckoning.pose.yaw.abs() < 0.001);
    }

    #[test]
    fn a_strange_square_at_the_goal_or_the_goal_elsewhere_loses_the_robot() {
        let accepts = |number: u32, x, y| {
            let (square, here) = (number.try_into().unwrap(), Pose::new(1.0, 0.0, 0.0));
            let crossing =
                Crossing { square, pose: Pose::new(x, y, 0.0), unseen_m: 0.0, picture: 1 };
            believing(here, here).check(street(), crossing).is_some()
        };
        assert!(accepts(2, 3.7, 0.0) && accepts(9, 2.0, 0.8));
        assert!(!accepts(9, 3.9, 0.0) && !accepts(2, 2.0, 0.0));
    }
}
