//! People who walk to and fro, and step around what is in their way.

use geometry::{Point, Segment};

use crate::Bystander;
use crate::scene::{Face, upright_faces};

const RADIUS_M: f64 = 0.22;
const HEIGHT_M: f64 = 1.75;
/// People leave this much air between themselves and anything else.
const BERTH_M: f64 = 0.1;
/// How far ahead they look when choosing a direction.
const FORESIGHT_M: f64 = 0.6;

#[derive(Debug)]
pub(crate) struct Person {
    pub(crate) at: Point,
    path: Vec<Point>,
    next: usize,
    speed: f64,
}

impl Person {
    /// Someone who walks around `path` for ever, from its first point.
    pub(crate) fn new(path: Vec<Point>, speed: f64) -> Option<Self> {
        Some(Self { at: *path.first()?, path, next: 0, speed })
    }

    pub(crate) fn faces(&self) -> [Face; 8] {
        upright_faces(self.at, RADIUS_M, HEIGHT_M)
    }

    pub(crate) fn figure(&self) -> Bystander {
        Bystander { position: self.at, radius_m: RADIUS_M, height_m: HEIGHT_M }
    }

    /// Walks on in the free direction that is nearest to the wanted one, keeping right.
    pub(crate) fn walk(&mut self, seconds: f64, solids: &[Segment]) {
        if self.at.distance(self.path[self.next]) < FORESIGHT_M {
            self.next = (self.next + 1) % self.path.len();
        }
        let wanted = (self.path[self.next] - self.at).normalize_or_zero();
        let room_m =
            |at: Point| solids.iter().map(|solid| solid.distance(at)).fold(f64::MAX, f64::min);
        let needed_m = room_m(self.at).min(RADIUS_M + BERTH_M);
        let is_free = |direction: &Point| {
            [0.2, 0.6, 1.0]
                .iter()
                .all(|part| room_m(self.at + *direction * FORESIGHT_M * *part) >= needed_m)
        };
        let turns = (0..=8).flat_map(|n| [-0.3, 0.3].map(|step_rad| step_rad * f64::from(n)));
        if let Some(direction) =
            turns.map(|turn| Point::from_angle(turn).rotate(wanted)).find(is_free)
        {
            self.at += direction * self.speed * seconds;
        }
    }
}
