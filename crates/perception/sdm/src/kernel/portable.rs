//! The kernel for any CPU, and for the bytes that do not fill a vector.

/// The width of the narrowest common vector, at which compilers recognise the sum.
const LANES: usize = 16;

/// The distance between two addresses of one length.
#[inline]
pub(super) fn sum(a: &[u8], b: &[u8]) -> u32 {
    let (a_vectors, a_rest) = a.as_chunks::<LANES>();
    let (b_vectors, b_rest) = b.as_chunks::<LANES>();
    let sums = a_vectors.iter().zip(b_vectors).map(|(a, b)| short_sum(a, b));
    sums.fold(short_sum(a_rest, b_rest), u32::wrapping_add)
}

#[inline]
fn short_sum(a: &[u8], b: &[u8]) -> u32 {
    a.iter().zip(b).map(|(a, b)| u32::from(a.abs_diff(*b))).sum()
}
