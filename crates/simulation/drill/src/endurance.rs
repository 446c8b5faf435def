//! A fleet that is kept busy under every fault for hours on end, with a retention of one hour.

use dispatch::{MissionId, MissionState};
use model::{MissionRequest, Name, PlaceKind};
use rand::SeedableRng;
use rand::seq::SliceRandom;

use crate::chaos::{PATIENCE_S, random_mission, random_site, strike};
use crate::{Drill, Random, Tally, Violation, Weather};

const HOUR_S: u64 = 3600;
const WEATHER: Weather = Weather { delay: 200, spike_chance: 0.02, loss: 0.1 };
/// The crossings along each side of its maze.
const SIDE: u32 = 5;

/// What has happened in an hour.
#[derive(Debug, Default)]
pub struct Hour {
    /// The missions that ended, and the faults.
    pub tally: Tally,
    /// How many missions the dispatcher still knows at its end.
    pub missions_kept: usize,
}

/// The fleet, and the missions that it owes.
#[derive(Debug)]
pub struct Endurance {
    drill: Drill,
    robots: usize,
    stops: Vec<Name>,
    open: Vec<MissionId>,
    submitted: usize,
    random: Random,
}

impl Endurance {
    /// The most robots that its site has room for.
    pub const MAX_ROBOTS: u16 = 16;

    /// The seed decides the site, the missions and the faults.
    pub fn new(robots: usize, seed: u64) -> Result<Self, Violation> {
        let mut random = Random::seed_from_u64(seed);
        let (sketch, stops) = random_site(SIDE, SIDE, &mut random)?;
        let mut starts = [sketch.places_of_kind(PlaceKind::Parking), stops.clone()].concat();
        starts.shuffle(&mut random);
        starts.truncate(robots);
        let mut drill = Drill::new(sketch, &starts, seed, |_, _| {})?;
        drill.weather = WEATHER;
        Ok(Self { drill, robots: starts.len(), stops, open: Vec::new(), submitted: 0, random })
    }

    /// Fails if a guarantee is broken, a mission fails or goes missing, or none ends for ten minutes.
    pub fn run_hour(&mut self) -> Result<Hour, Violation> {
        let (mut tally, mut idle_s) = (Tally::default(), 0);
        for _ in 0..HOUR_S {
            if self.open.len() < self.robots {
                self.submit()?;
            }
            strike(&mut self.drill, self.robots, &mut tally, &mut self.random)?;
            self.drill.run_for(1)?;
            let open = self.open.len();
            self.settle(&mut tally)?;
            idle_s = if self.open.len() < open { 0 } else { idle_s + 1 };
            if idle_s > PATIENCE_S {
                return Err(Violation::Standstill(idle_s, self.drill.waits()));
            }
        }
        self.drill.expire(self.drill.now.wall.saturating_sub(1000 * HOUR_S))?;
        Ok(Hour { tally, missions_kept: self.drill.dispatcher.state().missions.len() })
    }

    fn submit(&mut self) -> Result<(), Violation> {
        let Self { drill, stops, random, .. } = self;
        let request = random_mission(self.submitted, stops, drill, self.robots, random)?;
        // The referee would remember each request id for good.
        self.open.push(drill.submit(MissionRequest { request_id: None, ..request })?);
        self.submitted += 1;
        Ok(())
    }

    fn settle(&mut self, tally: &mut Tally) -> Result<(), Violation> {
        for id in std::mem::take(&mut self.open) {
            let mission = self.drill.dispatcher.mission(id);
            match mission.map_err(|_| Violation::Mission(id, "was lost"))?.state {
                MissionState::Succeeded => tally.missions_succeeded += 1,
                MissionState::Cancelled => tally.missions_cancelled += 1,
                MissionState::Failed => return Err(Violation::Mission(id, "failed")),
                _ => self.open.push(id),
            }
        }
        Ok(())
    }
}
