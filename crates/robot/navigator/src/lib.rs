//! The part of a robot with a laser or a fisheye. Any of its work may take longer than a control step, so the pilot only hears the results.

mod draft;
mod finder;
mod held;
mod markers;
mod placement;
mod roamer;
mod skyward;
mod task;

use std::time::Duration;

use geometry::{Point, Pose};
use model::{
    Advice, Bearings, Body, Briefing, FixState, MapFix, MapReport, Marker, Observation, RoamingGoal,
};

use self::draft::Draft;
use self::finder::Finder;
use self::held::Held;
use self::placement::Placement;
use self::roamer::{Goals, Roamer};
use self::skyward::Skyward;
use self::task::Task;

/// Observations that come faster than this are passed over.
const OBSERVATION_EVERY: Duration = Duration::from_millis(180);
/// It reports this often while it maps, is unsure or sees a robot, and else this often.
const REPORT_EVERY: Duration = Duration::from_millis(500);
const CALM_REPORT_EVERY: Duration = Duration::from_secs(2);
/// A robot that has had no briefing for this long stops roaming, since nobody could call it back.
const LEASH: Duration = Duration::from_secs(5);

/// Maps, locates and plans for one robot.
#[derive(Debug)]
pub struct Navigator {
    body: Body,
    /// Counts up: for sheets' ids, and to seed each filter.
    seed: u64,
    now: Option<Duration>,
    map: Option<Held>,
    draft: Option<Draft>,
    finder: Option<Finder>,
    skyward: Option<Skyward>,
    placement: Placement,
    /// The last sure fix on the map before this one, until the robot is placed on this.
    former_fix: Option<Pose>,
    /// The latest fix, as the pose of the odometry frame's origin on the map.
    fix: Option<MapFix>,
    task: Option<Task>,
    claims: Vec<Point>,
    markers: Vec<(Marker, Vec<Point>)>,
    reported: Option<Duration>,
    briefed: Duration,
    is_waiting: bool,
}

impl Navigator {
    /// `seed` must differ each time that one is made for a robot.
    pub fn new(body: Body, seed: u64) -> Self {
        let (now, map, draft, finder, placement, fix, task, claims, markers) = Default::default();
        let (former_fix, reported, briefed, is_waiting) = Default::default();
        Self {
            body,
            seed,
            now,
            map,
            draft,
            finder,
            skyward: body.fisheye.map(Skyward::new),
            placement,
            former_fix,
            fix,
            task,
            claims,
            markers,
            reported,
            briefed,
            is_waiting,
        }
    }

    /// Takes the pilot's next observation, and answers it unless it comes too soon.
    pub fn handle_observation(&mut self, observation: &Observation) -> Option<Bearings> {
        if self.now.is_some_and(|last| observation.taken < last + OBSERVATION_EVERY) {
            return None;
        }
        self.now = Some(observation.taken);
        self.placement.handle_number(observation.placement);
        self.take_orders(observation);
        let fix = self.locate(observation);
        self.fix =
            fix.map(|fix| MapFix { pose: fix.pose * observation.sweep.odometry.inverse(), ..fix });
        let (taken, placement) = (observation.taken, Some(observation.placement));
        if !self.placement.has_its_map() {
            return Some(Bearings { taken, placement, fix: None, advice: None });
        }
        let drafted = self.draft.as_ref().and_then(|draft| Some(draft.placement? * draft.pose));
        if let Some((map, pose)) = self.map.as_mut().zip(drafted.or(fix.and_then(MapFix::tracked)))
        {
            map.tread(pose.position());
        }
        self.look_for_robots(observation);
        let advice = observation.roaming_goal.as_ref().map(|(plan, roaming_goal)| {
            (*plan, self.advise(observation, roaming_goal, fix).unwrap_or(Advice::Go(Vec::new())))
        });
        Some(Bearings { taken, placement, fix: self.fix, advice })
    }

    /// A report, if one is due. No other is until this one is answered by [`Self::handle_briefing`].
    pub fn poll_report(&mut self) -> Option<MapReport> {
        let now = self.now.filter(|_| !self.is_waiting)?;
        let found = self.finder.as_ref().and_then(|finder| finder.fix);
        let is_calm = self.draft.is_none()
            && self.markers.is_empty()
            && found.is_none_or(|fix| fix.tracked().is_some());
        let has_its_map = self.placement.has_its_map();
        let period = if is_calm && has_its_map { CALM_REPORT_EVERY } else { REPORT_EVERY };
        if self.reported.is_some_and(|then| now - then < period)
            && !self.placement.wants_a_report_now()
        {
            return None;
        }
        self.placement.handle_report();
        let found = found.filter(|_| has_its_map);
        (self.reported, self.is_waiting) = (Some(now), true);
        let (site, pose) =
            (self.site().map(|map| map.frame), self.draft.as_ref().map(|draft| draft.pose));
        let goal = self.task.as_ref().and_then(|task| task.roamer.goal);
        let placement = self.draft.as_ref().and_then(|draft| draft.placement);
        let mut report = MapReport {
            marker: self.body.marker,
            position: pose.or(found.and_then(MapFix::tracked)).map(Pose::position),
            goal: goal.zip(placement).map(|(goal, placement)| placement.inverse() * goal),
            sheet: self.draft.as_mut().map(|draft| draft.sheet(site)),
            markers: std::mem::take(&mut self.markers),
            revision: self.map.as_ref().map_or(0, |map| map.revision),
            ..MapReport::default()
        };
        self.skyward.iter_mut().for_each(|skyward| skyward.report(&mut report));
        Some(report)
    }

    /// Takes the answer to the last report, or learns that there is none.
    pub fn handle_briefing(&mut self, briefing: Option<Briefing>) {
        self.is_waiting = false;
        let may_have_moved = !self.placement.has_its_map();
        self.placement.handle_answer(briefing.is_some());
        let Some(Briefing { frame, is_site, revision, grid, placement, claims, seen_at, lights }) =
            briefing
        else {
            return;
        };
        (self.briefed, self.claims) = (self.now.unwrap_or_default(), claims);
        let is_same_frame = self.map.as_ref().is_some_and(|map| map.frame == frame);
        if !is_same_frame && self.site().is_some() && placement.is_none() {
            // Its sheet was part of a map that has been replaced, or that is another floor's.
            self.draft = None;
        }
        if let Some(skyward) = &mut self.skyward {
            let is_new_map = !is_same_frame && self.map.is_some();
            skyward.handle_briefing(lights, self.seed, may_have_moved || is_new_map);
        }
        if !is_same_frame {
            self.former_fix = self.fix.and_then(MapFix::tracked).or(self.former_fix);
            (self.finder, self.fix) = (None, None);
            self.task.iter_mut().for_each(|task| task.roamer = Roamer::default());
        }
        if let Some(finder) = &mut self.finder {
            grid.iter().for_each(|grid| finder.locator.set_map(grid));
            finder.handle_sighting(self.briefed, &seen_at);
        }
        match (self.map.as_mut().filter(|_| is_same_frame), grid) {
            (Some(map), Some(grid)) => map.revise(revision, grid),
            (Some(_), None) => {}
            (None, grid) => self.map = grid.map(|grid| Held::new(frame, is_site, revision, grid)),
        }

        let Some(draft) = &mut self.draft else { return };
        match placement {
            None => draft.start_again(is_same_frame),
            Some(placement) if draft.handle_placement(placement) => {
                let start = placement * draft.pose;
                self.draft = None;
                self.start_finder(Some(start));
                let apart = || {
                    Advice::Failed(
                        "its map shares too little with the site's to be merged".to_owned(),
                    )
                };
                self.task.iter_mut().for_each(|task| {
                    task.ending = Some(if is_site { Advice::Done } else { apart() })
                });
            }
            Some(_) => {}
        }
    }

    fn site(&self) -> Option<&Held> {
        self.map.as_ref().filter(|map| map.is_site)
    }

    fn take_orders(&mut self, observation: &Observation) {
        let plan = observation.roaming_goal.as_ref().map(|(plan, _)| *plan);
        if self.task.as_ref().map(|task| task.plan) != plan {
            self.task = plan.map(Task::new);
        }
        let is_wanted =
            observation.is_mapping && self.task.as_ref().is_none_or(|task| task.ending.is_none());
        match &mut self.draft {
            Some(draft) => draft.is_finished |= !is_wanted,
            None if is_wanted => {
                self.seed = self.seed.wrapping_add(1);
                (self.draft, self.finder) =
                    (Some(Draft::new(self.seed, self.fix.and_then(MapFix::tracked))), None);
            }
            None => {}
        }
    }

    fn start_finder(&mut self, start: Option<Pose>) {
        self.seed = self.seed.wrapping_add(1);
        self.finder = self.site().and_then(|map| Finder::new(&map.grid, self.seed, start));
    }

    /// On the site's map. The laser counts where it sees walls, and the lights in a crowd or in the open.
    fn locate(&mut self, observation: &Observation) -> Option<MapFix> {
        let by_laser = self.body.has_laser.then(|| self.locate_by_laser(observation)).flatten();
        let Some(skyward) = &mut self.skyward else { return by_laser };
        let is_among_walls = |pose: &Pose| {
            self.map.as_ref().is_some_and(|map| map.explains(&observation.sweep, *pose))
        };
        let sure = by_laser.and_then(MapFix::tracked);
        let firm = sure.filter(|pose| self.draft.is_some() || is_among_walls(pose));
        let by_lights = skyward.locate(observation, firm, sure);
        let stand_in = by_lights.filter(|fix| firm.is_none() && fix.state == FixState::Tracking);
        if let Some((finder, fix)) = self.finder.as_mut().zip(stand_in) {
            finder.handle_fix(fix.pose);
        }
        stand_in.or(by_laser.filter(|fix| fix.state != FixState::Lost)).or(by_lights).or(by_laser)
    }

    fn locate_by_laser(&mut self, observation: &Observation) -> Option<MapFix> {
        let is_on_site = self.site().is_some();
        if let Some(draft) = &mut self.draft {
            draft.handle_sweep(&observation.sweep);
            let pose = draft.placement.filter(|_| is_on_site)? * draft.pose;
            return Some(MapFix { pose, confidence: 1.0, state: FixState::Tracking });
        }
        if self.finder.is_none() {
            self.start_finder(None);
        }
        let finder = self.finder.as_mut()?;
        let sweep = &observation.sweep;
        if let Some(at) = self.placement.take_spot(observation.expected_at) {
            match self.former_fix.take() {
                Some(former) => finder.handle_arrival(at, former * sweep.odometry, sweep),
                None => finder.handle_put(at),
            }
        }
        Some(finder.handle_sweep(sweep))
    }

    /// A robot that is unsure of its own pose keeps quiet, or two could talk each other into being sure.
    fn look_for_robots(&mut self, observation: &Observation) {
        let sure =
            self.finder.as_ref().filter(|finder| finder.fix.and_then(MapFix::tracked).is_some());
        let Some((colours, camera)) = &observation.colours else { return };
        for (marker, at) in markers::seen(colours, camera, &observation.sweep) {
            let spots = self.draft.as_ref().map(|draft| vec![draft.pose * at]);
            self.markers.retain(|(earlier, _)| *earlier != marker);
            self.markers.extend(
                spots
                    .or(sure.map(|finder| finder.locator.spots_of(at)))
                    .map(|spots| (marker, spots)),
            );
        }
    }

    /// `None` if the robot is to wait.
    fn advise(
        &mut self,
        observation: &Observation,
        roaming_goal: &RoamingGoal,
        fix: Option<MapFix>,
    ) -> Option<Advice> {
        let task = self.task.as_mut()?;
        if task.ending.is_some() || observation.taken - self.briefed > LEASH {
            return task.ending.clone();
        }
        let (pose, goals) = match (roaming_goal, fix) {
            (RoamingGoal::Explore, _) => {
                let draft = self.draft.as_mut().filter(|draft| !draft.is_finished)?;
                draft.is_finished = task.has_run_out(observation.taken) && draft.is_delivered();
                (draft.placement? * draft.pose, Goals::Frontiers(&self.claims))
            }
            (RoamingGoal::Join(spots), Some(fix)) if fix.state != FixState::Lost => {
                (fix.pose, Goals::Spots(spots))
            }
            (RoamingGoal::Join(_), _) => {
                return Some(Advice::Failed("it has lost its place on the map".to_owned()));
            }
        };
        Some(Advice::Go(task.way(
            observation,
            pose,
            self.map.as_mut()?.terrain(self.body.radius_m),
            &goals,
        )))
    }
}
