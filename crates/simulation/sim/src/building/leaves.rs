//! Where a door's leaves are, at each stage of opening.

use std::f64::consts::FRAC_PI_2;

use geometry::{Point, Segment};
use model::DoorState;

use crate::scene::{DOOR_HEIGHT_M, Face, Finish};

/// A wider swinging door has two leaves.
const WIDEST_LEAF_M: f64 = 1.2;
const EDGE_M: f64 = 0.03;
const EDGE: Finish = Finish::paint(0.2);

/// How far a door has opened, from 0 to 1.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Opening(f64);

impl Opening {
    pub(super) const WIDE: Self = Self(1.0);

    /// Opens or shuts by a share of the whole way.
    pub(super) fn advance(&mut self, opens: bool, share: f64) {
        self.0 = (self.0 + if opens { share } else { -share }).clamp(0.0, 1.0);
    }

    pub(super) fn state(self) -> DoorState {
        match self.0 {
            0.0 => DoorState::Closed,
            1.0 => DoorState::Open,
            _ => DoorState::Moving,
        }
    }

    /// What shows of two leaves that slide into the wall. Each runs from its free edge to its post.
    pub(super) fn sliding(self, doorway: Segment) -> Vec<Segment> {
        let leaf = |post: Point| Segment::new(doorway.at(0.5).lerp(post, self.0), post);
        if self == Self::WIDE { Vec::new() } else { vec![leaf(doorway.from), leaf(doorway.to)] }
    }

    /// The leaves of a door that swings to the left, each likewise.
    pub(super) fn swinging(self, doorway: Segment) -> Vec<Segment> {
        let shut = (doorway.to - doorway.from).normalize() * leaf_m(doorway);
        let leaf = |post: Point, side: f64| {
            let turn = Point::from_angle(side * self.0 * FRAC_PI_2);
            Segment::new(post + turn.rotate(side * shut), post)
        };
        let second = (doorway.length() > WIDEST_LEAF_M).then(|| leaf(doorway.to, -1.0));
        [leaf(doorway.from, 1.0)].into_iter().chain(second).collect()
    }
}

/// The width of each leaf of a swinging door.
pub(super) fn leaf_m(doorway: Segment) -> f64 {
    doorway.length() / if doorway.length() > WIDEST_LEAF_M { 2.0 } else { 1.0 }
}

/// A bare leaf with a dark edge.
pub(super) fn face(leaf: Segment, shade: f32) -> Face {
    let mut face = Face::new(leaf, 0.0..DOOR_HEIGHT_M, Finish::paint(shade));
    face.add(0.0..EDGE_M, 0.0..DOOR_HEIGHT_M, EDGE);
    face
}
