//! Dot products for any CPU.

use super::{BLOCK, Block};
use crate::features::Descriptor;

pub(super) fn dots(descriptor: &Descriptor, block: &Block) -> [u16; BLOCK] {
    let mut sums = [0; BLOCK];
    for (&[a, b], row) in descriptor.as_chunks().0.iter().zip(block) {
        for (sum, &pair) in sums.iter_mut().zip(row) {
            // Read as one word, the pair needs no shuffle.
            let pair = u16::from_le_bytes(pair);
            *sum += u16::from(a) * (pair & 0xff) + u16::from(b) * (pair >> 8);
        }
    }
    sums
}
