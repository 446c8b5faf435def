//! A Kalman filter for the range of one sonar, and the rate at which that changes.

/// The standard deviations of an echo, and of the acceleration that gusts and motors give in one second.
const ECHO_M: f64 = 0.015;
const ACCELERATION: f64 = 0.15;
/// An echo this many standard deviations off is of something else.
const GATE: f64 = 5.0;
/// So many echoes must agree before they are believed, at first and after a jump such as a table's edge.
const AGREEING: u32 = 4;
/// A range is forgotten after this long without an echo.
const MEMORY_S: f64 = 1.0;

/// A range, and how fast it grows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Range {
    pub(super) metres: f64,
    pub(super) rate: f64,
}

#[derive(Debug, Clone, Copy)]
struct Track {
    range: Range,
    /// The variance of the range, its covariance with the rate, and the variance of the rate.
    doubt: [f64; 3],
    time_s: f64,
    echoes: u32,
}

impl Track {
    fn new(time_s: f64, metres: f64) -> Self {
        Self {
            range: Range { metres, rate: 0.0 },
            doubt: [ECHO_M.powi(2), 0.0, 0.1],
            time_s,
            echoes: 1,
        }
    }

    fn at(self, time_s: f64) -> Option<Range> {
        let (Range { metres, rate }, step_s) = (self.range, time_s - self.time_s);
        (step_s < MEMORY_S).then_some(Range { metres: metres + rate * step_s, rate })
    }

    /// `None` if the echo is not of this.
    fn with(self, time_s: f64, echo_m: f64) -> Option<Self> {
        let (Range { metres, rate }, step_s) = (self.at(time_s)?, time_s - self.time_s);
        let ([of_range, shared, of_rate], noise) = (self.doubt, ACCELERATION.powi(2) * step_s);
        let of_range = of_range + step_s * (2.0 * shared + step_s * (of_rate + noise / 3.0));
        let (shared, of_rate) = (shared + step_s * (of_rate + noise / 2.0), of_rate + noise);
        let (surprise, variance) = (echo_m - metres, of_range + ECHO_M.powi(2));
        let (gain, rate_gain) = (of_range / variance, shared / variance);
        (surprise.powi(2) < GATE.powi(2) * variance).then_some(Self {
            range: Range { metres: metres + gain * surprise, rate: rate + rate_gain * surprise },
            doubt: [of_range * (1.0 - gain), shared * (1.0 - gain), of_rate - rate_gain * shared],
            time_s,
            echoes: self.echoes.saturating_add(1),
        })
    }
}

#[derive(Debug, Default)]
pub(super) struct Ranger {
    believed: Option<Track>,
    /// A track of the latest echoes in a row that do not fit the believed one.
    rival: Option<Track>,
}

impl Ranger {
    pub(super) fn handle_echo(&mut self, time_s: f64, echo_m: f64) {
        if let Some(track) = self.believed.and_then(|track| track.with(time_s, echo_m)) {
            return *self = Self { believed: Some(track), rival: None };
        }
        let rival = self.rival.and_then(|track| track.with(time_s, echo_m));
        self.rival = Some(rival.unwrap_or(Track::new(time_s, echo_m)));
        self.believed = self.rival.take_if(|track| track.echoes >= AGREEING).or(self.believed);
    }

    pub(super) fn range(&self, time_s: f64) -> Option<Range> {
        self.believed?.at(time_s)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_echo_is_ignored_a_table_is_believed_and_silence_is_noticed() {
        let mut ranger = Ranger::default();
        for tick in 0..60 {
            let time_s = f64::from(tick) / 10.0;
            let truth_m = 1.0 + 0.2 * time_s - if tick >= 40 { 0.7 } else { 0.0 };
            ranger.handle_echo(time_s, if tick == 20 { 0.3 } else { truth_m });
            if matches!(tick, 10..40 | 50..) {
                let Range { metres, rate } = ranger.range(time_s).unwrap();
                assert!((metres - truth_m).abs() < 0.01 && (rate - 0.2).abs() < 0.02, "at {tick}");
            }
        }
        assert_eq!(ranger.range(7.0), None);
    }
}
