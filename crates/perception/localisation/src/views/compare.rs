//! How much a picture differs from each view of a route, as a whole and tile by tile.
//!
//! A turn shifts a whole picture, but a step aside shifts near things more than far ones. Letting
//! each tile choose its own shift allows for that. It also lets more match by chance, so the two
//! comparisons are averaged, which does better than either.

use sdm::Memory;
use vision::Encoding;

type Tile = [u8; Encoding::TILE_BYTES];
type Tiles = [Tile; Encoding::TILES];

/// The bytes that are compared at once. A tile is a whole number of them.
const VECTOR_BYTES: usize = 32;
const _: () = assert!(Encoding::TILE_BYTES.is_multiple_of(VECTOR_BYTES));
/// The only sequence in the memory of whole views.
const WHOLE: u64 = 0;

/// A picture's variants, whole and in tiles.
pub(super) struct Probe<'a> {
    whole: Vec<&'a [u8]>,
    tiles: Vec<Tiles>,
}

impl<'a> Probe<'a> {
    pub(super) fn new(variants: &'a [Encoding]) -> Self {
        Self {
            whole: variants.iter().map(Encoding::as_bytes).collect(),
            tiles: variants.iter().map(Encoding::tiles).collect(),
        }
    }
}

/// A picture's differences from each view, on the scale of [`Encoding::difference`].
pub(super) struct Differences {
    /// At the best shift of the whole picture.
    pub(super) rigid: Vec<f32>,
    /// The mean of that and the difference at each tile's best shift.
    pub(super) tolerant: Vec<f32>,
}

/// The views of one route.
#[derive(Debug, Clone)]
pub(super) struct Views {
    whole: Memory,
    tiles: Vec<Tiles>,
}

impl Views {
    pub(super) fn new(encodings: &[Encoding]) -> Result<Self, sdm::Error> {
        let Probe { whole: addresses, tiles } = Probe::new(encodings);
        let mut whole = Memory::new(Encoding::BYTES);
        whole.insert(WHOLE, &addresses.concat())?;
        Ok(Self { whole, tiles })
    }

    pub(super) fn compare(&self, probe: &Probe) -> Differences {
        let rigid = self.whole.distances(WHOLE, 0..self.tiles.len(), &probe.whole);
        let mean = |(rigid, view)| (rigid + tiled_distance(view, &probe.tiles)) / 2;
        let tolerant = rigid.iter().zip(&self.tiles).map(mean);
        Differences {
            tolerant: tolerant.map(Encoding::difference_at).collect(),
            rigid: rigid.into_iter().map(Encoding::difference_at).collect(),
        }
    }
}

fn tiled_distance(view: &Tiles, variants: &[Tiles]) -> u32 {
    let least = |n| variants.iter().map(|variant| distance(&view[n], &variant[n])).min();
    (0..Encoding::TILES).filter_map(least).sum()
}

/// A tile is too short to repay a call to the memory's kernels. In this form, the compiler uses
/// the CPU's own instruction for sums of absolute differences.
fn distance(a: &Tile, b: &Tile) -> u32 {
    let vector = |(a, b): (&[u8; VECTOR_BYTES], &[u8; VECTOR_BYTES])| {
        (0..VECTOR_BYTES).map(|n| u32::from(a[n].abs_diff(b[n]))).sum::<u32>()
    };
    a.as_chunks().0.iter().zip(b.as_chunks().0).map(vector).sum()
}
