//! Routes that an operator draws on the map.

use std::f64::consts::{PI, TAU};

use geometry::{Grid, Occupancy, Point, Pose, wrap_angle};
use mapping::Terrain;
use model::{FreeRoom, Line, RouteId, Waypoint};

/// No line comes nearer to a wall than this, which lets a robot of 0.2 m through.
const LEAST_ROOM_M: f64 = 0.3;
/// What a robot needs between its shell and the map's walls.
const SIDE_MARGIN_M: f64 = 0.08;
const SPACING_M: f64 = 0.15;
const SHORTEST_M: f64 = 0.5;
/// A robot drives this far straight into a dock, and backs out as far.
const RUN_UP_M: f64 = 1.0;
/// A terrain knows no distances beyond this.
const OPEN_FLOOR_M: f64 = 2.5;
/// Walls further off than this do not matter to a robot on the line.
const ROOM_REACH_M: f64 = 3.5;

/// Where a line starts or ends.
#[derive(Debug, Clone, Copy)]
pub struct End {
    /// Its yaw counts only in a dock.
    pub pose: Pose,
    /// Whether it is a charger's.
    pub is_dock: bool,
}

/// A line that has been drawn.
#[derive(Debug, Clone)]
pub struct Sketch {
    /// From the start to the goal.
    pub out: Vec<Pose>,
    /// The same way back.
    pub back: Vec<Pose>,
    /// The radius of the largest robot that fits through.
    pub room_m: f64,
}

/// Why there is no such line.
#[derive(Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum BadLine {
    #[error("[{:.2}, {:.2}] is not on the map's floor, {LEAST_ROOM_M} m clear of walls", .0.x, .0.y)]
    NoRoom(Point),
    #[error(
        "the dock at [{:.2}, {:.2}] has no room for a robot to drive {RUN_UP_M} m straight into it",
        .0.x, .0.y
    )]
    NoRunUp(Point),
    #[error(
        "the map has no way that is {} m wide from [{:.2}, {:.2}] to [{:.2}, {:.2}]",
        2.0 * LEAST_ROOM_M, .0.x, .0.y, .1.x, .1.y
    )]
    NoWay(Point, Point),
    #[error(
        "a route is at least {SHORTEST_M} m long\nhelp: a loop needs points to pass on its way"
    )]
    TooShort,
}

impl End {
    fn approach(self) -> Point {
        self.pose * Point::new(if self.is_dock { -RUN_UP_M } else { 0.0 }, 0.0)
    }

    /// The poses from the approach to the dock, if this end is a dock.
    fn run_up(self) -> impl DoubleEndedIterator<Item = Pose> {
        let steps = (RUN_UP_M / SPACING_M).ceil() as u32;
        let pose = move |left: u32| {
            self.pose * Pose::new(-RUN_UP_M * f64::from(left) / f64::from(steps), 0.0, 0.0)
        };
        (0..=steps).rev().map(pose).filter(move |_| self.is_dock)
    }
}

/// The way from one end through some points to the other, which keeps to the middle of doors and off walls.
pub fn draw_line(map: &Grid, [from, to]: [End; 2], via: &[Point]) -> Result<Sketch, BadLine> {
    let terrain = Terrain::closed(map, LEAST_ROOM_M);
    let stops = [&[from.approach()], via, &[to.approach()]].concat();
    let mut on_floor = via.iter().copied().chain([from, to].map(|end| end.pose.position()));
    if let Some(at) = on_floor.find(|at| !terrain.fits(*at)) {
        return Err(BadLine::NoRoom(at));
    }
    if let Some(dock) = [from, to].into_iter().find(|end| !terrain.fits(end.approach())) {
        return Err(BadLine::NoRunUp(dock.pose.position()));
    }
    let mut way = vec![stops[0]];
    for &[start, goal] in stops.array_windows() {
        let mut reach = terrain.reach([start]);
        let found = reach.find(|(cell, _)| Some(*cell) == terrain.cell(goal));
        let cells = reach.way_to(found.ok_or(BadLine::NoWay(start, goal))?.0);
        way.extend(cells.get(1..cells.len() - 1).unwrap_or_default().iter().chain([&goal]));
    }
    let mut way = spaced(&terrain.rounded(way)).ok_or(BadLine::TooShort)?;
    let room_m =
        way.iter().map(|at| terrain.room_m(*at)).fold(f64::INFINITY, f64::min) - SIDE_MARGIN_M;
    let out = driven(from, &way, to);
    way.reverse();
    Ok(Sketch { out, back: driven(to, &way, from), room_m })
}

/// At even steps, with both ends.
fn spaced(way: &[Point]) -> Option<Vec<Point>> {
    let length_m: f64 = way.array_windows().map(|[a, b]| a.distance(*b)).sum();
    let step_m = length_m / (length_m / SPACING_M).ceil();
    let (mut points, mut left_m) = (Vec::new(), 0.0);
    for &[from, to] in way.array_windows().filter(|_| length_m >= SHORTEST_M) {
        while left_m < from.distance(to) - 1e-6 {
            points.push(from.move_towards(to, left_m));
            left_m += step_m;
        }
        left_m -= from.distance(to);
    }
    points.first()?;
    points.extend(way.last());
    Some(points)
}

/// Out of a dock backwards, along the way, and into a dock.
fn driven(from: End, way: &[Point], to: End) -> Vec<Pose> {
    let pose = |(index, at): (usize, &Point)| {
        let ahead = way[(index + 1).min(way.len() - 1)] - way[index.saturating_sub(1)];
        Pose::new(at.x, at.y, ahead.to_angle())
    };
    from.run_up().rev().chain(way.iter().enumerate().map(pose)).chain(to.run_up()).collect()
}

/// The radius of the largest robot that fits at each point of a map. Off the map, and far from its walls, any does.
pub fn room_on(map: &Grid) -> impl Fn(Point) -> f64 + use<> {
    let terrain = Terrain::open(map.clone(), 0.0);
    move |at| {
        let room_m =
            terrain.cell(at).map(|_| terrain.room_m(at)).filter(|room_m| *room_m < OPEN_FLOOR_M);
        room_m.map_or(f64::INFINITY, |room_m| room_m - SIDE_MARGIN_M)
    }
}

/// A route's line, with the room that the map shows around it. That tells a robot walls from obstacles.
/// A site with nothing but tape has no map.
pub fn line_with_room(map: Option<&Grid>, id: RouteId, speed: f64, line: &[(f64, Pose)]) -> Line {
    let waypoint = |&(along_m, pose): &(f64, Pose)| {
        let Some(map) = map else { return Waypoint { along_m, pose, room: FreeRoom::default() } };
        let (mut room, in_grid) = (FreeRoom([ROOM_REACH_M as f32; _]), map.site_from_grid.to(pose));
        let middle = in_grid.position() / map.resolution_m;
        let reach = ROOM_REACH_M / map.resolution_m;
        let span = |middle: f64, len: usize| {
            (middle - reach) as usize..((middle + reach) as usize).min(len)
        };
        for y in span(middle.y, map.height()) {
            for x in span(middle.x, map.width)
                .filter(|x| map.cells[y * map.width + x] == Occupancy::Occupied)
            {
                let offset = (Point::new(x as f64, y as f64) + 0.5 - middle) * map.resolution_m;
                // Near the line, one cell is wider than a sector.
                let spread = (map.resolution_m / offset.length()).clamp(TAU / 100.0, PI / 4.0);
                for edge in [-spread, 0.0, spread] {
                    let sector = &mut room.0
                        [FreeRoom::sector(wrap_angle(offset.to_angle() + edge - in_grid.yaw))];
                    *sector = sector.min(offset.length() as f32);
                }
            }
        }
        Waypoint { along_m, pose, room }
    };
    Line { id, speed, waypoints: line.iter().map(waypoint).collect(), squares: Vec::new() }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two rooms of 4 m, with a door of this width in the middle of the wall between them.
    fn rooms(door_m: f64) -> Grid {
        let cell = |index: usize| {
            let (x, y) = (index % 160, index / 160);
            let is_in_door = (0.05 * (y as f64 + 0.5) - 2.0).abs() < door_m / 2.0;
            let is_wall = x == 0 || x == 159 || y == 0 || y == 79 || (x == 80 && !is_in_door);
            if is_wall { Occupancy::Occupied } else { Occupancy::Free }
        };
        Grid {
            site_from_grid: Pose::default(),
            resolution_m: 0.05,
            width: 160,
            cells: (0..12_800).map(cell).collect(),
        }
    }

    fn stop(x: f64, y: f64) -> End {
        End { pose: Pose::new(x, y, 0.0), is_dock: false }
    }

    #[test]
    fn a_line_takes_the_middle_of_a_door_and_meets_a_dock_straight() {
        let dock = End { pose: Pose::new(7.0, 3.2, PI / 2.0), is_dock: true };
        let Sketch { out, back, room_m } =
            draw_line(&rooms(0.9), [stop(1.0, 0.8), dock], &[]).unwrap();
        assert!(
            out.iter()
                .filter(|pose| (pose.x - 4.0).abs() < 0.1)
                .all(|pose| (pose.y - 2.0).abs() < 0.1)
        );
        assert!((0.3..0.45).contains(&room_m), "{room_m}");
        assert_eq!(
            (out[0].position(), out[out.len() - 1], back[0]),
            (Point::new(1.0, 0.8), dock.pose, dock.pose)
        );
        assert!(back[0].to(back[1]).x < -0.1, "it backs out");
    }

    #[test]
    fn a_line_that_cannot_be_says_why() {
        let refusal =
            |door_m, to| draw_line(&rooms(door_m), [stop(1.0, 1.0), to], &[]).unwrap_err();
        assert_eq!(refusal(0.4, stop(7.0, 1.0)), BadLine::NoWay(Point::ONE, Point::new(7.0, 1.0)));
        assert_eq!(refusal(0.9, stop(7.0, 0.1)), BadLine::NoRoom(Point::new(7.0, 0.1)));
        assert_eq!(refusal(0.9, stop(1.0, 1.0)), BadLine::TooShort);
        let dock = End { pose: Pose::new(7.0, 1.0, PI / 2.0), is_dock: true };
        assert_eq!(refusal(0.9, dock), BadLine::NoRunUp(Point::new(7.0, 1.0)));
    }
}
