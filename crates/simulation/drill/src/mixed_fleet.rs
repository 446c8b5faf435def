//! Other makers' vehicles and camera robots in one building: a quiet shift, and the same under every fault.

use dispatch::MissionState;
use model::{Action, AlertKind, MissionRequest, Name, PlaceKind, Step};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use vda5050::Settings;

use crate::building_chaos::{CORRIDOR_M, MISSIONS, prepare, random_building, weather_the_storm};
use crate::chaos::{PATIENCE_S, count_missions};
use crate::{Drill, FakeVehicle, LinkedVehicle, Quirks, Random, Sketch, Tally, Violation};

/// A vehicle that reverses out of a lift needs this far to turn clear of its doors.
const LEAST_LOBBY_M: f64 = 3.5;
/// The mean seconds between faults of a vehicle or the broker, and for which a person keeps a vehicle.
const FAULT_EVERY_S: f64 = 35.0;
const MANUAL_LASTS_S: f64 = 10.0;

/// What a mixed fleet has done with no faults.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Shift {
    pub succeeded: u32,
    pub by_vehicles: usize,
    pub rides: usize,
    pub hours: f64,
    /// The alerts that ask for a person. A long wait alone does not.
    pub calls_for_help: usize,
    pub rejected_orders: usize,
}

/// Three vehicles and three robots do missions on two floors, through one corridor on each, a door and a lift.
pub fn mixed_shift(seed: u64, missions: usize) -> Result<Shift, Violation> {
    let mut random = Random::seed_from_u64(seed);
    let mut drill = mixed_drill(clinic()?, 2, [3, 3], seed, &mut random, |_, _, _| {})?;
    for number in 0..missions {
        drill.run_until(PATIENCE_S, |drill| drill.open_missions() < 8)?;
        drill.submit(delivery(&drill.sketch, number, &mut random)?)?;
    }
    drill.finish(PATIENCE_S)?;
    drill.vehicles.iter().try_for_each(LinkedVehicle::check_deeds)?;
    let state = drill.dispatcher.state();
    let is_a_vehicle = |name: &Name| drill.vehicles.iter().any(|it| it.name == *name);
    Ok(Shift {
        succeeded: count_missions(&drill, missions, Tally::default())?.missions_succeeded,
        by_vehicles: state
            .missions
            .values()
            .filter(|it| it.robot.as_ref().is_some_and(is_a_vehicle))
            .count(),
        rides: drill.rides(),
        hours: drill.now.monotonic as f64 / 3.6e6,
        calls_for_help: state.alerts.iter().filter(|it| it.kind != AlertKind::Waiting).count(),
        rejected_orders: drill.vehicles.iter().map(|it| it.fake.rejections.len()).sum(),
    })
}

/// Runs one seed of the buildings' drill, with vehicles of random versions and quirks among the robots.
pub fn vehicle_chaos(seed: u64) -> Result<Tally, Violation> {
    let mut random = Random::seed_from_u64(seed);
    let (sketch, floors) = random_building(&mut random, LEAST_LOBBY_M)?;
    let counts = [random.random_range(1..=2), random.random_range(1..=3)];
    let mut drill = mixed_drill(sketch, floors, counts, seed, &mut random, add_quirks)?;
    prepare(&mut drill, floors, &mut random)?;
    let requests = (0..MISSIONS).map(|number| delivery(&drill.sketch, number, &mut random));
    let requests = requests.collect::<Result<_, _>>()?;
    weather_the_storm(drill, floors, requests, random, upset_vehicles)
}

/// Two floors as `random_building` has them, with a door in the lower corridor and a lift at its west end.
fn clinic() -> Result<Sketch, Violation> {
    let mut sketch = Sketch::default();
    for floor in 0..2 {
        let named = |what: &str, number: usize| format!("{what}-{number} on {floor}");
        for number in 0..3 {
            let ([hall, room, bay], x) =
                (["hall", "room", "bay"].map(|it| named(it, number)), CORRIDOR_M * number as f64);
            sketch.on_floor(floor).place(&hall, PlaceKind::Stop, [x, 0.0])?;
            sketch.place(&room, PlaceKind::Stop, [x, 5.0])?.place(
                &bay,
                PlaceKind::Parking,
                [x, -3.0],
            )?;
            sketch.two_way(&[&room, &hall, &bay])?;
        }
        sketch.two_way(&[&named("hall", 0), &named("hall", 1), &named("hall", 2)])?;
        sketch.lift("west", &named("hall", 0), [-4.5, 0.0])?;
    }
    sketch.door("gate", ["hall-0 on 0", "hall-1 on 0"], false)?;
    Ok(sketch)
}

/// The lanes share rooms, parking places and lifts with the taught routes. In the corridors they share no node.
fn add_lanes(sketch: &mut Sketch, floors: usize) -> Result<(), Violation> {
    for floor in 0..floors {
        let named = |what: &str, number: usize| format!("{what}-{number} on {floor}");
        for number in 0..3 {
            sketch.on_floor(floor).node(
                &named("node", number),
                PlaceKind::Waypoint,
                [CORRIDOR_M * number as f64, 0.0],
            )?;
            sketch.lanes(&[
                &named("room", number),
                &named("node", number),
                &named("bay", number),
            ])?;
        }
        sketch.lanes(&[&named("node", 0), &named("node", 1), &named("node", 2)])?;
        for way_in in Vec::from_iter(
            sketch.lifts.values().map(|ways_in| sketch.routes[&ways_in[floor]].clone()),
        ) {
            sketch.lanes(&[&way_in.from.as_str().replace("hall", "node"), way_in.to.as_str()])?;
        }
    }
    Ok(())
}

fn mixed_drill(
    mut sketch: Sketch,
    floors: usize,
    [robots, vehicles]: [usize; 2],
    seed: u64,
    random: &mut Random,
    build: impl Fn(&mut FakeVehicle, &mut Settings, &mut Random),
) -> Result<Drill, Violation> {
    add_lanes(&mut sketch, floors)?;
    let mut bays = sketch.places_of_kind(PlaceKind::Parking);
    bays.shuffle(random);
    let mut drill = Drill::new(sketch, &bays[..robots], seed, |_, _| {})?;
    drill.add_vehicles(&bays[robots..robots + vehicles], |vehicle, settings| {
        build(vehicle, settings, random)
    })?;
    drill.run_for(2)?;
    Ok(drill)
}

/// Every other one has a pick and a drop, which only vehicles can do.
fn delivery(
    sketch: &Sketch,
    number: usize,
    random: &mut Random,
) -> Result<MissionRequest, Violation> {
    let rooms = Vec::from_iter(sketch.places.keys().filter(|it| it.as_str().starts_with("room")));
    let (mut steps, load) = (Vec::new(), model::Parameter::Text(number.to_string()));
    for (room, action) in rooms.sample(random, 2).zip([Action::PICK, Action::DROP]) {
        let action = Action {
            name: action.parse()?,
            parameters: [("loadId".parse()?, load.clone())].into(),
        };
        steps.push(Step::Go((*room).clone()));
        steps.extend(number.is_multiple_of(2).then_some(Step::Action(action)));
    }
    Ok(MissionRequest {
        request_id: Some(format!("request {number}").parse()?),
        ..MissionRequest::of(steps)
    })
}

fn add_quirks(vehicle: &mut FakeVehicle, settings: &mut Settings, random: &mut Random) {
    let [
        blanks_its_order,
        refuses_to_resume,
        stitches_at_the_horizon,
        stops_only_at_nodes,
        grumbles,
        is_sloppy,
        has_no_factsheet,
    ] = [(); 7].map(|()| random.random_bool(0.25));
    vehicle.quirks = Quirks {
        version: [[2, 0], [2, 1], [3, 0]].choose(random).copied(),
        cancelling_s: if random.random_bool(0.25) { 12.0 } else { 0.0 },
        blanks_its_order,
        refuses_to_resume,
        stitches_at_the_horizon,
        stops_only_at_nodes,
        grumbles,
        is_sloppy,
        has_no_factsheet,
    };
    settings.no_horizon = stitches_at_the_horizon;
}

/// One second's worth.
fn upset_vehicles(drill: &mut Drill, tally: &mut Tally, random: &mut Random) {
    let (now, index) = (drill.now.monotonic, random.random_range(0..drill.vehicles.len()));
    for vehicle in drill.vehicles.iter_mut().filter(|it| it.fake.is_manual()) {
        if random.random_bool(MANUAL_LASTS_S.recip()) {
            vehicle.set_manual(false);
        }
    }
    let vehicle = &mut drill.vehicles[index];
    let mission = drill.dispatcher.robot(&vehicle.name).ok().and_then(|it| it.mission);
    let is_paused = mission
        .and_then(|id| drill.dispatcher.mission(id).ok())
        .is_some_and(|it| it.state == MissionState::Paused);
    if !random.random_bool(if is_paused { 0.3 } else { FAULT_EVERY_S.recip() }) {
        return;
    }
    tally.vehicle_faults += 1;
    match (random.random_range(0..7), mission) {
        (0 | 1, _) => vehicle.cut_off(now, now + random.random_range(500..60_000)),
        (2, _) => vehicle.reboot(now, now + random.random_range(5000..30_000)),
        (3, _) => vehicle.set_manual(true),
        (4, Some(id)) => _ = drill.dispatcher.handle_cancel(drill.now, id),
        (5 | 6, Some(id)) => _ = drill.dispatcher.handle_pause(drill.now, id, !is_paused),
        _ => drill.vehicles.iter_mut().for_each(LinkedVehicle::restart_broker),
    }
}
