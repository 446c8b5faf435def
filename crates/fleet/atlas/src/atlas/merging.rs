//! When two groups are tried against each other, and what it takes to join them.

use geometry::{Grid, Point, Pose};
use model::{LocalMap, Marker, Name, Timestamp};

use super::{Atlas, SILENCE, TooLarge};

/// Two groups whose robots keep seeing each other are tried this often.
const SIGHTING_EVERY: Timestamp = 5000;
/// While both maps still grow, waiting costs little. So without a sighting they must share this much wall, which is
/// more than one room has that looks like another.
const PATIENT_M: f64 = 45.0;
/// A finished sheet is tried in at most this many parts.
const MAX_PARTS: usize = 12;

/// One spot as it lies in an older group and in a newer, and when a merge was last tried with it.
pub(super) type Seed = ([Point; 2], Timestamp);

impl Atlas {
    /// A colour that two robots wear tells nothing.
    pub(super) fn take_sighting(
        &mut self,
        now: Timestamp,
        observer: &Name,
        marker: Marker,
        spots: &[(u64, Point)],
    ) -> Result<(), TooLarge> {
        let mut wearers = self.robots.iter_mut().filter(|(name, other)| {
            *name != observer
                && other.marker == Some(marker)
                && now.saturating_sub(other.heard) < SILENCE
        });
        let (Some((_, seen)), None, Some(&(here, _))) =
            (wearers.next(), wearers.next(), spots.first())
        else {
            return Ok(());
        };
        let spots = Vec::from_iter(spots.iter().map(|(_, at)| *at));
        let at = spots.iter().sum::<Point>() / spots.len() as f64;
        let index = |id| self.groups.iter().position(|group| group.id == id);
        match (index(here), seen.position.and_then(|(there, own)| Some((index(there)?, own)))) {
            (Some(0), None) => seen.seen_at = spots,
            (Some(ours), Some((theirs, own))) if ours != theirs => {
                let (pair, seed) = if ours < theirs {
                    ([ours, theirs], [at, own])
                } else {
                    ([theirs, ours], [own, at])
                };
                let ids = pair.map(|group| self.groups[group].id);
                if self
                    .seeds
                    .get(&ids)
                    .is_none_or(|(_, tried)| now.saturating_sub(*tried) >= SIGHTING_EVERY)
                {
                    self.seeds.insert(ids, (seed, now));
                    self.merge_by_sighting(now, pair)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Tries the group of a sheet against every other.
    pub(super) fn merge_any(
        &mut self,
        now: Timestamp,
        robot: &Name,
        sheet: &LocalMap,
    ) -> Result<(), TooLarge> {
        // Newest first, so that a merge moves no group that is still to be tried.
        for other in (0..self.groups.len()).rev() {
            let Some((own, drive)) = self.find(robot, sheet.id).filter(|(own, _)| *own != other)
            else {
                continue;
            };
            let pair = [own.min(other), own.max(other)];
            if !self.merge_by_sighting(now, pair)?
                && let Some(pose) = self.place_blindly((own, drive), other, sheet.is_finished)
            {
                self.join(now, pair, if other < own { pose } else { pose.inverse() })?;
            }
        }
        Ok(())
    }

    fn merge_by_sighting(&mut self, now: Timestamp, pair: [usize; 2]) -> Result<bool, TooLarge> {
        let [older, newer] = pair.map(|group| &self.groups[group]);
        let seed = self.seeds.get(&[older.id, newer.id]);
        let Some(found) =
            seed.and_then(|(seed, _)| mapping::place(&older.whole, &newer.whole, Some(*seed)))
        else {
            return Ok(false);
        };
        self.seeded += 1;
        self.join(now, pair, found.pose).map(|()| true)
    }

    /// Where a drive's group lies in another. Two whole maps may have too much drift to agree, so parts are tried too.
    fn place_blindly(
        &self,
        (own, drive): (usize, usize),
        other: usize,
        is_last_try: bool,
    ) -> Option<Pose> {
        let (own, other) = (&self.groups[own], &self.groups[other]);
        let least_m = if is_last_try || other.is_finished() { 0.0 } else { PATIENT_M };
        let place = |grid: &Grid| {
            mapping::place(&other.whole, grid, None)
                .filter(|found| found.shared_m >= least_m)
                .map(|found| found.pose)
        };
        let mut parts = own.joint.parts(drive).take(if is_last_try { MAX_PARTS } else { 1 });
        place(&own.whole).or_else(|| {
            parts.find_map(|part| {
                place(&part).filter(|pose| mapping::could_lie_at(&other.whole, &own.whole, *pose))
            })
        })
    }

    fn join(
        &mut self,
        now: Timestamp,
        [older, newer]: [usize; 2],
        pose: Pose,
    ) -> Result<(), TooLarge> {
        let absorbed = self.groups.remove(newer);
        self.seeds.retain(|ids, _| !ids.contains(&absorbed.id));
        self.groups[older].absorb(absorbed, pose);
        self.redraw(now, older)
    }
}
