//! What is known of a volume without reading it.

use std::ops::{Range, RangeInclusive};

use model::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Mission, MissionId, MissionState};

/// Chosen at random, so that neither a restored site nor a deposed leader ever gives a file another's name.
pub type VolumeId = u64;

/// Some ended missions, in the order of their ids.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Volume {
    /// What its file is named after.
    pub id: VolumeId,
    /// The missions' ids. A gap is a mission that was still needed when these were archived.
    runs: Vec<Range<MissionId>>,
    /// Each way in which some of them ended.
    pub states: Vec<MissionState>,
    /// From when the first was submitted to when the last was.
    pub submitted: RangeInclusive<Timestamp>,
    /// From when the first ended to when the last did.
    pub ended: RangeInclusive<Timestamp>,
    /// Whether any has pictures or maps.
    pub has_files: bool,
    /// How many of the archive's renamings it was written after.
    pub(super) renamings_before: usize,
}

impl Volume {
    pub(super) fn of(id: VolumeId, missions: &[Mission]) -> Option<Self> {
        let span = |time: fn(&Mission) -> Timestamp| {
            Some(missions.iter().map(time).min()?..=missions.iter().map(time).max()?)
        };
        let (mut runs, mut states) = (Vec::<Range<MissionId>>::new(), Vec::new());
        for mission in missions {
            let start = runs.pop_if(|run| run.end == mission.id).map_or(mission.id, |it| it.start);
            runs.push(start..mission.id + 1);
            if !states.contains(&mission.state) {
                states.push(mission.state);
            }
        }
        Some(Self {
            id,
            runs,
            states,
            submitted: span(|mission| mission.submitted)?,
            ended: span(|mission| mission.ended.unwrap_or(mission.submitted))?,
            has_files: missions.iter().any(|it| !it.pictures.is_empty() || !it.surveys.is_empty()),
            renamings_before: 0,
        })
    }

    /// How many missions it has.
    pub fn count(&self) -> usize {
        self.runs.iter().map(|run| (run.end - run.start) as usize).sum()
    }

    /// Theirs, in order.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = MissionId> {
        self.runs.iter().cloned().flatten()
    }

    /// Those of them that are within a range.
    pub fn ids_in(&self, range: Range<MissionId>) -> impl DoubleEndedIterator<Item = MissionId> {
        self.runs.iter().flat_map(move |run| run.start.max(range.start)..run.end.min(range.end))
    }

    /// How many of its missions come before one, if it has that.
    pub fn position(&self, id: MissionId) -> Option<usize> {
        let (before, rest) = self.runs.split_at(self.runs.partition_point(|run| run.end <= id));
        let within = id.checked_sub(rest.first()?.start)?;
        Some((before.iter().map(|run| run.end - run.start).sum::<u64>() + within) as usize)
    }
}
