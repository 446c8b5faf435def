//! Straight white lines.
//!
//! The paper groups neighbouring edges of like direction, and fits a line by least squares. Here edges are first
//! paired across the width of a tape, which leaves out joints, shadows and the feet of walls. A group may have gaps.

use geometry::{Point, Segment};
use model::Square;

use crate::edges::Edge;
use crate::floor::Floor;

/// The two edges of a tape face each other to within the angle of this cosine.
const FACING: f64 = 0.75;
/// Their distance may be wrong by this much, and by this many pixels of blur.
const WIDTH_SLACK_M: f64 = 0.012;
const WIDTH_SLACK_PX: f64 = 1.2;
/// Tape is this many times as bright as the floor on both sides, even where it is overexposed.
const CONTRAST: f64 = 1.15;
/// A piece belongs to a line within this distance, or a pixel, and within the angle of this cosine.
const ON_LINE_M: f64 = 0.015;
const ALIGNED: f64 = 0.85;
/// A line grows from its seed by these stages, since one piece gives its direction only roughly.
const GROWTH_M: [f64; 4] = [0.06, 0.2, 0.6, f64::INFINITY];
/// A line has this much tape, in this many pieces. The white between a square's dots has less.
const LEAST_TAPE_M: f64 = 0.13;
const LEAST_PIECES: usize = 8;
/// Bounds the work on a patterned floor.
const MOST_SEEDS: usize = 40;

/// A short piece of the middle of a tape.
#[derive(Debug, Clone, Copy)]
struct Piece {
    at: Point,
    direction: Point,
    length_m: f64,
    pixel_m: f64,
}

/// An endless line.
#[derive(Debug, Clone, Copy)]
struct Axis {
    through: Point,
    direction: Point,
}

pub(crate) fn find(scans: &[Vec<Edge>], floor: &Floor) -> Vec<Segment> {
    let pairs = scans.iter().flat_map(|scan| scan.array_windows());
    let mut pieces = Vec::from_iter(pairs.filter_map(|[a, b]| Piece::between(a, b, floor)));
    // The nearest are the sharpest, and are taken from the end.
    pieces.sort_by(|a, b| b.at.x.total_cmp(&a.at.x));
    let (mut seeds, mut lines) = (pieces.clone(), Vec::new());
    for _ in 0..MOST_SEEDS {
        let Some(seed) = seeds.pop() else { break };
        let axis = grow(seed, &pieces);
        if let Some(line) = axis.and_then(|axis| axis.extent(&pieces)) {
            let is_apart = |piece: &Piece| line.distance(piece.at) > Square::TAPE_M;
            pieces.retain(is_apart);
            seeds.retain(is_apart);
            lines.push(line);
        } else {
            seeds.retain(|other| other.at.distance(seed.at) > Square::TAPE_M / 2.0);
        }
    }
    lines
}

fn grow(seed: Piece, pieces: &[Piece]) -> Option<Axis> {
    let first = Axis { through: seed.at, direction: seed.direction };
    GROWTH_M.into_iter().try_fold(first, |axis, reach_m| {
        let is_near = |piece: &&Piece| piece.at.distance_squared(seed.at) < reach_m * reach_m;
        Axis::fit(&Vec::from_iter(pieces.iter().filter(is_near).filter(|it| axis.holds(it))))
    })
}

impl Piece {
    fn between(first: &Edge, second: &Edge, floor: &Floor) -> Option<Self> {
        if !first.is_rising || second.is_rising || first.normal.dot(second.normal) > -FACING {
            return None;
        }
        let across = (first.normal - second.normal).normalize();
        let (at, pixel_m) = (first.at.midpoint(second.at), first.pixel_m.max(second.pixel_m));
        let slack_m = WIDTH_SLACK_M + WIDTH_SLACK_PX * pixel_m;
        if (across.dot(second.at - first.at) - Square::TAPE_M).abs() > slack_m {
            return None;
        }
        let beside = across * (Square::TAPE_M + pixel_m);
        let floor_grey = floor.grey(at + beside)?.max(floor.grey(at - beside)?);
        let length_m = first.length_m.min(second.length_m);
        (floor.grey(at)? > CONTRAST * floor_grey).then_some(Self {
            at,
            direction: across.perp(),
            length_m,
            pixel_m,
        })
    }
}

impl Axis {
    /// By total least squares, with more weight on what is seen sharply.
    fn fit(pieces: &[&Piece]) -> Option<Self> {
        let weight = |piece: &Piece| piece.length_m / piece.pixel_m;
        let total: f64 = pieces.iter().map(|piece| weight(piece)).sum();
        let through = pieces.iter().map(|piece| piece.at * weight(piece)).sum::<Point>() / total;
        // Squaring as a complex number doubles an angle, so that opposite offsets add up.
        let doubled =
            |piece: &&Piece| (piece.at - through).rotate(piece.at - through) * weight(piece);
        let direction =
            Point::from_angle(pieces.iter().map(doubled).sum::<Point>().to_angle() / 2.0);
        (pieces.len() > 1).then_some(Self { through, direction })
    }

    fn holds(self, piece: &Piece) -> bool {
        self.direction.perp_dot(piece.at - self.through).abs() < ON_LINE_M.max(piece.pixel_m)
            && self.direction.dot(piece.direction).abs() > ALIGNED
    }

    /// The part that has tape on it, if that is enough for a line.
    fn extent(self, pieces: &[Piece]) -> Option<Segment> {
        let held = Vec::from_iter(pieces.iter().filter(|piece| self.holds(piece)));
        let tape_m: f64 = held.iter().map(|piece| piece.length_m).sum();
        let along_m = || held.iter().map(|piece| self.direction.dot(piece.at - self.through));
        let [from, to] = [along_m().reduce(f64::min)?, along_m().reduce(f64::max)?]
            .map(|along_m| self.through + self.direction * along_m);
        (tape_m.min(from.distance(to)) >= LEAST_TAPE_M && held.len() >= LEAST_PIECES)
            .then_some(Segment::new(from, to))
    }
}

#[cfg(test)]
mod tests {
    use geometry::Pose;

    use crate::extract;
    use crate::painted::{CAMERA, FLOOR, WHITE, paint};

    fn stripe(pose: Pose, width_m: f64, shade: f64) -> Vec<geometry::Segment> {
        let picture = paint(|at| {
            let at = pose.inverse() * at;
            if at.y.abs() < width_m / 2.0 && at.x.abs() > 0.08 { shade } else { FLOOR }
        });
        extract(&picture, CAMERA).lines
    }

    #[test]
    fn tape_with_a_gap_is_one_line_at_any_angle() {
        for yaw in [0.0, 0.5, 1.0, 1.57, 2.4] {
            let pose = Pose::new(0.9, 0.05, yaw);
            let lines = stripe(pose, 0.05, WHITE);
            assert_eq!(lines.len(), 1, "at {yaw}: {lines:?}");
            let ends = [lines[0].from, lines[0].to].map(|end| pose.inverse() * end);
            assert!(ends.iter().all(|end| end.y.abs() < 0.01 && end.x.abs() > 0.3), "{ends:?}");
        }
    }

    #[test]
    fn dark_joints_and_stripes_of_other_widths_are_no_tape() {
        for (width_m, shade) in [(0.05, 0.1), (0.015, WHITE), (0.12, WHITE)] {
            assert_eq!(stripe(Pose::new(0.9, 0.0, 0.1), width_m, shade), [], "{width_m} m");
        }
    }
}
