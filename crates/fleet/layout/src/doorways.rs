//! Which routes pass through a door, and where.

use geometry::{Point, Segment};
use model::RoutePosition;

use crate::{Door, Doorway, Layout, Spot};

/// A door that is marked on one route takes in the others that pass within this of the mark. A route's return trip may
/// lie 0.6 m from it.
const HALF_WIDTH_M: f64 = 0.8;
/// Crossings that are nearer than this along one route are the same.
const SAME_M: f64 = 1.5;

impl Layout {
    /// The spots at which routes pass through a door, beginning with those that it is marked at.
    pub fn crossings(&self, door: &Door) -> Vec<RoutePosition> {
        let marks = door.doorways.iter().filter_map(|doorway| match doorway {
            Doorway::Across(mark) => self.routes.contains_key(&mark.route).then_some(*mark),
            Doorway::Between { .. } => None,
        });
        let lines = door.doorways.iter().filter_map(|doorway| self.doorway(doorway));
        let mut crossings = Vec::<RoutePosition>::new();
        for next in marks.chain(lines.flat_map(|(frame, line)| self.crossings_of(frame, line))) {
            let is_same = |known: &RoutePosition| {
                known.route == next.route && (known.along_m - next.along_m).abs() < SAME_M
            };
            crossings.extend((!crossings.iter().any(is_same)).then_some(next));
        }
        crossings
    }

    /// A doorway's frame, and its line in that.
    pub fn doorway(&self, doorway: &Doorway) -> Option<(usize, Segment)> {
        match doorway {
            Doorway::Between { floor, posts: [from, to] } => {
                Some((self.map_frame(floor)?, Segment::new(*from, *to)))
            }
            Doorway::Across(mark) => {
                let (frame, pose) = self.locate(&Spot::On(*mark))?;
                let [from, to] =
                    [1.0, -1.0].map(|side| pose * Point::new(0.0, side * HALF_WIDTH_M));
                Some((frame, Segment::new(from, to)))
            }
        }
    }

    fn crossings_of(&self, frame: usize, line: Segment) -> impl Iterator<Item = RoutePosition> {
        self.stations.array_windows().filter_map(move |[from, to]| {
            let step = Segment::new(from.pose.position(), to.pose.position());
            let is_a_step = from.frame == frame && from.position.route == to.position.route;
            let direction = (step.to - step.from).try_normalize().filter(|_| is_a_step)?;
            let share = line.hit_by(step.from, direction)?.0 / step.length();
            let (from_m, to_m) = (from.position.along_m, to.position.along_m);
            let along_m = from_m + share * (to_m - from_m);
            (share <= 1.0 + 1e-6).then_some(RoutePosition { along_m, ..from.position })
        })
    }
}
