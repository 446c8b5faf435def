//! Landmarks from picture to picture.
//!
//! As in the paper, those of earlier pictures are moved by odometry and compared with the new ones, and only what
//! several pictures agree on is given out. Squares are also remembered when they have left the picture, because a
//! fixed camera cannot see the one that the robot stands on. To drive that last stretch well, the tracker learns
//! from each square that it approaches by how much odometry misjudges distance.

use geometry::{Point, Pose, Segment};
use model::{Picture, Pinhole, Square};

use crate::{Landmarks, Reach, extract};

/// A landmark counts once this many pictures have shown it.
const CONFIRMING: u32 = 2;
/// A line, or a square that does not count yet, is forgotten after this many pictures without it.
const MOST_MISSES: u64 = 3;
/// A confirmed square is forgotten after this far, by when odometry has drifted too much to find its street.
const MEMORY_M: f64 = 8.0;
/// Two sightings are of one thing within this distance and angle: several times the error of either.
const SAME_M: f64 = 0.08;
const SAME_RAD: f64 = 0.2;
/// The weight of a square's newest sighting, which tends to be the nearest and best.
const NEWEST: f64 = 0.4;
/// Distance is learnt from drives past a square that are this long, and no more bent than this.
const LEAST_RUN_M: f64 = 0.1;
const MOST_BEND_RAD: f64 = 0.5;
/// Odometry is trusted as much as one drive of this length, and all drives so far as one of at most this.
const TRUST_M: f64 = 0.15;
const MOST_TRUST_M: f64 = 1.0;
/// A drive that differs from odometry by more than this share was a skid.
const MOST_ERROR: f64 = 0.25;

/// A square that the robot has read.
#[derive(Debug, Clone, Copy)]
pub struct Crossing {
    /// Which one.
    pub square: Square,
    /// In the frame of odometry.
    pub pose: Pose,
    /// How far the robot has driven since it last saw it.
    pub unseen_m: f64,
    /// The [`Tracker::pictures`] at that time.
    pub picture: u64,
}

#[derive(Debug)]
struct SquareTrack {
    crossing: Crossing,
    sightings: u32,
    /// The first and the last sighting since it came into view.
    run: Option<[Sighting; 2]>,
}

#[derive(Debug, Clone, Copy)]
struct Sighting {
    odometry: Pose,
    /// In the robot's frame.
    at: Point,
}

#[derive(Debug)]
struct LineTrack {
    line: Segment,
    sightings: u32,
    picture: u64,
}

/// What a robot has lately seen of tape and squares. It must be handed every picture.
#[derive(Debug, Default)]
pub struct Tracker {
    lines: Vec<LineTrack>,
    squares: Vec<SquareTrack>,
    pictures: u64,
    odometry: Pose,
    reach: Option<Reach>,
    /// The share by which the robot goes further than odometry says, and the squared metres of evidence for that.
    stretch: f64,
    evidence_m2: f64,
}

impl Tracker {
    /// Takes in a picture, and the odometry pose at which it was taken.
    pub fn handle_picture(&mut self, picture: &Picture, camera: Pinhole, odometry: Pose) {
        self.reach = Reach::of(picture, camera);
        self.handle_landmarks(extract(picture, camera), odometry);
    }

    /// How many pictures it has had.
    pub fn pictures(&self) -> u64 {
        self.pictures
    }

    /// The camera's reach in the last picture, unless that showed no floor.
    pub fn reach(&self) -> Option<Reach> {
        self.reach
    }

    /// The tape in the last picture that earlier ones bear out, in the frame of odometry.
    pub fn lines(&self) -> impl Iterator<Item = Segment> {
        let counts = |it: &&LineTrack| it.sightings >= CONFIRMING && it.picture == self.pictures;
        self.lines.iter().filter(counts).map(|track| track.line)
    }

    /// The squares that it sees or remembers.
    pub fn crossings(&self) -> impl Iterator<Item = Crossing> {
        self.squares.iter().filter(|it| it.sightings >= CONFIRMING).map(|track| track.crossing)
    }

    /// How the robot has most likely moved between two poses of odometry.
    pub fn motion(&self, from: Pose, to: Pose) -> Pose {
        let Pose { x, y, yaw } = from.to(to);
        Pose::new(x * (1.0 + self.stretch), y * (1.0 + self.stretch), yaw)
    }

    fn handle_landmarks(&mut self, Landmarks { lines, squares }: Landmarks, odometry: Pose) {
        self.pictures += 1;
        self.move_to(odometry);
        for line in lines {
            self.handle_line(Segment::new(odometry * line.from, odometry * line.to));
        }
        for (square, seen) in squares {
            self.handle_square(square, seen);
        }
        let now = self.pictures;
        let is_gone = move |picture: u64| now - picture >= MOST_MISSES;
        let ended = self.squares.iter_mut().filter(|track| is_gone(track.crossing.picture));
        for run in Vec::from_iter(ended.filter_map(|track| track.run.take())) {
            self.learn(run);
        }
        self.lines.retain(|track| !is_gone(track.picture));
        self.squares.retain(|SquareTrack { crossing, sightings, .. }| {
            crossing.unseen_m < MEMORY_M && (*sightings >= CONFIRMING || !is_gone(crossing.picture))
        });
    }

    /// Shifts squares by odometry's error, so that they stay where they are as seen from the robot.
    fn move_to(&mut self, odometry: Pose) {
        let motion = self.motion(self.odometry, odometry);
        let new_from_old = odometry * (self.odometry * motion).inverse();
        for SquareTrack { crossing, .. } in &mut self.squares {
            crossing.pose = new_from_old * crossing.pose;
            crossing.unseen_m += motion.position().length();
        }
        self.odometry = odometry;
    }

    fn handle_line(&mut self, line: Segment) {
        let direction = |line: Segment| (line.to - line.from).normalize_or_zero();
        let is_same = |LineTrack { line: old, .. }: &&LineTrack| {
            direction(*old).perp_dot(direction(line)).abs() < SAME_RAD
                && old.distance(line.at(0.5)).min(line.distance(old.at(0.5))) < SAME_M
        };
        let earlier = self.lines.iter().filter(|track| track.picture < self.pictures);
        let before = earlier.filter(is_same).map(|track| track.sightings).max().unwrap_or(0);
        let sightings = before.saturating_add(1);
        self.lines.push(LineTrack { line, sightings, picture: self.pictures });
    }

    fn handle_square(&mut self, square: Square, seen: Pose) {
        let sighting = Sighting { odometry: self.odometry, at: seen.position() };
        let new =
            Crossing { square, pose: self.odometry * seen, unseen_m: 0.0, picture: self.pictures };
        let is_same = |track: &SquareTrack| {
            let error = track.crossing.pose.to(new.pose);
            track.crossing.square == square
                && error.position().length() < SAME_M
                && error.yaw.abs() < SAME_RAD
        };
        let track = match self.squares.iter().position(is_same).map(|it| self.squares.remove(it)) {
            Some(old) => SquareTrack {
                crossing: Crossing { pose: old.crossing.pose.lerp(new.pose, NEWEST), ..new },
                sightings: old.sightings.saturating_add(1),
                run: Some([old.run.map_or(sighting, |[first, _]| first), sighting]),
            },
            None => SquareTrack { crossing: new, sightings: 1, run: None },
        };
        if track.sightings >= CONFIRMING {
            // No square lies in two spots, and no spot has two.
            self.squares.retain(|SquareTrack { crossing: old, .. }| {
                old.square != square && old.pose.distance(new.pose) > Square::SIDE_M
            });
        }
        self.squares.push(track);
    }

    fn learn(&mut self, [first, last]: [Sighting; 2]) {
        let counted = first.odometry.to(last.odometry);
        let seen = first.at - counted.direction().rotate(last.at);
        let squared_m2 = counted.position().length_squared();
        let stretch = seen.dot(counted.position()) / squared_m2 - 1.0;
        if squared_m2 > LEAST_RUN_M.powi(2)
            && counted.yaw.abs() < MOST_BEND_RAD
            && stretch.abs() < MOST_ERROR
        {
            self.evidence_m2 = self.evidence_m2.min(MOST_TRUST_M.powi(2)) + squared_m2;
            self.stretch +=
                (stretch - self.stretch) * squared_m2 / (self.evidence_m2 + TRUST_M.powi(2));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ahead(x: f64) -> Pose {
        Pose::new(x, 0.0, 0.0)
    }

    fn showing(number: u32, x: f64) -> Landmarks {
        let line = Segment::new(Point::new(x, -0.5), Point::new(x, 0.5));
        Landmarks { lines: vec![line], squares: vec![(number.try_into().unwrap(), ahead(x))] }
    }

    #[test]
    fn only_what_stays_put_on_the_floor_counts() {
        let counts = |second_x| {
            let mut tracker = Tracker::default();
            tracker.handle_landmarks(showing(3, 1.0), ahead(0.0));
            tracker.handle_landmarks(showing(3, second_x), ahead(0.2));
            (tracker.lines().count(), tracker.crossings().count())
        };
        assert_eq!((counts(0.8), counts(1.0)), ((1, 1), (0, 0)));
    }

    #[test]
    fn a_square_is_remembered_under_a_robot_whose_odometry_overstates() {
        let mut tracker = Tracker::default();
        for true_m in (0..=60).map(|step| 0.02 * f64::from(step)) {
            let seen = if true_m < 0.6 { showing(7, 1.2 - true_m) } else { Landmarks::default() };
            tracker.handle_landmarks(seen, ahead(1.1 * true_m));
        }
        let crossing = tracker.crossings().next().unwrap();
        assert!(crossing.pose.distance(ahead(1.32)) < 0.02, "{crossing:?}");
        assert_eq!(tracker.lines().count(), 0);
    }

    #[test]
    fn a_remembered_square_gives_way_to_another_that_is_read_twice_in_its_spot() {
        let mut tracker = Tracker::default();
        let known = [1, 1, 2, 2].map(|number| {
            tracker.handle_landmarks(showing(number, 1.0), ahead(0.0));
            Vec::from_iter(tracker.crossings().map(|crossing| u32::from(crossing.square)))
        });
        assert_eq!(known, [vec![], vec![1], vec![1], vec![2]]);
    }
}
