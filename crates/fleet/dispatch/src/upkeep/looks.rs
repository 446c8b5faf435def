//! Which later looks a route keeps. The taught views are never among them, so they are never lost.

use std::ops::Range;

use model::{Look, LookLabel, Millis, RouteId, SectionReport, Timestamp};
use serde::{Deserialize, Serialize};

use super::Health;
use super::health::POOR;

/// The most looks at one section, such as one by night, one from before a change and one from after it.
const MAX_PER_SECTION: usize = 3;
/// All of a route's looks take at most this many times the room of its taught views.
const MAX_BYTES_SHARE: f64 = 2.9;
/// A look that has matched well on one of so many latest runs does not give way. So a robot with a bad camera cannot
/// push out what serves the others.
const PROTECTED_RUNS: u32 = 4;
/// One that no robot has steered by for this long, and in this many runs, is forgotten.
const UNUSED: Millis = 30 * 24 * 3_600_000;
const UNUSED_RUNS: u32 = 20;
/// A change shows along this much of a route.
pub(super) const CHANGE_M: f64 = 6.0;

/// Oldest first.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Looks(Vec<StoredLook>);

/// What is known of a look. Its pictures are with the memory server.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StoredLook {
    /// What they are stored under.
    pub id: RouteId,
    /// The taught views that they go with.
    pub views: Range<usize>,
    /// The section that most of those are in.
    pub section: usize,
    /// The room that they take.
    pub bytes: u64,
    /// What it is for.
    pub role: LookRole,
    /// When it came.
    pub added: Timestamp,
    /// When a robot last steered by it.
    used: Timestamp,
    /// The runs over its section since then, and since it last matched well.
    unused_runs: u32,
    poor_runs: u32,
}

/// What a look is for. Robots steer by all of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LookRole {
    /// Only for that.
    Renewal,
    /// It shows a change that a patrol has reported, and an operator may accept it.
    Change,
    /// Patrols compare with it.
    Baseline,
}

impl StoredLook {
    /// One that has just come, unless a route with so many views has no such section.
    pub fn new(
        id: RouteId,
        (section, view_count): (usize, usize),
        bytes: u64,
        shows_change: bool,
        now: Timestamp,
    ) -> Option<Self> {
        let views = Look::views_of(section, view_count)?;
        let role = if shows_change { LookRole::Change } else { LookRole::Renewal };
        Some(Self {
            id,
            views,
            section,
            bytes,
            role,
            added: now,
            used: now,
            unused_runs: 0,
            poor_runs: 0,
        })
    }

    fn may_give_way(&self) -> bool {
        self.role != LookRole::Baseline && self.poor_runs >= PROTECTED_RUNS
    }
}

impl Looks {
    /// All of them.
    pub fn iter(&self) -> impl Iterator<Item = &StoredLook> {
        self.0.iter()
    }

    /// What robots are told of them.
    pub fn labels(&self) -> impl Iterator<Item = LookLabel> {
        self.iter().map(|look| LookLabel {
            id: look.id,
            first_view: look.views.start,
            is_baseline: look.role == LookRole::Baseline,
        })
    }

    /// Those that are left after some views have been replaced by so many others, in a route that then has `view_count`.
    pub fn after_splice(
        &self,
        replaced: &Range<usize>,
        inserted: usize,
        view_count: usize,
    ) -> Self {
        let moved = |look: &StoredLook| {
            let first = match look.views.start {
                first if look.views.end <= replaced.start => first,
                first if first >= replaced.end => first - replaced.len() + inserted,
                _ => return None,
            };
            let section = Look::section_of(first + look.views.len() / 2, view_count);
            Some(StoredLook { views: first..first + look.views.len(), section, ..look.clone() })
        };
        Self(self.iter().filter(|it| it.role != LookRole::Change).filter_map(moved).collect())
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = RouteId> {
        self.iter().map(|look| look.id)
    }

    /// Only those that patrols compare with.
    pub(crate) fn baselines(&self) -> Self {
        Self(self.iter().filter(|look| look.role == LookRole::Baseline).cloned().collect())
    }

    /// These looks, with other baselines.
    pub(crate) fn with_baselines(&self, other: &Self) -> Self {
        let kept = self.iter().filter(|look| look.role != LookRole::Baseline).cloned();
        Self(other.baselines().0.into_iter().chain(kept).collect())
    }

    fn without(&self, id: RouteId) -> Self {
        Self(self.iter().filter(|look| look.id != id).cloned().collect())
    }

    pub(super) fn has_room(&self, section: usize) -> bool {
        self.at(section).count() < MAX_PER_SECTION || self.at(section).any(StoredLook::may_give_way)
    }

    /// These looks and a new one, less any that have to give way to it.
    pub(super) fn with(&self, new: StoredLook, taught_bytes: u64) -> Option<Self> {
        let (is_change, section, mut looks) =
            (new.role == LookRole::Change, new.section, self.clone());
        looks
            .0
            .retain(|old| !(is_change && old.section == section && old.role == LookRole::Change));
        loop {
            let bytes = looks.iter().map(|look| look.bytes).sum::<u64>() + new.bytes;
            if looks.at(section).count() < MAX_PER_SECTION
                && bytes as f64 <= MAX_BYTES_SHARE * taught_bytes as f64
            {
                looks.0.push(new);
                return Some(looks);
            }
            let may_go =
                |it: &&StoredLook| it.may_give_way() || (is_change && it.role == LookRole::Renewal);
            let least_useful =
                looks.at(section).filter(may_go).max_by_key(|it| (it.unused_runs, it.poor_runs))?;
            looks = looks.without(least_useful.id);
        }
    }

    /// These looks with those of a change near a spot as baselines, if there are any from after its alert.
    pub(super) fn accepting(
        &self,
        along_m: f64,
        alerted: Timestamp,
        health: &Health,
    ) -> Option<Self> {
        let is_near = |[from_m, to_m]: [f64; 2]| {
            from_m < along_m + CHANGE_M && along_m - CHANGE_M / 2.0 < to_m
        };
        let is_accepted = |look: &StoredLook| {
            look.role == LookRole::Change
                && look.added >= alerted
                && health.span_m(look.section).is_some_and(is_near)
        };
        self.iter().find(|look| is_accepted(look))?;
        let is_outdated = |look: &&StoredLook| {
            look.role == LookRole::Baseline
                && self.at(look.section).any(|it| is_accepted(it) && it.views == look.views)
        };
        let accept = |look: &StoredLook| StoredLook {
            role: if is_accepted(look) { LookRole::Baseline } else { look.role },
            ..look.clone()
        };
        Some(Self(self.iter().filter(|look| !is_outdated(look)).map(accept).collect()))
    }

    /// Notes which of a section's looks a run has steered by, and forgets those that no longer help.
    pub(crate) fn note(&mut self, report: &SectionReport, now: Timestamp) {
        self.0.retain_mut(|look| {
            if look.section == report.section {
                let is_used = report.look == Some(look.id);
                look.used = if is_used { now } else { look.used };
                look.unused_runs = if is_used { 0 } else { look.unused_runs.saturating_add(1) };
                look.poor_runs = if is_used && report.share >= POOR {
                    0
                } else {
                    look.poor_runs.saturating_add(1)
                };
            }
            look.role == LookRole::Baseline
                || look.unused_runs < UNUSED_RUNS
                || now < look.used.saturating_add(UNUSED)
        });
    }

    fn at(&self, section: usize) -> impl Iterator<Item = &StoredLook> {
        self.iter().filter(move |look| look.section == section)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn look(id: u64, section: usize, bytes: u64) -> StoredLook {
        StoredLook::new(RouteId(id), (section, 64), bytes, false, 0).unwrap()
    }

    fn run(looks: &mut Looks, used: u64, share: f64, now: Timestamp) {
        let (look, span_m) = (Some(RouteId(used)), [0.0, 4.0]);
        looks.note(
            &SectionReport {
                section: 0,
                span_m,
                share,
                look,
                has_offer: true,
                shows_change: false,
            },
            now,
        );
    }

    fn ids(looks: &Looks) -> Vec<u64> {
        looks.ids().map(|id| id.0).collect()
    }

    #[test]
    fn a_look_that_still_helps_does_not_give_way() {
        let mut looks = Looks((1..=3).map(|id| look(id, 0, 10)).collect());
        for used in [1, 2, 3, 1, 2, 3] {
            run(&mut looks, used, 0.8, 0);
        }
        assert!(!looks.has_room(0) && looks.with(look(4, 0, 10), 1000).is_none());
        for used in [1, 3, 1, 3] {
            run(&mut looks, used, 0.8, 0);
        }
        assert_eq!(ids(&looks.with(look(4, 0, 10), 1000).unwrap()), [1, 3, 4]);
    }

    #[test]
    fn looks_take_under_three_times_the_room_of_the_taught_views() {
        let looks = Looks(vec![look(1, 0, 100), look(2, 1, 100)]);
        assert!(looks.with(look(3, 2, 90), 100).is_some());
        assert!(looks.with(look(3, 2, 91), 100).is_none());
    }

    #[test]
    fn a_look_is_forgotten_after_many_runs_and_days_without_use() {
        let mut looks = Looks(vec![look(1, 0, 10), look(2, 0, 10)]);
        (0..UNUSED_RUNS).for_each(|_| run(&mut looks, 2, 0.8, 0));
        assert_eq!(ids(&looks), [1, 2]);
        run(&mut looks, 2, 0.8, UNUSED);
        assert_eq!(ids(&looks), [2]);
    }

    #[test]
    fn a_splice_moves_later_looks_and_drops_those_that_it_cuts() {
        let looks = Looks((0..4).map(|section| look(section as u64, section, 10)).collect());
        let after = looks.after_splice(&(20..30), 26, 80);
        let left = Vec::from_iter(after.iter().map(|it| (it.id.0, it.views.clone(), it.section)));
        assert_eq!(left, [(0, 0..16, 0), (2, 48..64, 3), (3, 64..80, 4)]);
    }
}
