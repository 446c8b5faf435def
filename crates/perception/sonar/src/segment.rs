//! From the strengths of one beam to the ranges of what it met (section V-A).

use model::Ping;

/// Strengths are averaged over this share of a beam to either side, against speckle.
const SMOOTHING: f64 = 0.004;
/// An echo with less than this share of the beam's strongest has come round by another wall, or is a side lobe's.
const GHOST: f64 = 0.8;

/// What counts as an echo.
#[derive(Debug, Clone, Copy)]
pub struct Segmentation {
    /// The least strength, from 0 to 255.
    pub threshold: u8,
    /// Of two peaks that are nearer to each other than this, only the stronger counts.
    pub apart_m: f64,
}

impl Default for Segmentation {
    /// The threshold is that of the paper's authors, in the code that comes with their logs.
    fn default() -> Self {
        Self { threshold: 80, apart_m: 1.5 }
    }
}

/// A peak of a beam.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Echo {
    /// From the sonar.
    pub range_m: f64,
    /// From 0 to 255.
    pub strength: f64,
}

impl Segmentation {
    /// A beam's echoes, strongest first.
    pub fn echoes(self, Ping { bin_m, strengths, .. }: &Ping) -> Vec<Echo> {
        let (half, threshold) =
            ((SMOOTHING * strengths.len() as f64) as usize, self.threshold.into());
        let mean = |(first, bins): (usize, &[u8])| Echo {
            range_m: (first + half) as f64 * bin_m,
            strength: bins.iter().map(|bin| f64::from(*bin)).sum::<f64>() / bins.len() as f64,
        };
        // The transducer rings on after each ping.
        let quiet = strengths.windows(2 * half + 1).enumerate().map(mean);
        let smooth = Vec::from_iter(quiet.skip_while(|echo| echo.strength >= threshold));
        let is_peak = |[before, peak, after]: &&[Echo; 3]| {
            peak.strength >= threshold
                && before.strength < peak.strength
                && peak.strength >= after.strength
        };
        let mut peaks =
            Vec::from_iter(smooth.array_windows().filter(is_peak).map(|three| three[1]));
        peaks.sort_by(|a, b| b.strength.total_cmp(&a.strength));
        let mut echoes: Vec<Echo> = Vec::new();
        for peak in peaks.iter().take_while(|peak| peak.strength >= GHOST * peaks[0].strength) {
            if echoes.iter().all(|echo| (echo.range_m - peak.range_m).abs() >= self.apart_m) {
                echoes.push(*peak);
            }
        }
        echoes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ringing_a_twin_peak_and_a_ghost_are_passed_over() {
        let mut strengths = vec![20; 200];
        strengths[..12].fill(250);
        for (bin, strength) in [(50, 200), (54, 190), (100, 120), (150, 180)] {
            strengths[bin] = strength;
        }
        let ping = Ping { vehicle_from_beam: geometry::Pose::default(), bin_m: 0.125, strengths };
        let ranges =
            |ping| Vec::from_iter(Segmentation::default().echoes(ping).iter().map(|it| it.range_m));
        assert_eq!(ranges(&ping), [6.25, 18.75]);
        assert!(ranges(&Ping { strengths: Vec::new(), ..ping }).is_empty());
    }
}
