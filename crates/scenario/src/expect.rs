//! What makes a run pass.

use serde::Deserialize;

use crate::Figures;

/// The `[expect]` table of a scenario. No run passes with a contact.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Expectations {
    outcome: Ending,
    /// Text that the reason for a failure or a wait must hold.
    reason: Option<String>,
    max_final_error_m: Option<f64>,
    max_mean_sideways_m: Option<f64>,
    max_sideways_m: Option<f64>,
    max_driven_m: Option<f64>,
    min_mean_speed: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Ending {
    #[default]
    Arrived,
    Lost,
    /// Neither: a mission failed for another reason, or was still waiting.
    Halted,
}

impl Expectations {
    /// Each way in which some figures fall short, in words.
    pub fn unmet(&self, figures: &Figures) -> Vec<String> {
        let ending = match figures {
            Figures { arrived: true, .. } => Ending::Arrived,
            Figures { lost: true, .. } => Ending::Lost,
            _ => Ending::Halted,
        };
        let reason = figures.reason.as_deref().unwrap_or("none");
        let at_most = |name: &str, value: f64, limit: Option<f64>| {
            limit
                .filter(|limit| value > *limit)
                .map(|limit| format!("{name} is {value:.3}, above {limit}"))
        };
        [
            (ending != self.outcome).then(|| {
                format!("the outcome is {ending:?}, not {:?}", self.outcome).to_lowercase()
                    + &format!(" (reason: {reason})")
            }),
            self.reason
                .as_ref()
                .filter(|text| !reason.contains(*text))
                .map(|text| format!("the reason {reason:?} lacks {text:?}")),
            at_most("contacts", figures.contacts.into(), Some(0.0)),
            at_most("final_error_m", figures.final_error_m, self.max_final_error_m),
            at_most("mean_sideways_m", figures.mean_sideways_m, self.max_mean_sideways_m),
            at_most("max_sideways_m", figures.max_sideways_m, self.max_sideways_m),
            at_most("driven_m", figures.driven_m, self.max_driven_m),
            (self.min_mean_speed.filter(|least| figures.mean_speed < *least))
                .map(|least| format!("mean_speed is {:.3}, below {least}", figures.mean_speed)),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shortfall_is_named() {
        let expect = Expectations { max_final_error_m: Some(0.1), ..Expectations::default() };
        let good = Figures { arrived: true, final_error_m: 0.05, ..Figures::default() };
        assert!(expect.unmet(&good).is_empty());
        let bad = Figures { lost: true, contacts: 1, final_error_m: 2.0, ..Figures::default() };
        let unmet = expect.unmet(&bad);
        assert_eq!(unmet[0], "the outcome is lost, not arrived (reason: none)");
        assert_eq!(unmet[1..], ["contacts is 1.000, above 0", "final_error_m is 2.000, above 0.1"]);
    }
}
