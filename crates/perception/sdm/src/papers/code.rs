//! How grey levels become address bytes, and how far apart addresses are.

/// A way to write grey levels, with its measure of distance.
#[derive(Debug, Clone)]
pub(super) struct Code {
    bytes: [u8; 256],
    /// Whether distance is the sum of absolute differences, rather than the number of unlike bits.
    is_arithmetic: bool,
}

impl Code {
    pub(super) fn arithmetic() -> Self {
        Self { is_arithmetic: true, ..Self::natural() }
    }

    pub(super) fn natural() -> Self {
        Self { bytes: std::array::from_fn(|grey| grey as u8), is_arithmetic: false }
    }

    /// Nine levels, written as that many ones, so that unlike bits count the levels between two greys.
    pub(super) fn sum() -> Self {
        let bytes = std::array::from_fn(|grey| ((1u16 << (grey * 9 / 256)) - 1) as u8);
        Self { bytes, is_arithmetic: false }
    }

    /// The bytes in the order of the reflected Gray code, so that neighbouring greys differ in one bit.
    pub(super) fn optimised() -> Self {
        Self { bytes: std::array::from_fn(|grey| (grey ^ (grey >> 1)) as u8), is_arithmetic: false }
    }

    pub(super) fn encode(&self, greys: &[u8]) -> Vec<u8> {
        greys.iter().map(|&grey| self.bytes[usize::from(grey)]).collect()
    }

    pub(super) fn distance(&self, a: &[u8], b: &[u8]) -> u32 {
        if self.is_arithmetic {
            return crate::distance(a, b);
        }
        let ((a_words, a_rest), (b_words, b_rest)) = (a.as_chunks(), b.as_chunks());
        let words = a_words
            .iter()
            .zip(b_words)
            .map(|(a, b)| (u64::from_ne_bytes(*a) ^ u64::from_ne_bytes(*b)).count_ones());
        words.sum::<u32>()
            + a_rest.iter().zip(b_rest).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>()
    }

    /// The mean distance between two greys that are at most this many levels apart.
    pub(super) fn mean_distance(&self, levels_apart: usize) -> f64 {
        let pairs = (0..256).flat_map(|a| (0..256).map(move |b| (a, b)));
        let (a, b): (Vec<u8>, Vec<u8>) = pairs
            .filter(|(a, b): &(usize, usize)| a.abs_diff(*b) <= levels_apart)
            .map(|(a, b)| (self.bytes[a], self.bytes[b]))
            .unzip();
        f64::from(self.distance(&a, &b)) / a.len() as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn apart(code: &Code, a: u8, b: u8) -> u32 {
        code.distance(&code.encode(&[a; 9]), &code.encode(&[b; 9])) / 9
    }

    #[test]
    fn bits_ignore_place_value_and_arithmetic_does_not() {
        let (bits, numbers) = (Code::natural(), Code::arithmetic());
        assert_eq!([apart(&bits, 0b0111, 0b1111), apart(&bits, 0b1110, 0b1111)], [1, 1]);
        assert_eq!([apart(&numbers, 0b0111, 0b1111), apart(&numbers, 0b1110, 0b1111)], [8, 1]);
    }

    #[test]
    fn the_sum_code_counts_levels() {
        assert_eq!([0, 29, 128, 255].map(|grey| apart(&Code::sum(), 0, grey)), [0, 1, 4, 8]);
    }

    #[test]
    fn the_optimised_code_keeps_every_grey_and_brings_near_ones_closer() {
        let optimised = Code::optimised();
        let mut bytes = optimised.bytes;
        bytes.sort_unstable();
        assert_eq!(bytes, Code::natural().bytes);
        assert!(optimised.mean_distance(16) < Code::natural().mean_distance(16));
    }
}
