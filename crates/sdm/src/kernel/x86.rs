//! The kernels for x86-64. Each takes variants of the address's length.

use std::arch::x86_64::{
    __m512i, _mm256_add_epi64, _mm256_sad_epu8, _mm256_setzero_si256, _mm512_add_epi64,
    _mm512_loadu_si512, _mm512_reduce_add_epi64, _mm512_sad_epu8, _mm512_setzero_si512,
};
use std::array;

use bytemuck::cast;

use super::portable;

#[target_feature(enable = "avx2")]
pub(super) fn avx2<const N: usize>(address: &[u8], variants: [&[u8]; N]) -> [u32; N] {
    let (vectors, rest) = address.as_chunks::<32>();
    let variant_vectors = variants.map(|variant| &variant.as_chunks::<32>().0[..vectors.len()]);
    let mut totals = [_mm256_setzero_si256(); N];
    for (at, vector) in vectors.iter().enumerate() {
        for (total, variant) in totals.iter_mut().zip(variant_vectors) {
            *total = _mm256_add_epi64(*total, _mm256_sad_epu8(cast(*vector), cast(variant[at])));
        }
    }
    array::from_fn(|n| {
        let total: u64 = cast::<_, [u64; 4]>(totals[n]).iter().sum();
        (total as u32).wrapping_add(portable::sum(rest, &variants[n][size_of_val(vectors)..]))
    })
}

#[target_feature(enable = "avx512bw")]
pub(super) fn avx512<const N: usize>(address: &[u8], variants: [&[u8]; N]) -> [u32; N] {
    let (vectors, rest) = address.as_chunks::<64>();
    let variant_vectors = variants.map(|variant| &variant.as_chunks::<64>().0[..vectors.len()]);
    let mut totals = [_mm512_setzero_si512(); N];
    for (at, vector) in vectors.iter().enumerate() {
        for (total, variant) in totals.iter_mut().zip(variant_vectors) {
            *total = _mm512_add_epi64(*total, _mm512_sad_epu8(load(vector), load(&variant[at])));
        }
    }
    array::from_fn(|n| {
        let total = _mm512_reduce_add_epi64(totals[n]);
        (total as u32).wrapping_add(portable::sum(rest, &variants[n][size_of_val(vectors)..]))
    })
}

#[target_feature(enable = "avx512bw")]
#[allow(unsafe_code, reason = "a SIMD load")]
fn load(bytes: &[u8; 64]) -> __m512i {
    // SAFETY: the reference covers the 64 bytes that are read, and this load needs no alignment.
    unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) }
}
