//! Finding the range that stands for "no echo" in a laser's log, which few logs state.
//!
//! Real ranges thin out towards the laser's reach. The code is one exact value that is far commoner than those just
//! below it, with next to nothing beyond it. Some lasers have several, close together.

/// Longer ranges are no echoes in any case. Logs have 50.0, 81.83 and 81.91.
pub const LONGEST_M: f64 = 49.9;
/// A code occurs at least this often, and this many times as often as the ranges below it usually do.
const LEAST_COUNT: u64 = 10;
const EXCESS: u64 = 5;
const COMPARED_RANGES: usize = 40;
/// Codes lie within this share of each other.
const SPREAD: f64 = 0.003;

/// How often each range has occurred, in whole millimetres.
#[derive(Debug, Clone, Default)]
pub struct RangeCounts(Vec<u64>);

impl RangeCounts {
    /// Takes any number.
    pub fn count(&mut self, range_m: f64) {
        if (0.0..LONGEST_M).contains(&range_m) {
            let millimetres = (1000.0 * range_m).round() as usize;
            self.0.resize(self.0.len().max(millimetres + 1), 0);
            self.0[millimetres] += 1;
        }
    }

    /// The lowest code, if there is one below [`LONGEST_M`].
    pub fn code_m(&self) -> Option<f64> {
        let seen =
            Vec::from_iter(self.0.iter().copied().enumerate().filter(|(_, count)| *count > 0));
        let mut from_here_on = self.0.clone();
        (1..from_here_on.len()).rev().for_each(|at| from_here_on[at - 1] += from_here_on[at]);
        let is_code = |&index: &usize| {
            let (millimetres, count) = seen[index];
            let beyond =
                from_here_on.get((millimetres as f64 * (1.0 + SPREAD)) as usize + 1).unwrap_or(&0);
            let usual = || {
                let mut below = Vec::from_iter(
                    seen[index.saturating_sub(COMPARED_RANGES)..index].iter().map(|it| it.1),
                );
                below.sort_unstable();
                below[3 * below.len() / 4]
            };
            count >= LEAST_COUNT && 20 * beyond < count && count > EXCESS * usual()
        };
        (1..seen.len()).find(is_code).map(|index| seen[index].0 as f64 / 1000.0)
    }

    /// Ranges from this one up are no echoes.
    pub fn limit_m(&self) -> f64 {
        self.code_m().map_or(LONGEST_M, |code_m| code_m - 0.0006)
    }

    /// Tells of a code that has been found.
    pub fn warning(&self) -> Option<String> {
        self.code_m().map(|code_m| format!("its range {code_m} m is taken to mean no echo"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn code_m(more: &[(f64, usize)]) -> Option<f64> {
        let mut counts = RangeCounts::default();
        (0..30_000).for_each(|number| counts.count(f64::from(number % 700) / 100.0));
        more.iter()
            .flat_map(|(range_m, count)| vec![*range_m; *count])
            .for_each(|it| counts.count(it));
        counts.code_m()
    }

    #[test]
    fn the_code_is_found_wherever_it_lies_and_whatever_is_damaged() {
        assert_eq!(code_m(&[(32.767, 500), (45.1, 1)]), Some(32.767));
        assert_eq!(code_m(&[(8.183, 300), (8.191, 900)]), Some(8.183));
        assert_eq!(code_m(&[(7.0, 900)]), Some(7.0));
    }

    #[test]
    fn a_wall_that_a_standing_robot_keeps_seeing_is_no_code() {
        assert_eq!(code_m(&[]), None);
        assert_eq!(code_m(&[(2.5, 5000)]), None);
    }
}
