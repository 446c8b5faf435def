//! White tape and coded squares on the floor.

use std::ops::Range;

use geometry::{Point, Pose};
use model::Square;
use rand::RngExt;

use super::Rectangle;
use crate::Random;
use crate::world::{World, WorldError};

/// How long a gap in worn tape is.
const GAP_M: Range<f64> = 0.1..0.5;

/// A white rectangle.
#[derive(Debug, Clone)]
pub(crate) struct Marking {
    /// Of its middle.
    pub(crate) pose: Pose,
    /// In that frame.
    pub(crate) outline: Rectangle,
    /// The middles of its black dots, in the same.
    pub(crate) dots: Vec<Point>,
}

/// Squares come last, since they lie on top.
pub(super) fn markings(world: &World, random: &mut Random) -> Result<Vec<Marking>, WorldError> {
    let marking =
        |pose, size, dots| Marking { pose, outline: Rectangle::around(Point::ZERO, size), dots };
    let mut markings = Vec::new();
    for [from, to] in &world.tapes {
        let (from, to) = (world.place(from)?.pose().position(), world.place(to)?.pose().position());
        let start = Pose::new(from.x, from.y, (to - from).to_angle());
        markings.extend(pieces(from.distance(to), world.tape_wear, random).into_iter().map(
            |piece_m| {
                let middle = start * Pose::new(piece_m.start.midpoint(piece_m.end), 0.0, 0.0);
                marking(middle, Point::new(piece_m.end - piece_m.start, Square::TAPE_M), Vec::new())
            },
        ));
    }
    let squares = world.places.iter().filter_map(|place| Some((place.pose(), place.square?)));
    markings.extend(squares.map(|(pose, square)| {
        marking(pose, Point::splat(Square::SIDE_M), square.dots().collect())
    }));
    Ok(markings)
}

/// What is left of a street.
fn pieces(length_m: f64, wear: f64, random: &mut Random) -> Vec<Range<f64>> {
    let usual_m = GAP_M.start.midpoint(GAP_M.end) * (1.0 - wear) / wear;
    let (mut pieces, mut start_m) = (Vec::new(), 0.0);
    while start_m < length_m {
        let end_m = (start_m + usual_m * random.random_range(0.3..1.7)).min(length_m);
        pieces.push(start_m..end_m);
        start_m = end_m + random.random_range(GAP_M);
    }
    pieces
}
