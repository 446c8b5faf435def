//! Pictures as addresses of the memory, close together for one place in any light.
//!
//! A picture is cut to a fixed angle ([`window`]), its edges are counted by orientation in a grid
//! of cells ([`edges`]), and the counts are normalised ([`pattern`]). An encoding holds that pattern,
//! one byte a value, and then some *ballast*.
//!
//! By absolute differences, an empty pattern is nearer to every scene than two scenes are to each
//! other, so a view of a plain wall would answer every query. Ballast grows as a pattern empties,
//! and puts the wall as far away as any unrelated scene.

mod edges;
mod pattern;
mod sketch;
#[cfg(test)]
mod tests;
mod tiles;
mod window;

use std::fmt;

use model::{Camera, Picture};

use edges::Edges;
use pattern::{MEAN_LEVEL, Pattern};
use window::Window;

/// Cells across, about 2° each. Coarser grids tell fewer places apart; finer ones gain nothing.
const COLUMNS: usize = 24;
/// Cells down.
const ROWS: usize = 16;
/// Orientations in half a turn.
const ORIENTATIONS: usize = 8;
type Cell = [f32; ORIENTATIONS];

const PATTERN_BYTES: usize = COLUMNS * ROWS * ORIENTATIONS;
const BALLAST_BYTES: usize = 128;
/// The byte for a level of zero.
const NEUTRAL: u8 = 128;
/// The sum of the sizes of a full pattern's levels.
const FULL: f32 = MEAN_LEVEL * PATTERN_BYTES as f32;
/// The distance between unrelated patterns over [`FULL`]: √2 for independent normal levels.
const UNRELATED: f32 = 1.4;

/// The shifts of a query, in cells across and down. They cover 9° of heading, or a step to the
/// side, and 2° of pitch, or a camera at another height.
#[rustfmt::skip]
const SHIFTS: [(isize, isize); 15] = [
    (0, 0), (-1, 0), (1, 0), (-2, 0), (2, 0), (-3, 0), (3, 0), (-4, 0), (4, 0),
    (0, -1), (-2, -1), (2, -1), (0, 1), (-2, 1), (2, 1),
];

/// A picture as an address of the memory.
#[derive(Clone, PartialEq, Eq)]
pub struct Encoding(Box<[u8; Self::BYTES]>);

impl Encoding {
    /// The length of every encoding: a whole number of cache lines.
    pub const BYTES: usize = PATTERN_BYTES + BALLAST_BYTES;

    /// Changes whenever a picture's bytes do. Encodings of two versions cannot be compared.
    pub const VERSION: u32 = 1;

    /// Encodes a picture of any size.
    ///
    /// Given the camera's horizontal field of view, this encodes the central 52° at 4:3, so that
    /// different cameras agree; whatever the camera does not see of that is left neutral. Without
    /// one, or with one that no pinhole camera has, it encodes the whole picture.
    pub fn of(picture: &Picture, field_of_view_rad: Option<f64>) -> Self {
        Self::of_pattern(&pattern_of(picture, field_of_view_rad))
    }

    /// Encodes what a known camera has straight ahead, whatever its tilt and distortion.
    pub fn of_camera(picture: &Picture, camera: &Camera) -> Self {
        let (ahead, field_of_view_rad) = crate::rectify_ahead(picture, camera);
        Self::of(&ahead, Some(field_of_view_rad))
    }

    /// The encoding whose [address](Self::as_bytes) this is, unless it has the wrong length.
    pub fn from_bytes(address: &[u8]) -> Option<Self> {
        Some(Self(Box::new(address.try_into().ok()?)))
    }

    /// The address.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_slice()
    }

    /// 0 for the same picture, and about 1 for unrelated scenes. No shift is tried.
    pub fn difference(&self, other: &Self) -> f32 {
        Self::difference_at(sdm::distance(self.as_bytes(), other.as_bytes()))
    }

    /// A distance in the memory, on the scale of [`Self::difference`].
    pub fn difference_at(distance: u32) -> f32 {
        distance as f32 / (UNRELATED * FULL)
    }

    /// This encoding at each shift of a [`Query`], with no shift first.
    pub fn variants(&self) -> Vec<Self> {
        SHIFTS.iter().map(|shift| self.shifted(*shift)).collect()
    }

    fn of_pattern(pattern: &Pattern) -> Self {
        let mut bytes = Box::new([NEUTRAL; Self::BYTES]);
        for (byte, level) in bytes.iter_mut().zip(&pattern.levels) {
            *byte = NEUTRAL.wrapping_add_signed(*level);
        }
        Self::with_ballast(bytes)
    }

    fn shifted(&self, (across, down): (isize, isize)) -> Self {
        const ROW_BYTES: usize = COLUMNS * ORIENTATIONS;
        let ahead = |shift: isize| shift.max(0).unsigned_abs();
        let (from, to) = (ahead(-across) * ORIENTATIONS, ahead(across) * ORIENTATIONS);
        let mut bytes = Box::new([NEUTRAL; Self::BYTES]);
        let sources = self.0[..PATTERN_BYTES].chunks_exact(ROW_BYTES).skip(ahead(-down));
        let rows = bytes[..PATTERN_BYTES].chunks_exact_mut(ROW_BYTES).skip(ahead(down));
        for (row, source) in rows.zip(sources) {
            row[to..ROW_BYTES - from].copy_from_slice(&source[from..ROW_BYTES - to]);
        }
        Self::with_ballast(bytes)
    }

    fn with_ballast(mut bytes: Box<[u8; Self::BYTES]>) -> Self {
        let (pattern, ballast) = bytes.split_at_mut(PATTERN_BYTES);
        let missing = FULL - sdm::distance(pattern, &[NEUTRAL; PATTERN_BYTES]) as f32;
        ballast.fill(((UNRELATED - 1.0) * missing / BALLAST_BYTES as f32).round() as u8);
        Self(bytes)
    }
}

impl fmt::Debug for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoding").finish_non_exhaustive()
    }
}

/// A picture encoded at several shifts, to find views that were taught from a slightly other pose.
#[derive(Debug, Clone)]
pub struct Query {
    variants: Vec<Encoding>,
    is_blank: bool,
}

impl Query {
    /// Encodes a picture as [`Encoding::of`] does, at every shift.
    pub fn of(picture: &Picture, field_of_view_rad: Option<f64>) -> Self {
        let pattern = pattern_of(picture, field_of_view_rad);
        Self { variants: Encoding::of_pattern(&pattern).variants(), is_blank: pattern.is_blank }
    }

    /// Encodes a picture as [`Encoding::of_camera`] does, at every shift.
    pub fn of_camera(picture: &Picture, camera: &Camera) -> Self {
        let (ahead, field_of_view_rad) = crate::rectify_ahead(picture, camera);
        Self::of(&ahead, Some(field_of_view_rad))
    }

    /// The query whose [encoding](Self::encoding) and [blankness](Self::is_blank) these are.
    pub fn of_encoding(encoding: &Encoding, is_blank: bool) -> Self {
        Self { variants: encoding.variants(), is_blank }
    }

    /// The addresses to search for. A view's distance is the least over them.
    pub fn variants(&self) -> Vec<&[u8]> {
        self.variants.iter().map(Encoding::as_bytes).collect()
    }

    /// The same variants, as encodings.
    pub fn encodings(&self) -> &[Encoding] {
        &self.variants
    }

    /// The picture's own encoding, with no shift.
    pub fn encoding(&self) -> &Encoding {
        &self.variants[0]
    }

    /// Whether the picture shows too little to be recognised: black, saturated, or a bare surface.
    pub fn is_blank(&self) -> bool {
        self.is_blank
    }
}

/// What [`Query::is_blank`] would say of the whole picture.
pub(crate) fn is_blank(picture: &Picture) -> bool {
    pattern_of(picture, None).is_blank
}

fn pattern_of(picture: &Picture, field_of_view_rad: Option<f64>) -> Pattern {
    if picture.is_empty() {
        return Pattern { levels: vec![0; PATTERN_BYTES], is_blank: true };
    }
    let window = Window::of(picture, field_of_view_rad);
    let mut pattern = Pattern::of(&Edges::of(&window));
    pattern.is_blank |= window.is_clipped();
    pattern
}
