//! Random floors of offices along a corridor, as they are on different days.

use geometry::{Point, Segment};
use mapping::Random;
use rand::RngExt;

const WALL_M: f64 = 0.12;
const DOOR_M: f64 = 0.9;
const CHAIR_M: f64 = 0.45;
const OPEN_DOORS: f64 = 0.8;
/// The shares of the furniture that is moved, and of the doors that are opened or shut, from one day to another. Every
/// chair is moved.
const MOVED: f64 = 0.3;
const SWUNG: f64 = 0.2;

/// An upright rectangle, by two corners.
type Block = [Point; 2];

#[derive(Debug, Clone)]
struct Room {
    /// Along the corridor, and 1 or -1 for its side.
    span_m: [f64; 2],
    side: f64,
    depth_m: f64,
    /// Where its door begins.
    door_m: f64,
    is_open: bool,
    furniture: Vec<Block>,
    chairs: Vec<Point>,
}

/// The corridor runs along x from 0.
#[derive(Debug, Clone)]
pub(super) struct Floor {
    pub(super) length_m: f64,
    half_width_m: f64,
    rooms: Vec<Room>,
}

impl Room {
    /// From the room's own frame, whose y runs from the corridor's wall into it.
    fn block(&self, half_width_m: f64, corners: Block) -> Block {
        corners.map(|at| Point::new(at.x, self.side * (half_width_m + at.y)))
    }

    fn anywhere(&self, size: Point, random: &mut Random) -> Point {
        Point::new(
            random.random_range(self.span_m[0] + WALL_M..self.span_m[1] - size.x),
            random.random_range(1.0..self.depth_m - size.y),
        )
    }

    /// A desk or a cupboard, which mostly stands against a wall.
    fn piece(&self, random: &mut Random) -> Block {
        let (long_m, deep_m, place) = (
            random.random_range(0.8..2.0),
            random.random_range(0.4..0.9),
            random.random_range(0..4),
        );
        let size = if place < 2 { Point::new(deep_m, long_m) } else { Point::new(long_m, deep_m) };
        let free = self.anywhere(size, random);
        let corner = match place {
            0 => free.with_x(self.span_m[0] + WALL_M),
            1 => free.with_x(self.span_m[1] - size.x),
            2 => free.with_y(self.depth_m - size.y),
            _ => free,
        };
        [corner, corner + size]
    }

    fn place_chairs(&mut self, random: &mut Random) {
        self.chairs = (0..random.random_range(0..4))
            .map(|_| self.anywhere(Point::splat(CHAIR_M), random))
            .collect();
    }

    fn furnish(&mut self, random: &mut Random) {
        self.is_open = random.random_bool(OPEN_DOORS);
        self.furniture = (0..random.random_range(1..4)).map(|_| self.piece(random)).collect();
        self.place_chairs(random);
    }

    fn things(&self) -> impl Iterator<Item = Block> {
        self.furniture.iter().copied().chain(self.chairs.iter().map(|at| [*at, *at + CHAIR_M]))
    }
}

impl Floor {
    pub(super) fn new(random: &mut Random) -> Self {
        let (length_m, half_width_m) =
            (random.random_range(24.0..44.0), random.random_range(0.8..1.3));
        let mut rooms = Vec::new();
        for side in [1.0, -1.0] {
            let (depth_m, mut from_m) = (random.random_range(3.5..6.5), 0.0);
            while from_m < length_m {
                let to_m = Some(from_m + random.random_range(3.0..7.0))
                    .filter(|to_m| *to_m < length_m - 3.0)
                    .unwrap_or(length_m);
                let door_m = random.random_range(from_m + 0.3..to_m - 0.3 - DOOR_M);
                rooms.push(Room {
                    span_m: [from_m, to_m],
                    side,
                    depth_m,
                    door_m,
                    is_open: true,
                    furniture: Vec::new(),
                    chairs: Vec::new(),
                });
                from_m = to_m;
            }
        }
        Self { length_m, half_width_m, rooms }.twin(random)
    }

    pub(super) fn on_another_day(mut self, random: &mut Random) -> Self {
        for room in &mut self.rooms {
            room.is_open ^= random.random_bool(SWUNG);
            room.furniture = room
                .furniture
                .iter()
                .map(|piece| if random.random_bool(MOVED) { room.piece(random) } else { *piece })
                .collect();
            room.place_chairs(random);
        }
        self
    }

    /// A wing with the very same walls and doorways, and with furniture of its own.
    pub(super) fn twin(mut self, random: &mut Random) -> Self {
        self.rooms.iter_mut().for_each(|room| room.furnish(random));
        self
    }

    /// A wing whose partitions stand elsewhere, but whose doorways and furniture are laid out alike.
    pub(super) fn with_other_partitions(mut self) -> Self {
        for index in 1..self.rooms.len() {
            let (before, after) = (&self.rooms[index - 1], &self.rooms[index]);
            let (least_m, most_m) = (
                (before.door_m + DOOR_M).max(before.span_m[0] + 2.5),
                after.door_m.min(after.span_m[1] - 2.5) - WALL_M,
            );
            let further_m =
                if after.span_m[0] - least_m > most_m - after.span_m[0] { least_m } else { most_m };
            if before.side == after.side {
                (self.rooms[index - 1].span_m[1], self.rooms[index].span_m[0]) =
                    (further_m, further_m);
            }
        }
        self
    }

    /// All that a laser can hit.
    pub(super) fn solids(&self) -> Vec<Segment> {
        let end = |x: f64| [Point::new(x, -8.0), Point::new(x + WALL_M, 8.0)];
        let mut blocks = vec![end(0.0), end(self.length_m)];
        for room @ &Room { span_m: [from_m, to_m], depth_m, door_m, is_open, .. } in &self.rooms {
            let along = |from_m, to_m, y| [Point::new(from_m, y), Point::new(to_m, y + WALL_M)];
            let walls = [
                along(from_m, door_m, 0.0),
                along(door_m + if is_open { DOOR_M } else { 0.0 }, to_m, 0.0),
                along(from_m, to_m, depth_m),
                [Point::new(from_m, 0.0), Point::new(from_m + WALL_M, depth_m)],
            ];
            blocks.extend(
                walls.into_iter().chain(room.things()).map(|it| room.block(self.half_width_m, it)),
            );
        }
        let sides = |[a, c]: Block| {
            let (b, d) = (Point::new(c.x, a.y), Point::new(a.x, c.y));
            [(a, b), (b, c), (c, d), (d, a)].map(|(from, to)| Segment::new(from, to))
        };
        blocks.into_iter().flat_map(sides).collect()
    }

    /// Where a robot scans from, as it maps a part of the corridor and the open rooms along that.
    pub(super) fn viewpoints(&self, [from_m, to_m]: [f64; 2], random: &mut Random) -> Vec<Point> {
        let steps =
            (1..(2.0 * self.length_m) as u32).map(|step| Point::new(f64::from(step) / 2.0, 0.0));
        let mut points = Vec::from_iter(steps.filter(|at| (from_m..to_m).contains(&at.x)));
        for room in
            self.rooms.iter().filter(|room| room.is_open && (from_m..to_m).contains(&room.door_m))
        {
            let is_clear = |at: &Point| {
                room.things().all(|[low, high]| at.clamp(low, high).distance(*at) > 0.25)
            };
            let inside = Vec::from_iter((0..5).map(|_| {
                room.anywhere(Point::splat(0.3), random).max(Point::new(room.span_m[0] + 0.4, 0.0))
            }));
            let spots = inside
                .into_iter()
                .chain([Point::new(room.door_m + DOOR_M / 2.0, 0.5)])
                .filter(is_clear);
            points.extend(spots.map(|at| room.block(self.half_width_m, [at; 2])[0]));
        }
        points
    }
}
