//! Patterns that repeat without a seam, at every level of detail.

use rand::RngExt;

use crate::Random;

const SIDE: usize = 256;

/// Brightness about a mean of zero, over a square that tiles the plane.
#[derive(Debug)]
pub(crate) struct Texture {
    period_m: f32,
    /// Each half the side of the one before.
    levels: Vec<Vec<f32>>,
}

/// One level of detail of a texture.
#[derive(Clone, Copy)]
pub(crate) struct Level<'a> {
    texels: &'a [f32],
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
            (side, (0..side * side).map(|_| random.random_range(-0.5..0.5)).collect::<Vec<f32>>())
        });
        Self::new(3.0, |x, y| {
            let at = |(side, texels): &(usize, Vec<f32>)| {
                let level = Level { texels, side: *side, texels_per_m: *side as f32 / SIDE as f32 };
                level.at(x as f32, y as f32)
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
        Self { period_m, levels: std::iter::successors(Some(finest), halve).collect() }
    }

    /// The level for a pixel that covers `footprint_m` of the surface.
    pub(crate) fn level(&self, footprint_m: f64) -> Level<'_> {
        let texels = (footprint_m as f32 / self.period_m * SIDE as f32) as usize;
        let index = (texels.max(1).ilog2() as usize).min(self.levels.len() - 1);
        let side = SIDE >> index;
        Level { texels: &self.levels[index], side, texels_per_m: side as f32 / self.period_m }
    }
}

impl Level<'_> {
    /// The brightness at a point, interpolated between the four texels around it.
    pub(crate) fn at(self, x_m: f32, y_m: f32) -> f32 {
        let (x, right) = self.split(x_m);
        let (y, down) = self.split(y_m);
        let wrap = self.side - 1;
        let row = |y: usize| {
            let texel = |x: usize| self.texels[(y & wrap) * self.side + (x & wrap)];
            texel(x) + right * (texel(x.wrapping_add(1)) - texel(x))
        };
        row(y) + down * (row(y.wrapping_add(1)) - row(y))
    }

    /// A texel's index and the share of the way to the next, in fixed point, which needs no `floor`.
    fn split(self, position_m: f32) -> (usize, f32) {
        let fixed = (position_m * self.texels_per_m * 256.0) as i32 - 128;
        ((fixed >> 8) as usize, (fixed & 255) as f32 / 256.0)
    }
}
