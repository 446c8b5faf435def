//! The kernels for x86-64. Each takes addresses and variants of one length.

mod scores;

use std::arch::x86_64::{
    __m256i, __m512i, _MM_HINT_T0, _mm_prefetch, _mm256_add_epi64, _mm256_sad_epu8,
    _mm256_setzero_si256, _mm512_add_epi64, _mm512_loadu_si512, _mm512_reduce_add_epi64,
    _mm512_sad_epu8, _mm512_setzero_si512,
};

use bytemuck::cast;

use super::portable;
pub(super) use scores::{Interleaved, scores};

const LINE_BYTES: usize = 64;
type Line = [u8; LINE_BYTES];

/// How far ahead an address is fetched, which carries on where a CPU's own prefetcher stops at the
/// end of a page. Anything from 256 to 1,024 bytes measures the same.
const PREFETCH_BYTES: usize = 512;

#[target_feature(enable = "avx2")]
pub(super) fn avx2<const M: usize, const N: usize>(
    addresses: [&[u8]; M],
    variants: [&[u8]; N],
) -> [[u32; N]; M] {
    let count = addresses[0].len() / LINE_BYTES;
    let (rows, columns) = (lines(addresses, count), lines(variants, count));
    let mut totals = [[_mm256_setzero_si256(); N]; M];
    for at in 0..count {
        for (totals, row) in totals.iter_mut().zip(rows) {
            prefetch_beyond(&row[at]);
            let [a0, a1]: [__m256i; 2] = cast(row[at]);
            for (total, column) in totals.iter_mut().zip(columns) {
                let [b0, b1]: [__m256i; 2] = cast(column[at]);
                let sums = _mm256_add_epi64(_mm256_sad_epu8(a0, b0), _mm256_sad_epu8(a1, b1));
                *total = _mm256_add_epi64(*total, sums);
            }
        }
    }
    let mut sums = tails(addresses, variants);
    for (sum, total) in sums.as_flattened_mut().iter_mut().zip(totals.as_flattened()) {
        *sum = sum.wrapping_add(cast::<_, [u64; 4]>(*total).iter().sum::<u64>() as u32);
    }
    sums
}

#[target_feature(enable = "avx512bw")]
pub(super) fn avx512<const M: usize, const N: usize>(
    addresses: [&[u8]; M],
    variants: [&[u8]; N],
) -> [[u32; N]; M] {
    let count = addresses[0].len() / LINE_BYTES;
    let (rows, columns) = (lines(addresses, count), lines(variants, count));
    let mut totals = [[_mm512_setzero_si512(); N]; M];
    for at in 0..count {
        for (totals, row) in totals.iter_mut().zip(rows) {
            prefetch_beyond(&row[at]);
            let a = load(&row[at]);
            for (total, column) in totals.iter_mut().zip(columns) {
                *total = _mm512_add_epi64(*total, _mm512_sad_epu8(a, load(&column[at])));
            }
        }
    }
    let mut sums = tails(addresses, variants);
    for (sum, total) in sums.as_flattened_mut().iter_mut().zip(totals.as_flattened()) {
        *sum = sum.wrapping_add(_mm512_reduce_add_epi64(*total) as u32);
    }
    sums
}

/// Cutting all to one `count` lets the compiler drop the bounds checks from the loops.
#[inline(always)]
fn lines<const N: usize>(slices: [&[u8]; N], count: usize) -> [&[Line]; N] {
    let mut lines = [&[][..]; N];
    for (lines, slice) in lines.iter_mut().zip(slices) {
        *lines = &slice.as_chunks().0[..count];
    }
    lines
}

/// The distances over the bytes that do not fill a line.
#[inline(always)]
fn tails<const M: usize, const N: usize>(
    addresses: [&[u8]; M],
    variants: [&[u8]; N],
) -> [[u32; N]; M] {
    let start = addresses[0].len() / LINE_BYTES * LINE_BYTES;
    if start == addresses[0].len() {
        return [[0; N]; M];
    }
    addresses.map(|a| variants.map(|b| portable::sum(&a[start..], &b[start..])))
}

#[target_feature(enable = "avx512bw")]
#[allow(unsafe_code, reason = "a SIMD load")]
fn load(line: &Line) -> __m512i {
    // SAFETY: the reference covers the 64 bytes that are read, and this load needs no alignment.
    unsafe { _mm512_loadu_si512(line.as_ptr().cast()) }
}

#[target_feature(enable = "sse")]
fn prefetch_beyond(line: &Line) {
    _mm_prefetch::<_MM_HINT_T0>(line.as_ptr().wrapping_add(PREFETCH_BYTES).cast());
}
