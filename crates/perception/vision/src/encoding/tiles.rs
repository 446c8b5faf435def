//! An encoding cut into parts of the picture, so that each part can find a shift of its own.

use super::{BALLAST_BYTES, COLUMNS, Encoding, ORIENTATIONS, PATTERN_BYTES, ROWS};

/// A tile's cells across, about 13°. Smaller tiles match by chance; larger ones straddle depths.
const TILE_COLUMNS: usize = 6;
/// A tile's cells down.
const TILE_ROWS: usize = 4;
const TILE_ROW_BYTES: usize = TILE_COLUMNS * ORIENTATIONS;
const ACROSS: usize = COLUMNS / TILE_COLUMNS;
const DOWN: usize = ROWS / TILE_ROWS;

impl Encoding {
    /// How many tiles there are. The last holds the ballast.
    pub const TILES: usize = ACROSS * DOWN + 1;

    /// The length of every tile.
    pub const TILE_BYTES: usize = TILE_ROWS * TILE_ROW_BYTES;

    /// The same bytes, regrouped. The distances of two encodings' tiles add up to their own.
    pub fn tiles(&self) -> [[u8; Self::TILE_BYTES]; Self::TILES] {
        let (pattern, ballast) = self.as_bytes().split_at(PATTERN_BYTES);
        let mut tiles = [[0; Self::TILE_BYTES]; Self::TILES];
        for (index, bytes) in pattern.chunks_exact(TILE_ROW_BYTES).enumerate() {
            let (row, across) = (index / ACROSS, index % ACROSS);
            let tile = &mut tiles[row / TILE_ROWS * ACROSS + across];
            tile[row % TILE_ROWS * TILE_ROW_BYTES..][..TILE_ROW_BYTES].copy_from_slice(bytes);
        }
        tiles[Self::TILES - 1][..BALLAST_BYTES].copy_from_slice(ballast);
        tiles
    }
}
