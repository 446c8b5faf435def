//! The paper's controllers (section IV). It gives their rules, but no gains, and its membership functions
//! only as a figure without numbers. These were tuned on the simulated blimp, with seeds below 100.

use serde::{Deserialize, Serialize};

use super::ranger::Range;

/// What holds a blimp's height.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Controller {
    /// The paper's PID.
    Pid,
    /// The paper's 25 rules.
    Fuzzy,
    /// Those rules, and a trim that learns how heavy the blimp has become.
    #[default]
    Trimmed,
}

/// The paper's rules, with the sizes of their terms.
pub(super) struct Rules {
    /// The error and the speed that are fully "positive". "Very positive" is twice that.
    error_m: f64,
    speed: f64,
}

const HEIGHT: Rules = Rules { error_m: 0.06, speed: 0.04 };
pub(super) const WALL: Rules = Rules { error_m: 0.3, speed: 0.06 };
/// The motor's command for the terms from "zero" to "very positive 3". Its propellers are so weak that it
/// takes all their thrust, early, to meet a gust.
const ACTIONS: [f64; 5] = [0.0, 0.8, 1.0, 1.0, 1.0];

/// Ziegler and Nichols's rule, from the gain at which a proportional controller alone keeps the blimp
/// swinging in still air, and the period of that.
const ULTIMATE_GAIN: f64 = 6.0;
const ULTIMATE_PERIOD_S: f64 = 10.0;
const GAIN: f64 = 0.6 * ULTIMATE_GAIN;
const INTEGRAL_S: f64 = ULTIMATE_PERIOD_S / 2.0;
const DERIVATIVE_S: f64 = ULTIMATE_PERIOD_S / 8.0;

/// The trim takes up an error in about this time, and only while that is small.
const TRIMMING_S: f64 = 20.0;
const MAX_TRIM_M: f64 = 0.1;

impl Rules {
    /// The command, for an error that a positive speed makes smaller. In the paper's table, the action's
    /// term is the error's less the speed's.
    pub(super) fn command(&self, error_m: f64, speed: f64) -> f64 {
        let truths = |value: f64| {
            (-2..=2).map(move |term: i32| {
                (term, (1.0 - (value.clamp(-2.0, 2.0) - f64::from(term)).abs()).max(0.0))
            })
        };
        let (mut sum, mut weight) = (0.0, 0.0);
        for (error, of_error) in truths(error_m / self.error_m) {
            for (speed, of_speed) in truths(speed / self.speed) {
                let (action, truth) = (error - speed, of_error.min(of_speed));
                sum += truth * ACTIONS[action.unsigned_abs() as usize].copysign(action.into());
                weight += truth;
            }
        }
        sum / weight
    }
}

/// A controller of height, with what it has summed.
#[derive(Debug)]
pub(super) struct Altitude {
    controller: Controller,
    /// In metres of error.
    trim_m: f64,
}

impl Altitude {
    pub(super) fn new(controller: Controller) -> Self {
        Self { controller, trim_m: 0.0 }
    }

    /// The vertical motor's command.
    pub(super) fn command(
        &mut self,
        wanted_m: f64,
        Range { metres, rate }: Range,
        step_s: f64,
    ) -> f64 {
        let error_m = wanted_m - metres;
        let (integral_s, most_m) = match self.controller {
            Controller::Pid => (INTEGRAL_S, GAIN.recip()),
            Controller::Fuzzy => (f64::INFINITY, 0.0),
            Controller::Trimmed => (TRIMMING_S, MAX_TRIM_M),
        };
        // Summing the long way up from the floor would only make it overshoot.
        if error_m.abs() < 2.0 * most_m {
            self.trim_m = (self.trim_m + error_m * step_s / integral_s).clamp(-most_m, most_m);
        }
        match self.controller {
            Controller::Pid => {
                (GAIN * (error_m + self.trim_m - DERIVATIVE_S * rate)).clamp(-1.0, 1.0)
            }
            Controller::Fuzzy | Controller::Trimmed => HEIGHT.command(error_m + self.trim_m, rate),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rules_are_those_of_figure_9() {
        let table =
            ["Z P VP VP2 VP3", "N Z P VP VP2", "VN N Z P VP", "VN2 VN N Z P", "VN3 VN2 VN N Z"];
        let terms = ["VN3", "VN2", "VN", "N", "Z", "P", "VP", "VP2", "VP3"];
        let commands = [-1.0, -1.0, -1.0, -0.8, 0.0, 0.8, 1.0, 1.0, 1.0];
        for (speed, row) in (-2..).zip(table) {
            for (error, term) in (-2..).zip(row.split(' ')) {
                let wanted = commands[terms.iter().position(|known| *known == term).unwrap()];
                let given = HEIGHT
                    .command(HEIGHT.error_m * f64::from(error), HEIGHT.speed * f64::from(speed));
                assert!((given - wanted).abs() < 1e-9, "{term}: {given}");
            }
        }
    }
}
