//! A random site and random missions, under every fault at once, and then under none.

use dispatch::{Mission, MissionState, Refusal};
use model::{MissionRequest, Name, PlaceKind, Step};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use crate::upsets::{self, EPOCH};
use crate::{Drill, Random, Sketch, Violation, Weather};

const MISSIONS: usize = 24;
const STORM_S: u64 = 600;
/// After healing, a mission must end at least this often.
pub(crate) const PATIENCE_S: u64 = 600;
/// Someone always confirms well within this, so only a wrong clock could make it run out.
const CONFIRM_TIMEOUT_S: f64 = 600.0;
const CORRIDOR_M: f64 = 7.0;
/// The mean seconds between faults of each kind.
const CRASH_EVERY_S: f64 = 100.0;
const CUT_EVERY_S: f64 = 60.0;
const RESTART_EVERY_S: f64 = 150.0;
const MEDDLING_EVERY_S: f64 = 80.0;

/// What one run went through.
#[derive(Debug, Clone, Copy, Default)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Tally {
    pub missions_succeeded: u32,
    pub missions_cancelled: u32,
    pub coordinator_crashes: u32,
    pub link_cuts: u32,
    pub agent_restarts: u32,
    pub clock_steps: u32,
    pub site_edits: u32,
    pub site_stops: u32,
    pub device_faults: u32,
    pub alarms: u32,
    pub rides: u32,
    pub vehicle_faults: u32,
    /// Those that failed, as they must, because a vehicle had forgotten whether it had done a pick or a drop.
    pub missions_unsure: u32,
}

/// Runs one seed. Every mission must succeed unless it was cancelled.
pub fn chaos(seed: u64) -> Result<Tally, Violation> {
    let mut random = Random::seed_from_u64(seed);
    let (columns, rows) = (random.random_range(3..=4), random.random_range(2..=3));
    let (mut sketch, stops) = random_site(columns, rows, &mut random)?;
    let round = add_loop_and_charger(&mut sketch)?;
    let mut starts = [sketch.places_of_kind(PlaceKind::Parking), stops.clone()].concat();
    starts.shuffle(&mut random);
    starts.truncate(random.random_range(2..=8.min(starts.len() - 2)));
    // An idle robot keeps its parking place, so a step to park can wait for good where there are too few.
    let may_park = starts.len() <= sketch.places_of_kind(PlaceKind::Parking).len();
    let mut drill = Drill::new(sketch, &starts, seed, |index, fake_robot| {
        fake_robot.profile.radius_m = [0.2, 0.15, 0.35][index % 3];
        (fake_robot.battery, fake_robot.charging_s) = (0.8, 60.0);
    })?;
    drill.now.wall = EPOCH;
    drill.crash();
    drill.weather = Weather {
        delay: random.random_range(0..=400),
        spike_chance: 0.02,
        loss: random.random_range(0.0..0.3),
    };
    let requests = (0..MISSIONS)
        .map(|number| {
            let mut request = random_mission(number, &stops, &drill, starts.len(), &mut random)?;
            let at = random.random_range(0..=request.steps.len());
            request.steps.splice(at..at, other_step(&round, may_park, &mut random));
            Ok(request)
        })
        .collect::<Result<Vec<_>, Violation>>()?;

    let mut tally = Tally::default();
    for second in 0..STORM_S {
        // Requests are made again and again, as by a client that does not know which were stored.
        let due = (MISSIONS * second as usize / STORM_S as usize + starts.len()).min(MISSIONS);
        if let Some(request) = requests[..due].choose(&mut random) {
            drill.dispatcher.handle_submit(drill.now, request.clone())?;
        }
        upsets::upset(&mut drill, &mut tally, &mut random)?;
        strike(&mut drill, starts.len(), &mut tally, &mut random)?;
        drill.run_for(1)?;
    }

    drill.weather = Weather::default();
    upsets::undo(&mut drill)?;
    (0..starts.len()).for_each(|robot| drill.cut_link(robot, 0));
    for request in requests {
        let id = drill.submit(request)?;
        tolerate_ended(drill.dispatcher.handle_pause(drill.now, id, false))?;
    }
    while let open @ 1.. = drill.open_missions() {
        drill.run_until(PATIENCE_S, |drill| {
            upsets::confirm_all(drill).is_err() || drill.open_missions() < open
        })?;
        upsets::confirm_all(&mut drill)?;
        drill.step()?;
    }
    count_missions(&drill, MISSIONS, tally)
}

/// Whether a mission has failed because its vehicle was switched off or taken over, and so cannot say what it has done.
fn is_unsure(drill: &Drill, mission: &Mission) -> bool {
    let vehicle = drill.vehicles.iter().find(|it| Some(&it.name) == mission.robot.as_ref());
    vehicle.is_some_and(|it| it.lapses > 0)
        && mission.failure.as_ref().is_some_and(|why| why.contains("not known whether"))
}

/// Adds up how the missions have ended, and checks that none has failed, or is missing from the journal.
pub(crate) fn count_missions(
    drill: &Drill,
    count: usize,
    mut tally: Tally,
) -> Result<Tally, Violation> {
    drill.check_journal()?;
    for mission in drill.dispatcher.state().missions.values() {
        match mission.state {
            MissionState::Succeeded => tally.missions_succeeded += 1,
            MissionState::Cancelled => tally.missions_cancelled += 1,
            _ if is_unsure(drill, mission) => tally.missions_unsure += 1,
            _ => {
                return Err(Violation::Failed(
                    mission.id,
                    mission.failure.clone().unwrap_or_default(),
                ));
            }
        }
    }
    let is_complete = (tally.missions_succeeded + tally.missions_cancelled + tally.missions_unsure)
        as usize
        == count;
    is_complete.then_some(tally).ok_or(Violation::Mission(0, "was lost or repeated"))
}

pub(crate) fn strike(
    drill: &mut Drill,
    robots: usize,
    tally: &mut Tally,
    random: &mut Random,
) -> Result<(), Violation> {
    let (robot, now) = (random.random_range(0..robots), drill.now);
    if random.random_bool(CUT_EVERY_S.recip()) {
        drill.cut_link(robot, random.random_range(500..60_000));
        tally.link_cuts += 1;
    }
    if random.random_bool(RESTART_EVERY_S.recip()) {
        drill.restart_agent(robot);
        tally.agent_restarts += 1;
    }
    let mission = drill.dispatcher.robot(&drill.name(robot))?.mission;
    if let Some(mission) = mission.and_then(|id| drill.dispatcher.mission(id).ok()) {
        let id = mission.id;
        match mission.state {
            MissionState::Paused if random.random_bool(0.2) => {
                drill.dispatcher.handle_pause(now, id, false)?
            }
            _ if !random.random_bool(MEDDLING_EVERY_S.recip()) => {}
            _ if random.random_bool(0.3) => drill.dispatcher.handle_cancel(now, id)?,
            _ => drill.dispatcher.handle_pause(now, id, true)?,
        }
    }
    if random.random_bool(CRASH_EVERY_S.recip()) {
        drill.crash();
        tally.coordinator_crashes += 1;
    }
    Ok(())
}

pub(crate) fn tolerate_ended(outcome: Result<(), Refusal>) -> Result<(), Refusal> {
    outcome.or_else(
        |refusal| if let Refusal::MissionEnded(..) = refusal { Ok(()) } else { Err(refusal) },
    )
}

/// A maze of single-file corridors on a grid, with a few loops that may be one-way, and a room or a
/// parking place off most crossings. Returns the rooms too.
pub(crate) fn random_site(
    columns: u32,
    rows: u32,
    random: &mut Random,
) -> Result<(Sketch, Vec<Name>), Violation> {
    let (mut sketch, mut rooms) = (Sketch::default(), Vec::new());
    let crossing = |x: u32, y: u32| format!("x{x}y{y}");
    for (x, y) in (0..columns).flat_map(|x| (0..rows).map(move |y| (x, y))) {
        let (here, at) = (crossing(x, y), [x, y].map(|index| CORRIDOR_M * f64::from(index)));
        sketch.place(&here, PlaceKind::Stop, at)?;
        let mut earlier: Vec<String> =
            [x.checked_sub(1).map(|x| crossing(x, y)), y.checked_sub(1).map(|y| crossing(x, y))]
                .into_iter()
                .flatten()
                .collect();
        earlier.shuffle(random);
        for (index, other) in earlier.iter().enumerate() {
            match if index == 0 { 0 } else { random.random_range(0..4) } {
                0 => sketch.two_way(&[&here, other])?,
                1 => sketch.one_way(&[&here, other])?,
                _ => continue,
            };
        }
        let (room, kind) = (
            format!("room-{here}"),
            if (x + y) % 3 == 2 { PlaceKind::Parking } else { PlaceKind::Stop },
        );
        sketch.place(&room, kind, at.map(|m| m + 2.5))?.two_way(&[&here, &room])?;
        rooms.extend((kind == PlaceKind::Stop).then(|| room.parse()).transpose()?);
    }
    // One stop is in the middle of a corridor, in everyone's way.
    rooms.push(crossing(1, 0).parse()?);
    Ok((sketch, rooms))
}

/// Both lie off the corner of a random site. Returns the loop's name.
fn add_loop_and_charger(sketch: &mut Sketch) -> Result<Name, Violation> {
    for (name, at) in [("west", [-4.0, 0.0]), ("corner", [-4.0, -4.0]), ("south", [0.0, -4.0])] {
        sketch.place(name, PlaceKind::Stop, at)?;
    }
    sketch.one_way(&["x0y0", "west", "corner", "south", "x0y0"])?;
    sketch
        .place("charger", PlaceKind::Charger, [2.0 * CORRIDOR_M, -3.5])?
        .two_way(&["x2y0", "charger"])?;
    Ok("x0y0-loop".parse()?)
}

/// Any kind of step that needs no body, and that [`random_mission`] has not.
fn other_step(round: &Name, may_park: bool, random: &mut Random) -> Option<Step> {
    let patrol = |laps, seconds| Step::Patrol { route: round.clone(), laps, until: None, seconds };
    match random.random_range(0..8) {
        0 => Some(Step::Picture),
        1 => Some(Step::Confirm {
            prompt: "Loaded?".to_owned(),
            timeout_s: Some(CONFIRM_TIMEOUT_S),
            handling: None,
        }),
        2 => Some(patrol(Some(1), None)),
        3 => Some(patrol(None, Some(20.0))),
        4 => Some(Step::Charge(0.95)),
        5 => Some(Step::Wait(30.0)),
        6 => may_park.then_some(Step::Park),
        _ => None,
    }
}

pub(crate) fn random_mission(
    number: usize,
    stops: &[Name],
    drill: &Drill,
    robots: usize,
    random: &mut Random,
) -> Result<MissionRequest, Violation> {
    let mut steps = Vec::new();
    for _ in 0..random.random_range(1..=3) {
        steps.extend(stops.choose(random).cloned().map(Step::Go));
        steps.extend(
            [None, Some(Step::Wait(5.0)), Some(Step::Say("Hello".to_owned()))]
                .choose(random)
                .cloned()
                .flatten(),
        );
    }
    Ok(MissionRequest {
        priority: random.random_range(0..3),
        pinned: random.random_bool(0.2).then(|| drill.name(random.random_range(0..robots))),
        request_id: Some(format!("request {number}").parse()?),
        ..MissionRequest::of(steps)
    })
}
