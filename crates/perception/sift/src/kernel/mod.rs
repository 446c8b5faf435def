//! Runs arithmetic in the widest instructions that the CPU has.
//!
//! The loops over pixels are plain Rust that is compiled once for each instruction set. The compiler
//! neither fuses nor reorders floating-point operations, so every kernel gives the same bits.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use crate::features::{DESCRIPTOR_BYTES, Descriptor};

/// Descriptors in a [`Block`]: as many 16-bit sums as fill four AVX2 registers.
pub(crate) const BLOCK: usize = 64;

/// Descriptors side by side, two bytes of each at a time, so that no sum crosses a vector's lanes.
pub(crate) type Block = [[[u8; 2]; BLOCK]; DESCRIPTOR_BYTES / 2];

/// Instructions that this CPU can run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Kernel(Instructions);

/// Private, so that a [`Kernel`] exists only for instructions that were detected.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// What every CPU of the target has: SSE2 on x86-64, NEON on aarch64.
    Portable,
}

impl Kernel {
    /// The fastest kernel for this CPU.
    pub(crate) fn detect() -> Self {
        Self::supported().next().unwrap_or(Self(Instructions::Portable))
    }

    /// Every kernel that this CPU can run, fastest first.
    pub(crate) fn supported() -> impl Iterator<Item = Self> {
        let detected = [
            #[cfg(target_arch = "x86_64")]
            is_x86_feature_detected!("avx2").then_some(Instructions::Avx2),
            Some(Instructions::Portable),
        ];
        detected.into_iter().flatten().map(Self)
    }

    /// Only what is inlined gets the instructions, so `work` and its loops need `#[inline(always)]`.
    #[allow(unsafe_code, reason = "calls into SIMD kernels")]
    pub(crate) fn run<T>(self, work: impl FnOnce() -> T) -> T {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `supported` is the only source of this value, and it detected AVX2.
            Instructions::Avx2 => unsafe { x86::run(work) },
            Instructions::Portable => work(),
        }
    }

    /// The dot product of a descriptor with each of a block.
    #[allow(unsafe_code, reason = "calls into SIMD kernels")]
    #[inline(always)]
    pub(crate) fn dots(self, descriptor: &Descriptor, block: &Block) -> [u16; BLOCK] {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `supported` is the only source of this value, and it detected AVX2.
            Instructions::Avx2 => unsafe { x86::dots(descriptor, block) },
            Instructions::Portable => portable::dots(descriptor, block),
        }
    }
}
