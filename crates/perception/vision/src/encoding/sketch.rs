//! An encoding in a twelfth of its bytes, by which a search finds the views worth comparing.
//!
//! A sketch keeps every row, because shifts are mostly sideways and the heights of things tell
//! places apart. It pools columns into wide bands, which a shift changes little.

use std::array;

use sdm::{Reduction, Sketching};

use super::{COLUMNS, Encoding, ORIENTATIONS, PATTERN_BYTES, ROWS};

/// A sketch's bands are 13° wide. On rendered views, wider or narrower ones need longer shortlists.
const SKETCH_COLUMNS: usize = COLUMNS / 4;
/// An outline's bands are three times as wide as the greatest shift, so it needs no variants.
const OUTLINE_COLUMNS: usize = COLUMNS / 2;
/// Every other orientation is kept, and takes in half of each one beside it.
const KEPT_ORIENTATIONS: usize = ORIENTATIONS / 2;

impl Encoding {
    /// What an [`sdm::Index`] of encodings needs. The scouts are the [variants](Self::variants) with
    /// no shift and with half a band's shift to each side.
    pub const SKETCHING: Sketching = Sketching {
        outline: in_bands::<OUTLINE_COLUMNS>(),
        sketch: in_bands::<SKETCH_COLUMNS>(),
        scouts: &[0, 5, 6],
    };
}

const fn in_bands<const WIDTH: usize>() -> Reduction {
    Reduction { bytes: ROWS * (COLUMNS / WIDTH) * KEPT_ORIENTATIONS, draw: draw::<WIDTH> }
}

fn draw<const WIDTH: usize>(address: &[u8], short: &mut [u8]) {
    let (cells, _) = address[..address.len().min(PATTERN_BYTES)].as_chunks();
    for (pooled, band) in short.as_chunks_mut().0.iter_mut().zip(cells.as_chunks().0) {
        *pooled = pool::<WIDTH>(band);
    }
}

fn pool<const WIDTH: usize>(band: &[[u8; ORIENTATIONS]; WIDTH]) -> [u8; KEPT_ORIENTATIONS] {
    let weight = 4 * WIDTH as u16;
    let sums: [u16; ORIENTATIONS] =
        array::from_fn(|o| band.iter().map(|cell| u16::from(cell[o])).sum());
    array::from_fn(|kept| {
        let [before, own, after] =
            [ORIENTATIONS - 1, 0, 1].map(|n| sums[(2 * kept + n) % ORIENTATIONS]);
        ((before + 2 * own + after + weight / 2) / weight) as u8
    })
}

#[cfg(test)]
mod tests {
    use super::super::SHIFTS;
    use super::*;

    #[test]
    fn the_scouts_are_half_a_band_apart() {
        let half = SKETCH_COLUMNS as isize / 2;
        let shifts: Vec<_> = Encoding::SKETCHING.scouts.iter().map(|&n| SHIFTS[n]).collect();
        assert_eq!(shifts, [(0, 0), (-half, 0), (half, 0)]);
    }

    #[test]
    fn an_edge_shows_only_in_its_own_band_and_the_orientations_beside_it() {
        let (mut address, mut sketch) =
            ([0; Encoding::BYTES], [0; Encoding::SKETCHING.sketch.bytes]);
        address[PATTERN_BYTES - 1] = 240;
        draw::<SKETCH_COLUMNS>(&address, &mut sketch);
        let (rest, last_band) = sketch.split_last_chunk().unwrap();
        assert_eq!(last_band, &[10, 0, 0, 10]);
        assert!(rest.iter().all(|byte| *byte == 0));
    }
}
