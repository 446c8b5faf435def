//! How lanes and walls lie to each other.

use geometry::{Point, Segment};

/// The gap that is made in a wall where a lane runs through it: the width of a hospital's door.
const GAP_M: f64 = 1.2;
/// Shorter pieces of wall are dropped.
const SPLINTER_M: f64 = 1e-3;

/// How far along each of two segments they cross, from 0 to 1.
pub(crate) fn crossing(first: Segment, second: Segment) -> Option<[f64; 2]> {
    let (own, other, apart) =
        (first.to - first.from, second.to - second.from, second.from - first.from);
    let shares = [apart.perp_dot(other), apart.perp_dot(own)].map(|it| it / own.perp_dot(other));
    shares.iter().all(|share| (0.0..=1.0).contains(share)).then_some(shares)
}

/// The least metres between two segments.
pub(crate) fn gap_m(first: Segment, second: Segment) -> f64 {
    let ends = [(first, second.from), (first, second.to), (second, first.from), (second, first.to)];
    let gap_m = ends.into_iter().map(|(line, at)| line.distance(at)).fold(f64::INFINITY, f64::min);
    if crossing(first, second).is_some() { 0.0 } else { gap_m }
}

/// What is left of a wall without some gaps, each given by the shares of its ends.
pub(crate) fn without(wall: Segment, mut gaps: Vec<[f64; 2]>) -> Vec<Segment> {
    gaps.iter_mut().for_each(|gap| gap.sort_by(f64::total_cmp));
    gaps.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let (mut pieces, mut done) = (Vec::new(), 0.0);
    for [from, to] in gaps.into_iter().chain([[1.0, 1.0]]) {
        if (from - done) * wall.length() > SPLINTER_M {
            pieces.push(Segment::new(wall.at(done), wall.at(from)));
        }
        done = to.max(done);
    }
    pieces
}

/// Opens each wall where a lane runs through it, since whoever drew the lane knew of a way. Also gives those spots.
pub(crate) fn opened(walls: &[Segment], lanes: &[Segment]) -> (Vec<Segment>, Vec<Point>) {
    let (mut pieces, mut spots) = (Vec::new(), Vec::new());
    for wall in walls {
        let shares = Vec::from_iter(lanes.iter().filter_map(|it| Some(crossing(*wall, *it)?[0])));
        let half = GAP_M / 2.0 / wall.length();
        spots.extend(shares.first().map(|share| wall.at(*share)));
        pieces.extend(without(*wall, shares.iter().map(|it| [it - half, it + half]).collect()));
    }
    (pieces, spots)
}
