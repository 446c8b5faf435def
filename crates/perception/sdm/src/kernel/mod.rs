//! Sums of absolute differences, and cosines, in the widest instructions that the CPU has.

mod cosine;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::borrow::Borrow;
use std::fmt;

pub(crate) use cosine::{COSINE_ONE, Direction, MAX_VARIANTS, Probe, Row};

/// A way to compute distances that this CPU can run. All kernels give the same answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Kernel(Instructions);

/// Private, so that a [`Kernel`] exists only for instructions that were detected.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Portable,
}

/// The sum of absolute differences of two addresses, over the length of the shorter.
///
/// Exact for up to 16 MiB, beyond which the sum may wrap.
pub fn distance(a: &[u8], b: &[u8]) -> u32 {
    let shared = a.len().min(b.len());
    let [[sum]] = Kernel::detect().sums([&a[..shared]], [&b[..shared]]);
    sum
}

impl Kernel {
    /// The fastest kernel for this CPU.
    pub fn detect() -> Self {
        Self::supported().next().unwrap_or(Self(Instructions::Portable))
    }

    /// Every kernel that this CPU can run, fastest first.
    pub fn supported() -> impl Iterator<Item = Self> {
        let detected = [
            #[cfg(target_arch = "x86_64")]
            is_x86_feature_detected!("avx512bw").then_some(Instructions::Avx512),
            #[cfg(target_arch = "x86_64")]
            is_x86_feature_detected!("avx2").then_some(Instructions::Avx2),
            #[cfg(target_arch = "aarch64")]
            std::arch::is_aarch64_feature_detected!("neon").then_some(Instructions::Neon),
            Some(Instructions::Portable),
        ];
        detected.into_iter().flatten().map(Self)
    }

    /// The distance from each of `M` addresses to each of `N` variants, all of one length.
    ///
    /// A vector that has been loaded serves a whole row or column of the answer.
    #[allow(unsafe_code, reason = "calls into SIMD kernels")]
    pub(crate) fn sums<const M: usize, const N: usize>(
        self,
        addresses: [&[u8]; M],
        variants: [&[u8]; N],
    ) -> [[u32; N]; M] {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `supported` is the only source of this value, and it detected AVX-512BW.
            Instructions::Avx512 => unsafe { x86::avx512(addresses, variants) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `supported` is the only source of this value, and it detected AVX2.
            Instructions::Avx2 => unsafe { x86::avx2(addresses, variants) },
            #[cfg(target_arch = "aarch64")]
            // SAFETY: `supported` is the only source of this value, and it detected NEON.
            Instructions::Neon => addresses.map(|a| variants.map(|b| unsafe { neon::sum(a, b) })),
            Instructions::Portable => addresses.map(|a| variants.map(|b| portable::sum(a, b))),
        }
    }

    /// The [score](cosine) of each row.
    #[cfg_attr(target_arch = "x86_64", allow(unsafe_code, reason = "calls into a SIMD kernel"))]
    pub(crate) fn scores<const BYTES: usize>(
        self,
        rows: &[impl Borrow<Row<BYTES>>],
        probe: &Probe<BYTES>,
    ) -> Vec<i32> {
        #[cfg(target_arch = "x86_64")]
        if matches!(self.0, Instructions::Avx512 | Instructions::Avx2) {
            // SAFETY: `supported` is the only source of these values. It detected AVX2, or AVX-512BW,
            // which implies it.
            return unsafe { x86::scores(rows, &probe.interleaved) };
        }
        rows.iter().map(|row| probe.score(row.borrow())).collect()
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self.0 {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => "avx2",
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => "neon",
            Instructions::Portable => "portable",
        })
    }
}
