//! What makes a run pass.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use crate::Figures;

/// The `[expect]` table of a scenario. No run passes with a contact, or with an arrival on the wrong floor.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Expectations {
    outcome: Ending,
    /// Text that the reason for a failure or a wait must hold.
    reason: Option<String>,
    /// Limits on figures, by their names. A truth counts as 0 or 1.
    at_most: BTreeMap<String, f64>,
    at_least: BTreeMap<String, f64>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Ending {
    #[default]
    Arrived,
    Lost,
    /// Neither: a mission failed for another reason, or was still waiting.
    Halted,
    Any,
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
        let mut unmet = Vec::new();
        if ![ending, Ending::Any].contains(&self.outcome) {
            let outcome =
                format!("the outcome is {ending:?}, not {:?}", self.outcome).to_lowercase();
            unmet.push(format!("{outcome} (reason: {reason})"));
        }
        let lacking = self.reason.iter().filter(|text| !reason.contains(*text));
        unmet.extend(lacking.map(|text| format!("the reason {reason:?} lacks {text:?}")));

        let has_floors = figures.wrong_floor_arrivals.is_some();
        let figures = serde_json::to_value(figures).unwrap_or_default();
        let mut check = |name: &str, limit: f64, side: &str, sign: f64| match number(&figures[name])
        {
            Some(value) if sign * value <= sign * limit => {}
            Some(value) => unmet.push(format!("{name} is {value:.3}, {side} {limit}")),
            None => unmet.push(format!("the run has no figure {name:?}")),
        };
        check("contacts", 0.0, "above", 1.0);
        if has_floors {
            check("wrong_floor_arrivals", 0.0, "above", 1.0);
        }
        self.at_most.iter().for_each(|(name, limit)| check(name, *limit, "above", 1.0));
        self.at_least.iter().for_each(|(name, limit)| check(name, *limit, "below", -1.0));
        unmet
    }
}

/// A list counts as its greatest number.
fn number(figure: &Value) -> Option<f64> {
    match figure {
        Value::Bool(truth) => Some(u8::from(*truth).into()),
        Value::Array(list) => list.iter().filter_map(number).reduce(f64::max),
        other => other.as_f64(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shortfall_is_named() {
        let limits = |name: &str| BTreeMap::from([(name.to_owned(), 0.1)]);
        let expect = Expectations { at_most: limits("final_error_m"), ..Expectations::default() };
        let good = Figures { arrived: true, final_error_m: 0.05, ..Figures::default() };
        assert!(expect.unmet(&good).is_empty());
        let bad = Figures { lost: true, contacts: 1, final_error_m: 2.0, ..Figures::default() };
        let unmet = expect.unmet(&bad);
        assert_eq!(unmet[0], "the outcome is lost, not arrived (reason: none)");
        assert_eq!(unmet[1..], ["contacts is 1.000, above 0", "final_error_m is 2.000, above 0.1"]);

        let misspelt = Expectations { at_least: limits("mean_sped"), ..Expectations::default() };
        assert_eq!(misspelt.unmet(&good), ["the run has no figure \"mean_sped\""]);
    }
}
