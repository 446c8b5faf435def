//! The kernel for 64-bit ARM.

use std::arch::aarch64::{
    uint8x16_t, vabdq_u8, vaddvq_u32, vdupq_n_u32, vld1q_u8, vpadalq_u16, vpaddlq_u8,
};

use super::portable;

/// The distance between two addresses of one length.
#[target_feature(enable = "neon")]
pub(super) fn sum(a: &[u8], b: &[u8]) -> u32 {
    let (a_vectors, a_rest) = a.as_chunks::<16>();
    let (b_vectors, b_rest) = b.as_chunks::<16>();
    let mut total = vdupq_n_u32(0);
    for (a, b) in a_vectors.iter().zip(b_vectors) {
        total = vpadalq_u16(total, vpaddlq_u8(vabdq_u8(load(a), load(b))));
    }
    vaddvq_u32(total).wrapping_add(portable::sum(a_rest, b_rest))
}

#[target_feature(enable = "neon")]
#[allow(unsafe_code, reason = "a SIMD load")]
fn load(bytes: &[u8; 16]) -> uint8x16_t {
    // SAFETY: the reference covers the 16 bytes that are read, and this load needs no alignment.
    unsafe { vld1q_u8(bytes.as_ptr()) }
}
