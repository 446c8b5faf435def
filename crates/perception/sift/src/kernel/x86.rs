//! The kernels for x86-64.

use std::arch::x86_64::{
    __m256i, _mm256_add_epi16, _mm256_maddubs_epi16, _mm256_set1_epi16, _mm256_setzero_si256,
};

use bytemuck::cast;

use super::{BLOCK, Block};
use crate::features::Descriptor;

const VECTORS: usize = BLOCK / 16;

#[target_feature(enable = "avx2")]
pub(super) fn run<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// The multiplication reads one side as signed, which is exact because no byte exceeds 127.
#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn dots(descriptor: &Descriptor, block: &Block) -> [u16; BLOCK] {
    let mut sums = [_mm256_setzero_si256(); VECTORS];
    for (&pair, &row) in descriptor.as_chunks().0.iter().zip(block) {
        let pair = _mm256_set1_epi16(i16::from_le_bytes(pair));
        for (sum, others) in sums.iter_mut().zip(cast::<_, [__m256i; VECTORS]>(row)) {
            *sum = _mm256_add_epi16(*sum, _mm256_maddubs_epi16(pair, others));
        }
    }
    cast(sums)
}
