//! A site of 2,000 places, and how much work a fleet gets done on it.

use dispatch::Event;
use model::{MissionRequest, Name, PlaceKind, Step};
use rand::SeedableRng;
use rand::seq::IndexedRandom;

use crate::{Drill, Random, Sketch, Violation, edits};

const COLUMNS: u32 = 40;
const ROWS: u32 = 25;
const BLOCK_M: f64 = 6.0;
/// Every so many blocks has a parking place instead of a stop.
const PARKING_EVERY: u32 = 5;
/// The seconds that loading or unloading takes.
const HANDLING_S: f64 = 10.0;

/// A grid of 1,000 crossings, 6 m apart. Aisles are single-file and one-way by turns, but for a
/// two-way one all round the edge. Off each crossing is a dead end with a stop or a parking place.
#[derive(Debug, Clone)]
pub struct Warehouse {
    /// The site.
    pub sketch: Sketch,
    /// Where missions go.
    pub stops: Vec<Name>,
}

/// What a fleet's throughput is measured under.
#[derive(Debug, Clone, Copy)]
pub struct Workload {
    /// How many there are.
    pub robots: usize,
    /// How long is measured.
    pub minutes: u64,
    /// Decides the starts and the missions.
    pub seed: u64,
    /// The site is edited this often, if ever.
    pub edit_every_s: Option<u64>,
    /// Whether each mission names its robot, so that allocation can save no driving.
    pub is_pinned: bool,
}

impl Warehouse {
    /// About what a delivery takes, so that the first, which go to the nearest robots, do not count.
    pub const WARMING_UP_MINUTES: u64 = 12;

    /// Draws the site.
    pub fn new() -> Result<Self, Violation> {
        let (mut sketch, mut stops) = (Sketch::default(), Vec::new());
        let crossing = |x: u32, y: u32| format!("x{x}y{y}");
        for (index, (x, y)) in (0..).zip((0..COLUMNS).flat_map(|x| (0..ROWS).map(move |y| (x, y))))
        {
            let (here, at, end) = (
                crossing(x, y),
                [x, y].map(|index| BLOCK_M * f64::from(index)),
                format!("end-{index}"),
            );
            let kind =
                if (x + y) % PARKING_EVERY == 0 { PlaceKind::Parking } else { PlaceKind::Stop };
            sketch
                .place(&here, PlaceKind::Stop, at)?
                .place(&end, kind, at.map(|m| m + BLOCK_M / 2.5))?
                .two_way(&[&here, &end])?;
            stops.extend((kind == PlaceKind::Stop).then(|| end.parse()).transpose()?);
            let aisles = [
                x.checked_sub(1).map(|x| (crossing(x, y), y, ROWS)),
                y.checked_sub(1).map(|y| (crossing(x, y), x, COLUMNS)),
            ];
            for (other, aisle, count) in aisles.into_iter().flatten() {
                match aisle {
                    _ if aisle == 0 || aisle + 1 == count => sketch.two_way(&[&other, &here])?,
                    _ if aisle % 2 == 0 => sketch.one_way(&[&other, &here])?,
                    _ => sketch.one_way(&[&here, &other])?,
                };
            }
        }
        Ok(Self { sketch, stops })
    }

    /// Different places for up to 1,000 robots to start at: stops, and then parking places.
    pub fn starts(&self, robots: usize, random: &mut Random) -> Vec<Name> {
        let stops = self.stops.sample(random, robots).cloned();
        stops.chain(self.sketch.places_of_kind(PlaceKind::Parking)).take(robots).collect()
    }

    /// A delivery between two random stops.
    pub fn delivery(&self, random: &mut Random) -> MissionRequest {
        MissionRequest::of(
            self.stops
                .sample(random, 2)
                .flat_map(|stop| [Step::Go(stop.clone()), Step::Wait(HANDLING_S)])
                .collect(),
        )
    }

    /// The missions an hour of a fleet whose queue never empties, over some minutes after warming up.
    /// Each of a delivery's four steps counts for a quarter.
    pub fn missions_per_hour(
        &self,
        workload: Workload,
        mut on_minute: impl FnMut(),
    ) -> Result<f64, Violation> {
        let Workload { robots, minutes, seed, edit_every_s, is_pinned } = workload;
        let mut random = Random::seed_from_u64(seed);
        let mut drill =
            Drill::new(self.sketch.clone(), &self.starts(robots, &mut random), seed, |_, _| {})?;
        // The edits have their own numbers, so that the missions are the same with them and without.
        let (mut warm, mut editor) = (0, Random::seed_from_u64(!seed));
        for second in 0..60 * (Self::WARMING_UP_MINUTES + minutes) {
            match is_pinned {
                true => self.give_each_a_delivery(&mut drill, &mut random)?,
                false => self.fill_queue(&mut drill, &mut random)?,
            }
            if edit_every_s.is_some_and(|every_s| second % every_s == 0) {
                edits::reshape(&mut drill, &mut editor)?;
            }
            drill.run_for(1)?;
            warm = if second < 60 * Self::WARMING_UP_MINUTES { drill.journal.len() } else { warm };
            (second % 60 == 59).then(&mut on_minute);
        }
        let steps = drill.journal[warm..]
            .iter()
            .filter(|event| matches!(event, Event::StepDone { .. }))
            .count();
        Ok(steps as f64 / 4.0 * 60.0 / minutes as f64)
    }

    fn fill_queue(&self, drill: &mut Drill, random: &mut Random) -> Result<(), Violation> {
        while drill.open_missions() <= drill.robot_count() + drill.robot_count() / 10 {
            drill.submit(self.delivery(random))?;
        }
        Ok(())
    }

    fn give_each_a_delivery(
        &self,
        drill: &mut Drill,
        random: &mut Random,
    ) -> Result<(), Violation> {
        for name in Vec::from_iter((0..drill.robot_count()).map(|robot| drill.name(robot))) {
            if drill.dispatcher.state().robot(&name)?.mission.is_none() {
                drill.submit(MissionRequest { pinned: Some(name), ..self.delivery(random) })?;
            }
        }
        Ok(())
    }
}
