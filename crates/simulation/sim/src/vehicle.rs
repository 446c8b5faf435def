//! The body of another maker's vehicle. It goes wherever its own controller says, and has no sensor that would stop it.

use geometry::{Point, Pose, Segment};
use model::Name;

use crate::robot::TOUCH_M;
use crate::scene::{Face, Finish};

const HEIGHT_M: f64 = 1.1;
const BODY: Finish = Finish::paint(0.35);
const PANEL: Finish = Finish { shade: 0.6, contrast: 0.3, grain_offset_m: 7.0 };

/// A box on wheels, and what has really happened to it.
#[derive(Debug, Clone)]
pub struct Vehicle {
    /// During a ride, the floor that the car left.
    pub floor: Name,
    /// Of its middle.
    pub pose: Pose,
    /// Its length and width, with any load.
    pub size_m: [f64; 2],
    contacts: u32,
    is_touching: bool,
}

impl Vehicle {
    /// One that has touched nothing yet.
    pub fn new(floor: Name, pose: Pose, size_m: [f64; 2]) -> Self {
        Self { floor, pose, size_m, contacts: 0, is_touching: false }
    }

    /// How often it has touched something, whichever of the two moved.
    pub fn contacts(&self) -> u32 {
        self.contacts
    }

    pub(crate) fn faces(&self) -> [Face; 4] {
        self.sides().map(|side| {
            let mut face = Face::new(side, 0.0..HEIGHT_M, BODY);
            face.add(0.1..side.length() - 0.1, 0.3..0.9, PANEL);
            face
        })
    }

    /// Notes whether it touches any of some things.
    pub(crate) fn feel(&mut self, solids: &[Segment]) {
        let touches = |side: &Segment| solids.iter().any(|solid| solid.gap(*side) < TOUCH_M);
        let is_touching = self.sides().iter().any(touches);
        self.contacts += u32::from(is_touching && !self.is_touching);
        self.is_touching = is_touching;
    }

    /// Counter-clockwise.
    fn sides(&self) -> [Segment; 4] {
        let half = Point::from(self.size_m) / 2.0;
        let corners = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]]
            .map(|signs| self.pose * (Point::from(signs) * half));
        std::array::from_fn(|side| Segment::new(corners[side], corners[(side + 1) % 4]))
    }
}
