//! Tying a return trip to its outward route, whose views look nothing like its own.

use geometry::{Point, Pose, Segment, wrap_angle};

use crate::{Route, Tie};

/// The two are laid side by side over this far before and after each tie.
const WINDOW_M: f64 = 2.0;
const TIE_EVERY_M: f64 = 1.0;
/// A shorter chord gives no direction.
const MIN_CHORD_M: f64 = 1.0;
/// How far a return trip may stray from the outward route, and by what share its length may differ.
const MAX_ASIDE_M: f64 = 0.6;
const LENGTH_SHARE: f64 = 0.12;
/// How far two teachers' headings may drift apart from one tie to the next.
const MAX_TWIST_RAD: f64 = 0.25;

/// Whether `back` retraces `out`, as far as their places and shapes show.
pub(crate) fn are_a_pair(out: &Route, back: &Route) -> bool {
    let ties = ties(out, back);
    let frames: Vec<Pose> = ties.iter().filter_map(|tie| tie.first_from_second).collect();
    let is_beside = |tie: &Tie| {
        let [here, there] = [(out, 0), (back, 1)]
            .map(|(route, end)| route.shape.pose(tie.ends[end].along_m).position());
        tie.first_from_second.is_some_and(|frame| here.distance(frame * there) < MAX_ASIDE_M)
    };
    out.from != out.to
        && (&out.from, &out.to) == (&back.to, &back.from)
        && (out.shape.length_m - back.shape.length_m).abs()
            < MAX_ASIDE_M + LENGTH_SHARE * out.shape.length_m
        && ties.iter().all(is_beside)
        && frames.array_windows().all(|[a, b]| wrap_angle(a.yaw - b.yaw).abs() < MAX_TWIST_RAD)
}

/// The spot of the other route of a pair that is beside this one.
pub(crate) fn opposite_m(route: &Route, along_m: f64, other: &Route) -> f64 {
    other.shape.length_m * (1.0 - along_m / route.shape.length_m.max(1e-9))
}

pub(crate) fn ties(out: &Route, back: &Route) -> Vec<Tie> {
    let count = (out.shape.length_m / TIE_EVERY_M).ceil().clamp(1.0, out.shape.last() as f64);
    let tie = |index: u32| {
        let along_m = out.shape.length_m * f64::from(index) / count;
        let window = [along_m - WINDOW_M, along_m + WINDOW_M];
        let chord = |route: &Route, [a, b]: [f64; 2]| {
            Segment::new(route.shape.pose(a).position(), route.shape.pose(b).position())
        };
        let frame =
            align(chord(out, window), chord(back, window.map(|m| opposite_m(out, m, back))))?;
        Some(Tie {
            ends: [out.at(along_m), back.at(opposite_m(out, along_m, back))],
            first_from_second: Some(frame),
        })
    };
    (0..=count as u32).filter_map(tie).collect()
}

/// The frame that lays the second chord on the first.
pub(crate) fn align(first: Segment, second: Segment) -> Option<Pose> {
    let frame = |chord: Segment| {
        let Point { x, y } = chord.at(0.5);
        (chord.length() >= MIN_CHORD_M).then(|| Pose::new(x, y, (chord.to - chord.from).to_angle()))
    };
    Some(frame(first)? * frame(second)?.inverse())
}
