//! Takes the traces that robots leave in each other's scans off a map.
//!
//! A robot that passes close to a laser takes more beams in one sweep than later go through that spot from afar,
//! so counting beams keeps specks of it, which can close a door. They lie along its own track, and touch no wall.

use geometry::{Grid, Occupancy, Point, Pose};
use rustc_hash::FxHashSet;

/// The shell of a robot of 0.2 m, between two of its keys and with the laser's noise. Robots keep further than
/// this from what really stands there.
const TRACE_M: f64 = 0.3;

/// Makes floor of each patch of wall that lies wholly along the tracks.
pub(crate) fn wipe(map: &mut Grid, tracks: impl Iterator<Item = Point>) {
    let near_tracks = tracks.flat_map(|at| walls_within(map, at, TRACE_M));
    let mut traces = FxHashSet::from_iter(near_tracks);
    let touching = |cell: usize| walls_within(map, map.centre(cell), 1.5 * map.resolution_m);
    let mut walls = Vec::from_iter(traces.iter().flat_map(|cell| touching(*cell)));
    walls.retain(|cell| !traces.contains(cell));
    while let Some(wall) = walls.pop() {
        walls.extend(touching(wall).filter(|cell| traces.remove(cell)));
    }
    for cell in traces {
        map.cells[cell] = Occupancy::Free;
    }
}

fn walls_within(map: &Grid, at: Point, radius_m: f64) -> impl Iterator<Item = usize> {
    let along_rows = Pose::new(at.x, at.y, map.site_from_grid.yaw);
    let reach = (radius_m / map.resolution_m).ceil() as i32;
    let steps = (-reach..=reach).flat_map(move |y| (-reach..=reach).map(move |x| [x, y]));
    steps
        .map(|step| Point::from(step.map(f64::from)) * map.resolution_m)
        .filter(move |offset| offset.length_squared() <= radius_m * radius_m)
        .filter_map(move |offset| map.index(along_rows * offset))
        .filter(|cell| map.cells[*cell] == Occupancy::Occupied)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(rows: [&str; 6]) -> Grid {
        let cell = |mark| if mark == '#' { Occupancy::Occupied } else { Occupancy::Free };
        let cells = rows.concat().chars().map(cell).collect();
        Grid { site_from_grid: Pose::default(), resolution_m: 0.12, width: rows[0].len(), cells }
    }

    #[test]
    fn specks_on_a_track_go_but_a_door_post_and_a_pillar_beside_it_stay() {
        #[rustfmt::skip]
        let mut map = drawn([
            "..#.........",
            ".#...#......",
            "..#.....#...",
            "........#...",
            "...#.....#..",
            ".........#..",
        ]);
        #[rustfmt::skip]
        let wiped = drawn([
            "............",
            "............",
            "........#...",
            "........#...",
            "...#.....#..",
            ".........#..",
        ]);
        let track = Vec::from_iter((12..24).map(|cell| map.centre(cell)));
        wipe(&mut map, track.into_iter());
        assert_eq!(map, wiped);
    }
}
