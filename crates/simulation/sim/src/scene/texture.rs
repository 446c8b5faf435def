//! Patterns that repeat without a seam, at every level of detail.

use rand::RngExt;

use crate::Random;

const SIDE: usize = 256;

/// Brightness about a mean of zero, over a square that tiles the plane.
#[derive(Debug, Clone)]
pub(crate) struct Texture {
    period_m: f32,
    /// Each half the side of the one before.
    levels: Vec<Vec<Cell>>,
}

/// The square between four texels, as what bilinear interpolation needs: the first texel, the changes
/// across and down, and how the one changes along the other.
type Cell = [f32; 4];

/// One level of detail of a texture.
#[derive(Clone, Copy)]
pub(crate) struct Level<'a> {
    cells: &'a [Cell],
    side: usize,
    texels_per_m: f32,
}

impl Texture {
    pub(super) fn uniform() -> Self {
        Self::new(1.0, |_, _| 0.0)
    }

    /// Blotches of every size from 4 cm to half a metre.
    pub(super) fn clouds(random: &mut Random) -> Self {
        let octaves = [8, 16, 32, 64].map(|side: usize| {
            let texels: Vec<f32> =
                (0..side * side).map(|_| random.random_range(-0.5..0.5)).collect();
            (side, cells_of(&texels))
        });
        Self::new(3.0, |x, y| {
            let at = |(side, cells): &(usize, Vec<Cell>)| {
                Level { cells, side: *side, texels_per_m: *side as f32 / SIDE as f32 }
                    .at(x as f32, y as f32)
            };
            octaves.iter().map(at).sum()
        })
    }

    /// Half-metre tiles of slightly uneven shade, with dark joints.
    pub(super) fn tiles(random: &mut Random) -> Self {
        const TILE: usize = SIDE / 8;
        let shades: [[f32; 8]; 8] = random.random();
        Self::new(4.0, |x, y| match (x % TILE, y % TILE) {
            (0, _) | (_, 0) => -0.4,
            _ => 0.16 * (shades[y / TILE][x / TILE] - 0.5),
        })
    }

    fn new(period_m: f32, texel: impl Fn(usize, usize) -> f32) -> Self {
        let finest: Vec<f32> = (0..SIDE * SIDE).map(|i| texel(i % SIDE, i / SIDE)).collect();
        let halve = |level: &Vec<f32>| {
            let side = level.len().isqrt();
            let mean = |i: usize| {
                let corner = i / (side / 2) * 2 * side + i % (side / 2) * 2;
                [0, 1, side, side + 1].iter().map(|step| level[corner + step]).sum::<f32>() / 4.0
            };
            (side > 1).then(|| (0..level.len() / 4).map(mean).collect())
        };
        let levels = std::iter::successors(Some(finest), halve).map(|texels| cells_of(&texels));
        Self { period_m, levels: levels.collect() }
    }

    /// The level for a pixel that covers `footprint_m` of the surface.
    pub(crate) fn level(&self, footprint_m: f64) -> Level<'_> {
        let texels = (footprint_m as f32 / self.period_m * SIDE as f32) as usize;
        let index = (texels.max(1).ilog2() as usize).min(self.levels.len() - 1);
        let side = SIDE >> index;
        Level { cells: &self.levels[index], side, texels_per_m: side as f32 / self.period_m }
    }
}

fn cells_of(texels: &[f32]) -> Vec<Cell> {
    let side = texels.len().isqrt();
    let cell = |i: usize| {
        let texel = |right: usize, down: usize| {
            texels[(i / side + down) % side * side + (i + right) % side]
        };
        let (first, across, down) =
            (texel(0, 0), texel(1, 0) - texel(0, 0), texel(0, 1) - texel(0, 0));
        [first, across, down, texel(1, 1) - texel(0, 1) - across]
    };
    (0..texels.len()).map(cell).collect()
}

impl Level<'_> {
    /// The brightness at a point, interpolated between the four texels around it.
    #[inline]
    pub(crate) fn at(self, x_m: f32, y_m: f32) -> f32 {
        let ((x, right), (y, below)) = (self.split(x_m), self.split(y_m));
        let [first, across, down, twist] = self.cells[y * self.side + x];
        first + right * across + below * (down + right * twist)
    }

    /// A cell's index and the share of the way through it.
    #[inline]
    fn split(self, position_m: f32) -> (usize, f32) {
        // Adding 1.5 × 2⁴⁴ leaves the number in the low bits, in 256ths. That is far quicker than `floor`.
        const TO_FIXED_POINT: f64 = (3u64 << 43) as f64 - 0.5;
        let fixed = (f64::from(position_m * self.texels_per_m) + TO_FIXED_POINT).to_bits();
        ((fixed >> 8) as usize & (self.side - 1), f32::from(fixed as u8) / 256.0)
    }
}
