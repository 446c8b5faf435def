//! Where a robot may be that an operator has driven away from its spot.
//!
//! Its odometry says how far from the spot it is, but not in which direction, so it may be anywhere on a ring. A route
//! that it recognises puts it at one point, which is believed only if that lies on the ring. The journal has just the
//! disc that holds all of this, for when the robot says nothing.

use std::collections::BTreeSet;

use geometry::Point;
use model::{HandOdometry, Recognition};
use traffic::Node;

use crate::Certainty;
use crate::fleet::RobotView;

/// Others keep this far from where it may be. That is room for it to drive on while they stop.
const BERTH_M: f64 = 2.0;
/// What a sure spot may itself be off by.
const SPOT_ERROR_M: f64 = 0.5;

/// How far a robot is from its spot.
#[derive(Clone, Copy)]
pub(crate) struct Ring {
    pub(crate) radius_m: f64,
    pub(crate) error_m: f64,
}

/// A recognition, in the layout.
#[derive(Clone, Copy)]
struct Candidate {
    recognition: Recognition,
    frame: usize,
    at: Point,
}

/// The distance that a robot has been driven by hand since it was surely at its spot.
pub(crate) fn strayed_m(robot: RobotView) -> f64 {
    robot.report().by_hand_m - robot.stored.whereabouts.by_hand_m
}

/// `None` if the robot does not say, or its spot was doubtful anyway.
pub(crate) fn ring(robot: RobotView) -> Option<Ring> {
    let (origin, now) = (robot.stored.whereabouts.hand_origin?, robot.report().hand_odometry?);
    let error_m = HandOdometry::error_m(strayed_m(robot)) + now.unmeasured_m - origin.unmeasured_m;
    Some(Ring { radius_m: origin.moved.distance(now.moved), error_m })
}

/// Those of the nodes in its disc, or with no spot of all nodes, that a robot may be at.
pub(crate) fn narrow(robot: RobotView, mut disc: BTreeSet<Node>) -> BTreeSet<Node> {
    let has_a_way = robot.stored.plan.as_ref().is_some_and(|plan| !plan.legs.is_empty());
    let whereabouts = &robot.stored.whereabouts;
    if whereabouts.certainty != Certainty::Unsure
        || whereabouts.zone_m.is_some()
        || has_a_way
        || strayed_m(robot) <= 0.0
    {
        return disc;
    }
    let (network, believed) = (&robot.fleet.network, believed(robot));
    let locate = |node: &Node| network.layout().locate(network.spot(*node));
    let (origin, ring) = (origin(robot), ring(robot));
    disc.retain(|node| {
        let Some((frame, pose)) = locate(node) else { return true };
        let is_off_the_ring = origin.zip(ring).is_some_and(|((its_frame, origin), ring)| {
            its_frame == frame
                && (origin.distance(pose.position()) - ring.radius_m).abs() > ring.error_m + BERTH_M
        });
        !is_off_the_ring && believed.iter().all(|candidate| candidate.frame != frame)
    });
    for Candidate { recognition, frame, at } in sharpest(&believed) {
        disc.extend(network.nodes_about(frame, at, recognition.error_m + BERTH_M));
    }
    disc
}

/// The recognitions that are believed, if they all put the robot at one point.
pub(crate) fn agreed(robot: RobotView) -> Vec<Recognition> {
    let believed = believed(robot);
    let sharpest = sharpest(&believed);
    let is_agreed =
        sharpest.iter().all(|a| sharpest.iter().all(|b| a.frame != b.frame || a.allows(b)));
    believed.iter().filter(|_| is_agreed).map(|it| it.recognition).collect()
}

fn origin(robot: RobotView) -> Option<(usize, Point)> {
    let (frame, pose) =
        robot.fleet.network.layout().locate(robot.stored.whereabouts.spot.as_ref()?)?;
    Some((frame, pose.position()))
}

/// The recognitions from since it was placed that its floor and its odometry allow.
fn believed(robot: RobotView) -> Vec<Candidate> {
    let (network, whereabouts) = (&robot.fleet.network, &robot.stored.whereabouts);
    let (layout, origin, ring) = (network.layout(), origin(robot), ring(robot));
    let candidate = |recognition: &Recognition| {
        let (frame, pose) = layout.locate_taught(recognition.at, recognition.pose)?;
        let is_possible = match origin.filter(|(its_frame, _)| *its_frame == frame) {
            Some((_, origin)) => {
                let Ring { radius_m, error_m } =
                    ring.unwrap_or(Ring { radius_m: 0.0, error_m: whereabouts.reserved_m });
                (origin.distance(pose.position()) - radius_m).abs()
                    <= error_m + recognition.error_m + SPOT_ERROR_M
            }
            None => {
                robot.floor().is_some_and(|floor| layout.floor(recognition.at.route) == Some(floor))
            }
        };
        (is_possible && recognition.by_hand_m >= whereabouts.by_hand_m).then_some(Candidate {
            recognition: *recognition,
            frame,
            at: pose.position(),
        })
    };
    let mut believed = Vec::from_iter(robot.report().recognitions.iter().filter_map(candidate));
    believed.sort_by(|a, b| a.recognition.error_m.total_cmp(&b.recognition.error_m));
    believed
}

/// Leaves out each that a sharper one bears out. The rest may be look-alikes of each other.
fn sharpest(believed: &[Candidate]) -> Vec<Candidate> {
    let is_borne_out =
        |index: usize| believed[..index].iter().any(|it| it.allows(&believed[index]));
    (0..believed.len()).filter(|index| !is_borne_out(*index)).map(|index| believed[index]).collect()
}

impl Candidate {
    fn allows(&self, other: &Self) -> bool {
        let slack_m = self.recognition.error_m + other.recognition.error_m + SPOT_ERROR_M;
        self.frame == other.frame && self.at.distance(other.at) <= slack_m
    }
}

/// Whether its recognitions can be checked against a sure spot.
pub(crate) fn is_proven(robot: RobotView, recognitions: &[Recognition]) -> bool {
    let layout = robot.fleet.network.layout();
    let frames = recognitions.iter().filter_map(|it| layout.locate_taught(it.at, it.pose));
    let (origin, mut frames) =
        (origin(robot).filter(|_| ring(robot).is_some()), frames.map(|it| it.0));
    origin.is_some_and(|(frame, _)| frames.all(|it| it == frame))
}
