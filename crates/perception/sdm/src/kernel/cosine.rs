//! Cosines between many short rows of bytes and the variants of one query.
//!
//! A row's *score* is its greatest cosine to any variant, with a bonus for the variant and one for
//! the row, in units of [`COSINE_ONE`].

use std::array;

/// As many 16-bit sums as one AVX2 vector holds.
pub(crate) const MAX_VARIANTS: usize = 16;
/// The length of a row's direction, at which no value can overflow a byte.
const ROW_LENGTH: f32 = 127.0;
/// The length of a variant's, at which two products with a row's bytes cannot overflow 16 bits.
const VARIANT_LENGTH: f32 = 100.0;
pub(crate) const COSINE_ONE: f32 = ROW_LENGTH * VARIANT_LENGTH;
/// The byte for a value of zero.
pub(super) const ZERO: u8 = 128;
/// The bytes at the end of a row, which hold its bonus.
const BONUS_BYTES: usize = 2;

/// A vector of at most length 1, which is zero where a row has its bonus.
#[derive(Debug, Clone)]
pub(crate) struct Direction<const BYTES: usize>([f32; BYTES]);

/// A direction and a bonus, on whole cache lines.
#[derive(Debug, Clone)]
#[repr(C, align(64))]
pub(crate) struct Row<const BYTES: usize>(pub(super) [u8; BYTES]);

/// The directions and bonuses of 1 to [`MAX_VARIANTS`] variants.
pub(crate) struct Probe<const BYTES: usize> {
    variants: Vec<([i8; BYTES], i32)>,
    #[cfg(target_arch = "x86_64")]
    pub(super) interleaved: super::x86::Interleaved,
}

impl<const BYTES: usize> Direction<BYTES> {
    /// That of as many of the first values as a row has room for.
    pub(crate) fn of(values: &[f32]) -> Self {
        let values = &values[..BYTES - BONUS_BYTES];
        let length = values.iter().map(|value| value * value).sum::<f32>().sqrt();
        let gain = if length.is_normal() { length.recip() } else { 0.0 };
        let mut direction = [0.0; BYTES];
        direction.iter_mut().zip(values).for_each(|(own, value)| *own = value * gain);
        Self(direction)
    }

    pub(crate) fn mean(all: &[Self]) -> Self {
        let add = |sum: [f32; BYTES], next: &Self| array::from_fn(|n| sum[n] + next.0[n]);
        Self(all.iter().fold([0.0; BYTES], add).map(|sum| sum / all.len() as f32))
    }

    pub(crate) fn distance(&self, other: &Self) -> f32 {
        self.0.iter().zip(&other.0).map(|(a, b)| (a - b) * (a - b)).sum::<f32>().sqrt()
    }

    fn rounded(&self, length: f32) -> [i8; BYTES] {
        self.0.map(|value| (value * length + 0.5_f32.copysign(value)) as i8)
    }
}

impl<const BYTES: usize> Row<BYTES> {
    /// The bonus is in cosines, and is cut to about ±2.5.
    pub(crate) fn new(direction: &Direction<BYTES>, bonus: f32) -> Self {
        let mut bytes = direction.rounded(ROW_LENGTH).map(|value| ZERO.wrapping_add_signed(value));
        bytes[BYTES - BONUS_BYTES..].copy_from_slice(&((bonus * COSINE_ONE) as i16).to_le_bytes());
        Self(bytes)
    }

    pub(super) fn bonus(&self) -> i32 {
        i16::from_le_bytes([self.0[BYTES - 2], self.0[BYTES - 1]]).into()
    }
}

impl<const BYTES: usize> Probe<BYTES> {
    /// The bonuses are as a row's.
    pub(crate) fn new(variants: impl Iterator<Item = (Direction<BYTES>, f32)>) -> Self {
        let rounded = |(direction, bonus): (Direction<BYTES>, f32)| {
            (direction.rounded(VARIANT_LENGTH), i32::from((bonus * COSINE_ONE) as i16))
        };
        let variants: Vec<_> = variants.map(rounded).collect();
        Self {
            #[cfg(target_arch = "x86_64")]
            interleaved: super::x86::Interleaved::new(&variants),
            variants,
        }
    }

    /// A row's score on any CPU. Compilers turn the products into vector instructions.
    pub(super) fn score(&self, row: &Row<BYTES>) -> i32 {
        let values = row.0.map(|byte| byte.wrapping_sub(ZERO).cast_signed());
        let score = |(weights, bonus): &([i8; BYTES], i32)| {
            let products = values.iter().zip(weights).map(|(a, b)| i32::from(*a) * i32::from(*b));
            products.fold(*bonus, i32::wrapping_add)
        };
        self.variants.iter().map(score).max().unwrap_or_default() + row.bonus()
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::Kernel;

    /// From a single large value, which is nearest to overflowing, to many small ones.
    fn weighted<const BYTES: usize>(rng: &mut SmallRng) -> (Direction<BYTES>, f32) {
        let (mut values, used) = ([0.0; BYTES], [0, 1, 2, 4, BYTES][rng.random_range(0..5)]);
        values[..used].fill_with(|| rng.random_range(-1.0..1.0));
        (Direction::of(&values), rng.random_range(-2.0..2.0))
    }

    fn check<const BYTES: usize>(rng: &mut SmallRng) {
        for (variants, rows) in (1..=MAX_VARIANTS).zip(20..) {
            let variants: Vec<_> = (0..variants).map(|_| weighted::<BYTES>(rng)).collect();
            let stored: Vec<_> = (0..rows).map(|_| weighted::<BYTES>(rng)).collect();
            let rows: Vec<_> = stored.iter().map(|(it, bonus)| Row::new(it, *bonus)).collect();
            let probe = Probe::new(variants.iter().cloned());
            let scores: Vec<_> = rows.iter().map(|row| probe.score(row)).collect();
            for kernel in Kernel::supported() {
                assert_eq!(kernel.scores(&Vec::from_iter(&rows), &probe), scores, "{kernel}");
            }
            for ((row, row_bonus), score) in stored.iter().zip(scores) {
                let plain = variants.iter().map(|(variant, bonus)| {
                    row.0.iter().zip(variant.0).map(|(a, b)| a * b).sum::<f32>() + bonus + row_bonus
                });
                assert!((plain.fold(f32::MIN, f32::max) - score as f32 / COSINE_ONE).abs() < 0.02);
            }
        }
    }

    #[test]
    fn every_kernel_gives_the_same_scores_which_are_close_to_the_true_cosines() {
        let mut rng = SmallRng::seed_from_u64(1);
        check::<64>(&mut rng);
        check::<256>(&mut rng);
    }
}
