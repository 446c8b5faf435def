//! The coordinator's part: every robot's sheet, merged as soon as that is beyond doubt.
//!
//! The first sheet of a site that has no map becomes that map. Any other is a group of its own until it overlaps
//! another group enough, which a sighting makes sooner. Groups never part again.

mod group;
mod merging;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use geometry::{Grid, Point, Pose};
use model::{Briefing, LocalMap, MAX_MAP_SIDE, MapReport, Marker, Name, Timestamp};

use self::group::{Group, PlacedMap};
use self::merging::Seed;

/// While robots map, their map is drawn this often, and the site's is published this often.
const DRAWING_EVERY: Timestamp = 1500;
const EDITION_EVERY: Timestamp = 10_000;
/// A silent robot's position no longer counts after `SILENCE`, and its local map is abandoned after `ABSENCE`.
const SILENCE: Timestamp = 5000;
const ABSENCE: Timestamp = 600_000;
/// Of finished maps that could not be placed, this many wait for an overlap. Later ones push out the oldest.
const MAX_LOOSE: usize = 16;
/// About 5 km of driving.
const MAX_KEYS: usize = 25_000;

/// A sheet that has been left out.
#[derive(Debug, thiserror::Error)]
#[error(
    "a map has at most {MAX_MAP_SIDE} cells on a side, and a robot maps at most {MAX_KEYS} scans at a time"
)]
pub struct TooLarge;

/// The site's map as it is stored, shown, and sent to robots that are not mapping.
#[derive(Debug, Clone, PartialEq)]
pub struct Edition {
    /// Changes only when the map is replaced, and not when it grows.
    pub frame: u64,
    /// Changes with every edition.
    pub revision: u64,
    /// The map.
    pub grid: Arc<Grid>,
}

/// How far merging has come.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Progress {
    /// Each robot that is mapping, and whether its sheet is part of the site's map.
    pub sheets: Vec<(Name, bool)>,
    /// How many maps there are besides the site's.
    pub loose: usize,
    /// How many merges a sighting has seeded.
    pub seeded: u32,
}

/// What a robot last said. Each point is in a group, which is given by its id.
#[derive(Debug, Default)]
struct Presence {
    heard: Timestamp,
    marker: Option<Marker>,
    position: Option<(u64, Point)>,
    goal: Option<(u64, Point)>,
    /// On the site's map, until the robot has been told.
    seen_at: Vec<Point>,
}

/// All maps of one floor.
#[derive(Debug)]
pub struct Atlas {
    /// The site's comes first, and the rest by age.
    groups: Vec<Group>,
    edition: Option<Edition>,
    published: Timestamp,
    robots: BTreeMap<Name, Presence>,
    /// By the ids of the older group and the newer.
    seeds: BTreeMap<[u64; 2], Seed>,
    last_id: u64,
    seeded: u32,
}

impl Atlas {
    /// Carries on from a stored edition. Ids count up from `first_id`, which no earlier atlas may have reached.
    pub fn new(edition: Option<Edition>, first_id: u64) -> Self {
        let site = |Edition { frame, revision, grid }| Group::new(frame, revision, Some(grid));
        let (robots, seeds, published, seeded) = Default::default();
        let groups = Vec::from_iter(edition.clone().map(site));
        Self { groups, edition, published, robots, seeds, last_id: first_id, seeded }
    }

    /// An atlas with nothing but this map, or nothing at all, in a new frame.
    pub fn replaced(&self, map: Option<Arc<Grid>>) -> Self {
        let id = self.last_id + 1;
        Self::new(map.map(|grid| Edition { frame: id, revision: id, grid }), id)
    }

    /// The greatest id that it has used or skipped.
    pub fn last_id(&self) -> u64 {
        self.last_id
    }

    /// Leaves out the ids that another floor's atlas has used, so that no robot takes one floor's map for another's.
    pub fn skip_ids_through(&mut self, id: u64) {
        self.last_id = self.last_id.max(id);
    }

    /// The site's map. One that has changed must be stored before the briefing that changed it is sent.
    pub fn edition(&self) -> Option<&Edition> {
        self.edition.as_ref()
    }

    /// Who is mapping, and what has come of it.
    pub fn progress(&self) -> Progress {
        let sheets = self.groups.iter().enumerate().flat_map(|(index, group)| {
            let open = group.members.iter().filter(|member| !member.is_finished);
            open.map(move |member| (member.robot.clone(), index == 0))
        });
        Progress {
            sheets: sheets.collect(),
            loose: self.groups.len().saturating_sub(1),
            seeded: self.seeded,
        }
    }

    /// Takes a robot's report, and answers it. A merge can take a second or two.
    pub fn handle_report(
        &mut self,
        now: Timestamp,
        robot: &Name,
        report: MapReport,
    ) -> Result<Briefing, TooLarge> {
        let MapReport { marker, sheet, position, goal, markers, revision, .. } = report;
        self.finish_abandoned(now, robot, sheet.as_ref().map(|sheet| sheet.id));
        let found = match &sheet {
            Some(sheet) => self.take_sheet(now, robot, sheet)?,
            None => self.groups.first().map(|_| (0, Pose::default())),
        };
        let lay = |at: Point| found.map(|(group, pose)| (self.groups[group].id, pose * at));
        let (position, goal) = (position.and_then(lay), goal.and_then(lay));
        let sightings =
            Vec::from_iter(markers.into_iter().map(|(marker, spots)| {
                (marker, Vec::from_iter(spots.into_iter().filter_map(lay)))
            }));
        let presence = self.robots.entry(robot.clone()).or_default();
        let seen_at = std::mem::replace(
            presence,
            Presence { heard: now, marker, position, goal, seen_at: Vec::new() },
        )
        .seen_at;
        for (marker, spots) in sightings {
            self.take_sighting(now, robot, marker, &spots)?;
        }

        let place = sheet.as_ref().and_then(|sheet| self.find(robot, sheet.id));
        let placement = place.map(|(group, drive)| self.groups[group].joint.placement(drive));
        self.publish(now, sheet.is_some_and(|sheet| sheet.is_finished))?;
        let briefing = self.brief(now, robot, place.map(|(group, _)| group), revision);
        self.tidy();
        Ok(Briefing { placement, seen_at, ..briefing })
    }

    /// The index of a sheet's group, and its own in that.
    fn find(&self, robot: &Name, sheet: u64) -> Option<(usize, usize)> {
        let is_it = |member: &PlacedMap| (&member.robot, member.sheet) == (robot, sheet);
        let mut groups = self.groups.iter().enumerate();
        groups.find_map(|(index, group)| Some((index, group.members.iter().position(is_it)?)))
    }

    /// A sheet is finished if its robot has gone on to something else, or has gone.
    fn finish_abandoned(&mut self, now: Timestamp, robot: &Name, sheet: Option<u64>) {
        self.robots.retain(|_, presence| now.saturating_sub(presence.heard) < ABSENCE);
        for member in self.groups.iter_mut().flat_map(|group| &mut group.members) {
            member.is_finished |= match member.robot == *robot {
                true => Some(member.sheet) != sheet,
                false => !self.robots.contains_key(&member.robot),
            };
        }
    }

    /// Returns the sheet's group and its pose in that, if the atlas has its beginning.
    fn take_sheet(
        &mut self,
        now: Timestamp,
        robot: &Name,
        sheet: &LocalMap,
    ) -> Result<Option<(usize, Pose)>, TooLarge> {
        let Some((group, drive)) = self.find(robot, sheet.id).or_else(|| self.admit(robot, sheet))
        else {
            return Ok(None);
        };
        let own = &mut self.groups[group];
        let held = own.joint.key_count(drive);
        if held > MAX_KEYS {
            return Err(TooLarge);
        }
        for key in sheet.keys.iter().skip(held.saturating_sub(sheet.first as usize)) {
            own.joint.handle_key(drive, key);
            own.is_stale = true;
        }
        own.members[drive].is_finished = sheet.is_finished;
        if sheet.is_finished {
            own.joint.settle();
        }
        if sheet.is_finished
            || own.drawn.is_none_or(|then| own.is_stale && now.abs_diff(then) >= DRAWING_EVERY)
        {
            self.redraw(now, group)?;
            if self.groups[group].is_worth_a_try() || sheet.is_finished {
                self.merge_any(now, robot, sheet)?;
            }
        }
        Ok(self
            .find(robot, sheet.id)
            .map(|(group, drive)| (group, self.groups[group].joint.placement(drive))))
    }

    fn admit(&mut self, robot: &Name, sheet: &LocalMap) -> Option<(usize, usize)> {
        let (key, site) = (
            sheet.keys.first().filter(|_| sheet.first == 0)?,
            self.groups.first().map(|site| site.id),
        );
        let (group, pose) = match sheet.placement.filter(|(frame, _)| Some(*frame) == site) {
            Some((_, pose)) => (0, pose),
            None => {
                self.last_id += 1;
                self.groups.push(Group::new(self.last_id, self.last_id, None));
                (self.groups.len() - 1, Pose::default())
            }
        };
        self.groups[group].members.push(PlacedMap {
            robot: robot.clone(),
            sheet: sheet.id,
            is_finished: false,
        });
        Some((group, self.groups[group].joint.begin(key, pose)))
    }

    fn redraw(&mut self, now: Timestamp, group: usize) -> Result<(), TooLarge> {
        self.last_id += 1;
        let drawn = self.groups[group].redraw(now, self.last_id);
        drawn.inspect_err(|_| self.forget(group))
    }

    /// Drops any group but the site's.
    fn forget(&mut self, group: usize) {
        if group > 0 || self.edition.is_none() {
            let dropped = self.groups.remove(group);
            self.seeds.retain(|ids, _| !ids.contains(&dropped.id));
        }
    }

    fn publish(&mut self, now: Timestamp, at_once: bool) -> Result<(), TooLarge> {
        let Some(site) = self.groups.first() else { return Ok(()) };
        if at_once
            || self.edition.is_none()
            || site.is_finished()
            || now.abs_diff(self.published) >= EDITION_EVERY
        {
            if site.is_stale {
                self.redraw(now, 0)?;
            }
            let Group { id, revision, whole, .. } = &self.groups[0];
            (self.edition, self.published) =
                (Some(Edition { frame: *id, revision: *revision, grid: whole.clone() }), now);
        }
        Ok(())
    }

    fn brief(&self, now: Timestamp, robot: &Name, group: Option<usize>, known: u64) -> Briefing {
        let (id, revision, grid) = match (group.map(|group| &self.groups[group]), &self.edition) {
            (Some(group), _) => (group.id, group.revision, &group.whole),
            (None, Some(edition)) => (edition.frame, edition.revision, &edition.grid),
            (None, None) => return Briefing::default(),
        };
        let others = self
            .robots
            .iter()
            .filter(|(name, other)| *name != robot && now.saturating_sub(other.heard) < SILENCE);
        let goals = others.filter_map(|(_, other)| other.goal).filter(|(group, _)| *group == id);
        Briefing {
            revision,
            grid: (revision != known).then(|| grid.clone()),
            frame: id,
            is_site: id == self.groups[0].id,
            claims: goals.map(|(_, at)| at).collect(),
            ..Briefing::default()
        }
    }

    fn tidy(&mut self) {
        if let Some(site) =
            self.groups.first_mut().filter(|site| !site.members.is_empty() && site.is_finished())
        {
            site.set();
        }
        let loose = Vec::from_iter(
            (1..self.groups.len()).filter(|group| self.groups[*group].is_finished()),
        );
        if loose.len() > MAX_LOOSE {
            self.forget(loose[0]);
        }
    }
}
