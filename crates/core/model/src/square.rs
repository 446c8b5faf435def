//! The coded squares that mark the crossings of floor tape, after Cherubini et al. (2007).

use std::fmt;

use geometry::Point;
use serde::{Deserialize, Serialize};

/// One bit for each of the eight spots around a square's border, counter-clockwise from straight ahead.
///
/// Each has an odd number of dots. So none looks the same after a quarter or a half turn, and one dot that is
/// misread leaves an even number, which is no square at all.
const CODES: [u8; Square::COUNT as usize] = [
    0b0000_0111,
    0b0000_1011,
    0b0000_1101,
    0b0000_1110,
    0b0001_0011,
    0b0001_0101,
    0b0001_0110,
    0b0001_1001,
    0b0001_1010,
    0b0010_0011,
    0b0010_0101,
    0b0010_0110,
    0b0010_1001,
    0b0010_1010,
    0b0001_1111,
];
/// From the middle of a square to its rows of dots.
const PITCH_M: f64 = 0.054;

/// A white square with black dots, numbered from 1. Its x axis is the way that its printed arrow points.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
pub struct Square(u8);

/// A number that no square has.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("squares are numbered from 1 to {}, so there is no square {}", Square::COUNT, .0)]
pub struct BadSquare(u32);

impl Square {
    /// How many there are.
    pub const COUNT: u8 = 15;
    /// Its side, which fits both A4 and Letter paper.
    pub const SIDE_M: f64 = 0.18;
    /// The radius of a dot.
    pub const DOT_M: f64 = 0.019;
    /// The width of the tape between squares.
    pub const TAPE_M: f64 = 0.05;

    /// Every one, in order.
    pub fn all() -> impl Iterator<Item = Self> {
        (1..=Self::COUNT).map(Self)
    }

    /// Where a dot can be, in the order of a code's bits.
    pub fn spots() -> [Point; 8] {
        [[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]]
            .map(|[x, y]| Point::new(x.into(), y.into()) * PITCH_M)
    }

    /// Where this square's dots are.
    pub fn dots(self) -> impl Iterator<Item = Point> {
        let spots = Self::spots().into_iter().enumerate();
        spots.filter(move |(bit, _)| self.code() >> bit & 1 == 1).map(|(_, spot)| spot)
    }

    /// The square that has dots at these spots, and how many quarter turns to the left it lies.
    pub fn read(dots: u8) -> Option<(Self, u32)> {
        let turned = Self::all().flat_map(|square| (0..4).map(move |turns| (square, turns)));
        turned.into_iter().find(|(square, turns)| square.code().rotate_left(2 * turns) == dots)
    }

    fn code(self) -> u8 {
        CODES[usize::from(self.0 - 1)]
    }
}

impl TryFrom<u32> for Square {
    type Error = BadSquare;

    fn try_from(number: u32) -> Result<Self, BadSquare> {
        Self::all().find(|square| u32::from(*square) == number).ok_or(BadSquare(number))
    }
}

impl From<Square> for u32 {
    fn from(square: Square) -> Self {
        square.0.into()
    }
}

impl fmt::Display for Square {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_square_is_read_at_every_turn_and_none_with_one_dot_wrong() {
        for (square, turns) in Square::all().flat_map(|square| [0, 1, 2, 3].map(|n| (square, n))) {
            let dots = square.code().rotate_left(2 * turns);
            assert_eq!(Square::read(dots), Some((square, turns)));
            assert!((0..8).all(|bit| Square::read(dots ^ 1 << bit).is_none()));
        }
    }
}
