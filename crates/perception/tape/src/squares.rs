//! Coded squares.
//!
//! As in the paper, a mask of the square's size is fitted to the projected edges, and the dots inside it are read.
//! Edges vote for where to try the mask. Dots are compared with the square's own middle, and not with the mean of the
//! picture, which uneven light would upset. The reading is void unless the spots fall clearly into black and white.

use std::f64::consts::{FRAC_PI_2, TAU};

use geometry::{Point, Pose};
use glam::{DMat3, DVec3};
use model::Square;

use crate::edges::Edge;
use crate::floor::Floor;

const HALF_M: f64 = Square::SIDE_M / 2.0;
/// The normals of a square's sides.
const INWARDS: [Point; 4] = [Point::X, Point::Y, Point::NEG_X, Point::NEG_Y];
/// Votes are cast in cells of this size: nine along a side.
const CELL_M: f64 = Square::SIDE_M / 9.0;
/// The mask is tried where this much edge votes for it, which is more than one side. The count bounds the work.
const LEAST_VOTES_M: f64 = 0.22;
const MOST_TRIES: usize = 5;
/// A square is this many times as bright as the floor round it, even where it is overexposed.
const CONTRAST: f64 = 1.15;
/// That floor is sampled just beyond the corners, at an odd number of points so that few lie on tape.
const RING_M: f64 = 1.6 * HALF_M;
const RING_POINTS: usize = 9;
/// An edge belongs to a side within the angle of this cosine, and in each round of the fit within these distances
/// and half a pixel. The last leaves room for a camera that is a little out of true.
const ALIGNED: f64 = 0.8;
const SLACKS_M: [f64; 4] = [0.025, 0.015, 0.01, 0.008];
/// Each side has this many parts. Edges must lie in some of each, and in some of all: a tape hides two.
const PARTS: f64 = 6.0;
const LEAST_PARTS_A_SIDE: u32 = 2;
const LEAST_PARTS: u32 = 14;
/// As shares of the square's white, every blank is this much brighter than every dot. That gap is also this many
/// times as wide as the dots differ among themselves, and as the dimmest blank falls short of white.
const LEAST_GAP: f64 = 0.25;
const CLEARNESS: f64 = 1.25;
/// No dot is paler, even where it is blurred and the white is overexposed.
const PALEST_DOT: f64 = 0.7;
/// A spot is sampled at its middle and this far to each side, well within a dot.
const SAMPLE_M: f64 = 0.4 * Square::DOT_M;
/// Each dot has this much edge round it, and there is no more than this elsewhere inside the square. In the
/// simulator, 99 in 100 true squares meet each bound.
const LEAST_RIM_M: f64 = 0.07;
const MOST_STRAY_M: f64 = 0.13;
/// Below this grey level, noise could make up the difference.
const LEAST_WHITE: f64 = 15.0;

pub(crate) fn find(scans: &[Vec<Edge>], floor: &Floor) -> Vec<(Square, Pose)> {
    let in_range = |edge: &&Edge| edge.at.x < floor.reach.squares_m + Square::SIDE_M;
    let edges = Vec::from_iter(scans.iter().flatten().filter(in_range));
    let (mut middles, mut squares) = (likely_middles(&edges, floor), Vec::new());
    for _ in 0..MOST_TRIES {
        let Some(middle) = middles.pop() else { break };
        let is_near = |edge: &&Edge| edge.at.distance_squared(middle) < Square::SIDE_M.powi(2);
        let near = Vec::from_iter(edges.iter().copied().filter(is_near));
        let found = fit(middle, &near).and_then(|pose| read(pose, floor));
        let found = found.filter(|(square, pose)| explains(*square, *pose, &near));
        let settled_m = if found.is_some() { Square::SIDE_M } else { 2.0 * CELL_M };
        middles.retain(|other| other.distance(middle) > settled_m);
        squares.extend(found);
    }
    squares
}

/// The likeliest is last.
fn likely_middles(edges: &[&Edge], floor: &Floor) -> Vec<Point> {
    let widest_m = floor.point(Point::new(0.0, floor.pixel(Point::X * floor.reach.squares_m).y)).y;
    let first = Point::new(floor.reach.nearest_m, -widest_m);
    let size = (Point::new(floor.reach.squares_m, widest_m) - first) / CELL_M;
    let [rows, columns] = size.to_array().map(|cells| cells as usize + 3);
    let mut votes = vec![0.0; rows * columns];
    let limit = Point::new(rows as f64, columns as f64);
    for edge in edges {
        let inside = (edge.at + edge.normal * HALF_M - first) / CELL_M;
        for step in -4..=4 {
            let cell = inside + edge.normal.perp() * f64::from(step);
            if cell.x >= 0.0 && cell.y >= 0.0 && cell.x < limit.x && cell.y < limit.y {
                votes[cell.x as u32 as usize * columns + cell.y as u32 as usize] += edge.length_m;
            }
        }
    }
    let cells = (1..rows - 1).flat_map(|row| (1..columns - 1).map(move |column| (row, column)));
    let tally = |(row, column): (usize, usize)| {
        let three = |row: usize| votes[row * columns + column - 1..][..3].iter().sum::<f64>();
        // An edge that passes through a block of nine cells votes in three of them.
        let length_m = (three(row - 1) + three(row) + three(row + 1)) / 3.0;
        let middle = first + (Point::new(row as f64, column as f64) + 0.5) * CELL_M;
        (length_m > LEAST_VOTES_M && stands_out(middle, floor)).then_some((length_m, middle))
    };
    let mut likely = Vec::from_iter(cells.filter_map(tally));
    likely.sort_by(|a, b| a.0.total_cmp(&b.0));
    likely.into_iter().map(|(_, middle)| middle).collect()
}

/// Whether a spot is brighter than a good part of the floor round it. The rest may be tape, or out of sight.
fn stands_out(middle: Point, floor: &Floor) -> bool {
    let Some(white) = floor.grey(middle) else { return false };
    let step = Point::from_angle(TAU / RING_POINTS as f64);
    let ring = std::iter::successors(Some(Point::X * RING_M), |offset| Some(step.rotate(*offset)));
    let greys = ring.take(RING_POINTS).filter_map(|offset| floor.grey(middle + offset));
    greys.filter(|grey| CONTRAST * grey < white).count() >= RING_POINTS / 2
}

/// An edge that lies on the mask, in the mask's frame.
struct Contact {
    side: usize,
    inwards: Point,
    at: Point,
    inside_m: f64,
    weight: f64,
}

fn contacts(mask: Pose, edges: &[&Edge], slack_m: f64) -> impl Iterator<Item = Contact> {
    let unturn = Point::from_angle(-mask.yaw);
    edges.iter().filter_map(move |edge| {
        let (at, normal) = (unturn.rotate(edge.at - mask.position()), unturn.rotate(edge.normal));
        let side = INWARDS.iter().position(|inwards| inwards.dot(normal) > ALIGNED)?;
        let inwards = INWARDS[side];
        let inside_m = HALF_M + inwards.dot(at);
        (inside_m.abs() < slack_m + edge.pixel_m / 2.0 && inwards.perp_dot(at).abs() < HALF_M)
            .then_some(Contact {
                side,
                inwards,
                at,
                inside_m,
                weight: edge.length_m / edge.pixel_m,
            })
    })
}

/// The pose of a square's outline near a spot, but for quarter turns, by Gauss and Newton.
fn fit(middle: Point, edges: &[&Edge]) -> Option<Pose> {
    let faces_middle =
        |edge: &&&Edge| (edge.normal.dot(middle - edge.at) - HALF_M).abs() < SLACKS_M[0];
    // Four times its angle is the same for the normal of every side.
    let fourfold = |edge: &&Edge| {
        let twofold = edge.normal.rotate(edge.normal);
        twofold.rotate(twofold) * edge.length_m
    };
    let yaw = edges.iter().filter(faces_middle).map(fourfold).sum::<Point>().to_angle() / 4.0;
    let mut mask = Pose::new(middle.x, middle.y, yaw);
    for slack_m in SLACKS_M {
        let (mut stiffness, mut pull) = (DMat3::ZERO, DVec3::ZERO);
        for Contact { inwards, at, inside_m, weight, .. } in contacts(mask, edges, slack_m) {
            let lever = inwards.extend(at.perp_dot(inwards));
            let [x, y, yaw] = lever.to_array().map(|part| lever * part * weight);
            stiffness += DMat3::from_cols(x, y, yaw);
            pull += lever * inside_m * weight;
        }
        let shift = Some(stiffness.inverse() * pull).filter(|shift| shift.is_finite())?;
        mask = mask * Pose::new(shift.x, shift.y, shift.z);
    }
    is_outlined(mask, edges).then_some(mask)
}

fn is_outlined(mask: Pose, edges: &[&Edge]) -> bool {
    let mut sides = [0u8; 4];
    for Contact { side, inwards, at, .. } in contacts(mask, edges, SLACKS_M[3]) {
        sides[side] |= 1 << (PARTS * (0.5 + inwards.perp_dot(at) / Square::SIDE_M)) as u8;
    }
    let parts = sides.map(u8::count_ones);
    parts.iter().all(|count| *count >= LEAST_PARTS_A_SIDE)
        && parts.iter().sum::<u32>() >= LEAST_PARTS
}

fn read(mask: Pose, floor: &Floor) -> Option<(Square, Pose)> {
    // Points side by side lie in one row, where pixels are finest.
    let grey = |spot: Point| {
        let across = [-1.0, 0.0, 1.0].map(|side| Point::Y * side * SAMPLE_M);
        let greys = across.into_iter().map(|offset| floor.grey(mask * spot + offset));
        Some(greys.sum::<Option<f64>>()? / 3.0)
    };
    let white = grey(Point::ZERO).filter(|white| *white >= LEAST_WHITE)?;
    let mut shares = [0.0; 8];
    for (share, spot) in shares.iter_mut().zip(Square::spots()) {
        *share = grey(spot)? / white;
    }
    let (square, turns) = Square::read(dots(shares)?)?;
    Some((square, mask * Pose::new(0.0, 0.0, FRAC_PI_2 * f64::from(turns))))
}

/// One bit for each spot that is black, if their shares of white fall into two clear groups.
fn dots(shares: [f64; 8]) -> Option<u8> {
    let mut sorted = shares.map(|share| share.min(1.0));
    sorted.sort_by(f64::total_cmp);
    let &[dot, blank] =
        sorted.array_windows().max_by(|[a, b], [c, d]| (b - a).total_cmp(&(d - c)))?;
    let spread = (dot - sorted[0]).max(1.0 - blank);
    (dot < PALEST_DOT && blank - dot > LEAST_GAP.max(CLEARNESS * spread))
        .then(|| (0..8).map(|bit| u8::from(shares[bit] <= dot) << bit).sum())
}

/// Whether each of a square's dots has a rim, and little else inside it has an edge. A blank wall that fills
/// the picture lowers the threshold until noise makes an outline, and a dark corner of it can cover three spots.
fn explains(square: Square, pose: Pose, edges: &[&Edge]) -> bool {
    let (dots, unturn) = (Vec::from_iter(square.dots()), Point::from_angle(-pose.yaw));
    let (mut rims_m, mut stray_m) = (vec![0.0; dots.len()], 0.0);
    for edge in edges {
        let (at, normal) = (unturn.rotate(edge.at - pose.position()), unturn.rotate(edge.normal));
        let slack_m = SLACKS_M[3] + edge.pixel_m / 2.0;
        let is_on_rim = |dot: &Point| {
            (at.distance(*dot) - Square::DOT_M).abs() < slack_m && normal.dot(at - *dot) > 0.0
        };
        match dots.iter().position(is_on_rim) {
            Some(dot) => rims_m[dot] += edge.length_m,
            None if at.abs().max_element() < HALF_M - slack_m => stray_m += edge.length_m,
            None => {}
        }
    }
    stray_m < MOST_STRAY_M && rims_m.iter().all(|rim_m| *rim_m > LEAST_RIM_M)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::extract;
    use crate::painted::{CAMERA, FLOOR, WHITE, paint, square_at};

    #[test]
    fn every_square_is_read_with_its_pose_where_two_streets_cross() {
        for square in Square::all() {
            let number = f64::from(u32::from(square));
            let pose = Pose::new(0.62 + 0.02 * number, 0.02 * number - 0.15, 1.1 * number);
            let picture = paint(|at| {
                let is_tape = (pose.inverse() * at).abs().min_element() < Square::TAPE_M / 2.0;
                square_at(square, pose, at).unwrap_or(if is_tape { WHITE } else { FLOOR })
            });
            let [(read, seen)] = extract(&picture, CAMERA).squares[..] else {
                panic!("square {square} is not read once");
            };
            let error = pose.to(seen);
            assert_eq!(read, square);
            assert!(error.position().length() < 0.005 && error.yaw.abs() < 0.03, "{error:?}");
        }
    }

    #[test]
    fn pale_dots_and_shaded_blanks_are_read_but_spots_between_them_are_not() {
        assert_eq!(dots([0.6, 0.55, 0.62, 1.0, 1.0, 1.0, 1.0, 1.0]), Some(0b111));
        assert_eq!(dots([0.2, 0.15, 0.3, 0.72, 0.75, 0.9, 1.2, 1.3]), Some(0b111));
        assert_eq!(dots([0.4, 0.4, 0.4, 0.72, 0.74, 1.0, 1.0, 1.0]), None);
    }

    #[test]
    fn a_dark_bar_across_three_spots_is_no_square() {
        let picture = paint(|at| match (at - Point::new(0.7, 0.0)).to_array() {
            [x, y] if x.abs() < 0.075 && (0.035..0.075).contains(&y) => 0.1,
            [x, y] if x.abs().max(y.abs()) < HALF_M => WHITE,
            _ => FLOOR,
        });
        assert_eq!(extract(&picture, CAMERA).squares, []);
    }

    #[test]
    fn a_square_with_two_dots_hidden_is_not_taken_for_another() {
        let (square, pose) = (Square::try_from(15).unwrap(), Pose::new(0.7, 0.0, 0.0));
        let picture = paint(|at| match square_at(square, pose, at) {
            _ if at.x > 0.73 => WHITE,
            shade => shade.unwrap_or(FLOOR),
        });
        assert_eq!(extract(&picture, CAMERA).squares, []);
    }
}
