//! How well each section of a route has matched on its latest runs.

use std::collections::BTreeMap;

use model::SectionReport;
use serde::{Deserialize, Serialize};

/// The runs that are remembered for each section.
const RUNS: usize = 5;
/// Under this share of its landmarks a section is renewed. A route as taught gives unlike robots about 0.8.
pub(super) const POOR: f64 = 0.7;
/// Under this share it is renewed after one run, since the next change could leave too little to go by.
const URGENT: f64 = 0.6;
/// Under this share a picture no longer confirms a robot's pose. It still corrects it down to half of that.
const WEAK: f64 = 0.4;

/// By section.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Health(BTreeMap<usize, SectionHealth>);

/// One section's.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct SectionHealth {
    /// Metres from the route's start to where it begins, and to where it ends.
    pub span_m: [f64; 2],
    /// The share of the landmarks that each run found since the section was last renewed, newest last.
    shares: Vec<f64>,
    /// Whether most of those were weak. It stays so until all are better.
    pub is_failing: bool,
}

impl SectionHealth {
    /// The second worst of its shares, so that neither one passer-by counts, nor good days hide bad nights.
    pub fn share(&self) -> Option<f64> {
        let mut shares = self.shares.clone();
        shares.sort_by(f64::total_cmp);
        shares.get(1).or(shares.first()).copied()
    }

    /// Whether it has matched poorly more than once.
    pub fn is_poor(&self) -> bool {
        self.count_below(POOR) >= 2
    }

    fn count_below(&self, limit: f64) -> usize {
        self.shares.iter().filter(|share| **share < limit).count()
    }
}

impl Health {
    /// Each section that a robot has driven, with its number.
    pub fn sections(&self) -> impl Iterator<Item = (usize, &SectionHealth)> {
        self.0.iter().map(|(number, section)| (*number, section))
    }

    /// The sections that may soon fail.
    pub fn failing(&self) -> impl Iterator<Item = &SectionHealth> {
        self.0.values().filter(|section| section.is_failing)
    }

    pub(super) fn needs_renewal(&self, section: usize) -> bool {
        let is_urgent = |it: &SectionHealth| it.shares.last().is_some_and(|share| *share < URGENT);
        self.0.get(&section).is_some_and(|it| it.is_poor() || is_urgent(it))
    }

    pub(super) fn span_m(&self, section: usize) -> Option<[f64; 2]> {
        self.0.get(&section).map(|it| it.span_m)
    }

    pub(crate) fn note(&mut self, report: &SectionReport) {
        let section = self.0.entry(report.section).or_default();
        section.span_m = report.span_m;
        section.shares.push(report.share);
        section.shares.drain(..section.shares.len().saturating_sub(RUNS));
        let weak = section.count_below(WEAK);
        section.is_failing = weak > RUNS / 2 || (section.is_failing && weak > 0);
    }

    /// Forgets how a section matched before it had its newest look.
    pub(crate) fn handle_renewal(&mut self, section: usize) {
        self.0.entry(section).and_modify(|it| it.shares.clear());
    }
}
