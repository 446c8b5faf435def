//! A random building and deliveries across its floors: under every fault at once, in an alarm, and then in peace.

use std::collections::BTreeSet;

use layout::{Area, Rule, Zone};
use model::{MissionRequest, Name, PlaceKind, Step};
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use crate::chaos::{PATIENCE_S, count_missions, strike, tolerate_ended};
use crate::evacuation::{WAY_OUT_M, check_alarm};
use crate::upsets::{self, EPOCH};
use crate::{Drill, LinkedVehicle, Random, Sketch, Tally, Violation, Weather};

pub(crate) const MISSIONS: usize = 14;
const STORM_S: u64 = 600;
pub(crate) const CORRIDOR_M: f64 = 7.0;
const ROOM_M: f64 = 5.0;
/// The mean seconds between faults of a door or a lift, for which each lasts, and the same for alarms.
const FAULT_EVERY_S: f64 = 40.0;
const FAULT_LASTS_S: f64 = 20.0;
const ALARM_EVERY_S: f64 = 250.0;
const ALARM_LASTS_S: f64 = 40.0;
/// The mean seconds between a route's closing and opening again, which has robots planned anew.
const REPLANNING_EVERY_S: f64 = 30.0;
/// Those before someone comes to open a door.
const HELP_AFTER_S: f64 = 10.0;

/// Runs one seed. Every mission must succeed unless it was cancelled.
pub fn building_chaos(seed: u64) -> Result<Tally, Violation> {
    let mut random = Random::seed_from_u64(seed);
    let (sketch, floors) = random_building(&mut random, 2.5)?;
    let stops =
        Vec::from_iter(sketch.places.keys().filter(|it| it.as_str().starts_with("room")).cloned());
    let mut starts = sketch.places_of_kind(PlaceKind::Parking);
    starts.shuffle(&mut random);
    starts.truncate(random.random_range(2..=5));
    let mut drill = Drill::new(sketch, &starts, seed, |index, fake_robot| {
        fake_robot.profile.radius_m = [0.2, 0.15, 0.35][index % 3];
    })?;
    prepare(&mut drill, floors, &mut random)?;
    let request = |number| -> Result<MissionRequest, Violation> {
        let steps = stops.sample(&mut random, 2).cloned().map(Step::Go).collect();
        let request_id = Some(format!("request {number}").parse()?);
        Ok(MissionRequest { request_id, ..MissionRequest::of(steps) })
    };
    let requests = (0..MISSIONS).map(request).collect::<Result<Vec<_>, _>>()?;
    weather_the_storm(drill, floors, requests, random, |_, _, _| {})
}

/// Sets the clock, marks the ways out, and spoils the links.
pub(crate) fn prepare(
    drill: &mut Drill,
    floors: usize,
    random: &mut Random,
) -> Result<(), Violation> {
    drill.now.wall = EPOCH;
    drill.crash();
    for floor in 0..floors {
        let place: Name = format!("hall-1 on {floor}").parse()?;
        let zone = Zone { rule: Rule::WayOut, area: Area::Around(place.clone(), WAY_OUT_M + 0.3) };
        drill.dispatcher.edit_site().set_zone(place, zone)?;
    }
    let (delay, loss) = (random.random_range(0..=400), random.random_range(0.0..0.3));
    drill.weather = Weather { delay, spike_chance: 0.02, loss };
    Ok(())
}

/// `upset_more` adds one second's worth of other faults.
pub(crate) fn weather_the_storm(
    mut drill: Drill,
    floors: usize,
    requests: Vec<MissionRequest>,
    mut random: Random,
    upset_more: impl Fn(&mut Drill, &mut Tally, &mut Random),
) -> Result<Tally, Violation> {
    let (mut tally, robots) = (Tally::default(), drill.robot_count());
    for second in 0..STORM_S {
        let due = (MISSIONS * second as usize / STORM_S as usize + robots).min(MISSIONS);
        if let Some(request) = requests[..due].choose(&mut random) {
            drill.dispatcher.handle_submit(drill.now, request.clone())?;
        }
        upsets::set_clock(&mut drill, &mut tally, &mut random);
        upsets::stop_or_release(&mut drill, &mut tally, &mut random)?;
        upset_devices(&mut drill, &mut tally, &mut random);
        upset_site(&mut drill, floors, &mut tally, &mut random)?;
        strike(&mut drill, robots, &mut tally, &mut random)?;
        upset_more(&mut drill, &mut tally, &mut random);
        run_with_help(&mut drill, 1, &mut random)?;
    }

    heal(&mut drill)?;
    for request in requests {
        let id = drill.submit(request)?;
        tolerate_ended(drill.dispatcher.handle_pause(drill.now, id, false))?;
    }
    run_with_help(&mut drill, random.random_range(30..90), &mut random)?;
    check_alarm(&mut drill)?;
    let mut idle_s = 0;
    while let open @ 1.. = drill.open_missions() {
        run_with_help(&mut drill, 1, &mut random)?;
        idle_s = if drill.open_missions() < open { 0 } else { idle_s + 1 };
        if idle_s > PATIENCE_S {
            return Err(Violation::Standstill(PATIENCE_S, drill.waits()));
        }
    }
    check_all_let_go(&mut drill, &mut random)?;
    drill.vehicles.iter().try_for_each(LinkedVehicle::check_deeds)?;
    tally.rides = drill.rides() as u32;
    count_missions(&drill, MISSIONS, tally)
}

/// Identical floors, each a single-file corridor with a room and a parking place off each crossing, and a lift at one end or
/// at both. Doors are in the corridor and before the rooms. Returns the number of floors too.
pub(crate) fn random_building(
    random: &mut Random,
    least_lobby_m: f64,
) -> Result<(Sketch, usize), Violation> {
    let (floors, lifts) = (random.random_range(2..=3), random.random_range(1..=2));
    let lobby_m = random.random_range(least_lobby_m..5.0);
    let mut sketch = Sketch::default();
    for floor in 0..floors {
        let named = |what: &str, number: usize| format!("{what}-{number} on {floor}");
        sketch.on_floor(floor);
        for number in 0..3 {
            let ([hall, room, bay], x) =
                (["hall", "room", "bay"].map(|it| named(it, number)), CORRIDOR_M * number as f64);
            sketch.place(&hall, PlaceKind::Stop, [x, 0.0])?;
            sketch.place(&room, PlaceKind::Stop, [x, ROOM_M])?.place(
                &bay,
                PlaceKind::Parking,
                [x, -3.0],
            )?;
            sketch.two_way(&[&room, &hall, &bay])?;
            if random.random_bool(0.4) {
                sketch.door(&named("door", number), [&hall, &room], random.random_bool(0.2))?;
            }
            let Some(before) = number.checked_sub(1).map(|it| named("hall", it)) else { continue };
            sketch.two_way(&[&before, &hall])?;
            if random.random_bool(0.4) {
                sketch.door(&named("gate", number), [&before, &hall], false)?;
            }
        }
        let ends = [("west", 0, -lobby_m), ("east", 2, 2.0 * CORRIDOR_M + lobby_m)];
        for (lift, hall, x) in ends.into_iter().take(lifts) {
            sketch.lift(lift, &named("hall", hall), [x, 0.0])?;
        }
    }
    Ok((sketch, floors))
}

/// One second's worth of faults of doors and lifts, and of their ends.
fn upset_devices(drill: &mut Drill, tally: &mut Tally, random: &mut Random) {
    let cut_until = drill.now.monotonic + random.random_range(1000..30_000);
    let (doors, lifts) = (&mut drill.building.doors, &mut drill.building.lifts);
    let mut lasts = || !random.random_bool(FAULT_LASTS_S.recip());
    doors.values_mut().for_each(|door| door.is_stuck &= lasts());
    for lift in lifts.values_mut() {
        [&mut lift.is_busy, &mut lift.is_full, &mut lift.is_recalled]
            .into_iter()
            .for_each(|it| *it &= lasts());
    }
    if !random.random_bool(FAULT_EVERY_S.recip()) {
        return;
    }
    tally.device_faults += 1;
    let door = doors.values_mut().filter(|door| !door.is_manual).choose(random);
    match (random.random_range(0..8), door, lifts.values_mut().choose(random)) {
        (0, Some(door), _) => door.is_stuck = true,
        (1, Some(door), _) => door.opening_s = random.random_range(1.0..10.0),
        (2, Some(door), _) => door.cut_until = cut_until,
        (3, _, Some(lift)) => lift.cut_until = cut_until,
        (4, _, Some(lift)) => lift.is_busy = true,
        (5, _, Some(lift)) => lift.is_recalled = true,
        (6, _, Some(lift)) if !lift.has_session() => {
            (lift.is_full, lift.has_load_sensor) = (true, random.random())
        }
        (_, _, Some(lift)) => lift.forget_session(),
        (_, _, None) => {}
    }
}

/// One second's worth of alarms, and of closing and opening routes.
fn upset_site(
    drill: &mut Drill,
    floors: usize,
    tally: &mut Tally,
    random: &mut Random,
) -> Result<(), Violation> {
    let (dispatcher, now) = (&mut drill.dispatcher, drill.now);
    if dispatcher.state().alarm.is_some() && random.random_bool(ALARM_LASTS_S.recip()) {
        dispatcher.handle_clear_alarm(now, &BTreeSet::new())?;
    } else if random.random_bool(ALARM_EVERY_S.recip()) {
        let floor = Sketch::floor_name(random.random_range(0..floors))?;
        let floors = BTreeSet::from_iter(random.random::<bool>().then_some(floor));
        dispatcher.handle_start_alarm(now, "someone".parse()?, floors)?;
        tally.alarms += 1;
    }
    let routes = || dispatcher.state().site.routes.values();
    let chosen = routes().choose(random).filter(|_| random.random_bool(REPLANNING_EVERY_S.recip()));
    if let Some(route) = routes().find(|route| route.is_closed).or(chosen) {
        let (name, is_closed) = (route.name.clone(), !route.is_closed);
        dispatcher.handle_close_route(now, &name, is_closed)?;
        tally.site_edits += 1;
    }
    Ok(())
}

/// Lets some seconds pass, in which people open the doors that robots ask them to.
fn run_with_help(drill: &mut Drill, seconds: u64, random: &mut Random) -> Result<(), Violation> {
    for _ in 0..seconds {
        for (robot, _) in drill.whereabouts() {
            let door = drill.dispatcher.door_to_open(&robot).cloned();
            if let Some(name) = door.filter(|_| random.random_bool(HELP_AFTER_S.recip())) {
                let until = drill.now.monotonic + 60_000;
                drill
                    .building
                    .doors
                    .entry(name.clone())
                    .and_modify(|door| door.open_by_hand(until));
                drill.dispatcher.handle_confirm_door(drill.now, &name)?;
            }
        }
        unload_idle_vehicles(drill)?;
        drill.run_for(1)?;
    }
    Ok(())
}

/// A mission that has ended early may have left its vehicle loaded, which then takes no work until someone sees to it.
fn unload_idle_vehicles(drill: &mut Drill) -> Result<(), Violation> {
    for vehicle in &mut drill.vehicles {
        let robot = drill.dispatcher.robot(&vehicle.name)?;
        if robot.mission.is_none() && robot.is_loaded() {
            vehicle.fake.load_m = None;
            drill.dispatcher.handle_unload(drill.now, &vehicle.name)?;
        }
    }
    Ok(())
}

fn heal(drill: &mut Drill) -> Result<(), Violation> {
    drill.weather = Weather::default();
    (0..drill.robot_count()).for_each(|robot| drill.cut_link(robot, 0));
    drill.vehicles.iter_mut().filter(|it| it.fake.is_manual()).for_each(|it| it.set_manual(false));
    drill.building.doors.values_mut().for_each(|door| door.is_stuck = false);
    for lift in drill.building.lifts.values_mut() {
        (lift.is_busy, lift.is_full, lift.is_recalled) = (false, false, false);
    }
    drill.dispatcher.handle_clear_alarm(drill.now, &BTreeSet::new())?;
    upsets::undo(drill)
}

/// Once the robots have parked, no door or lift may be held.
fn check_all_let_go(drill: &mut Drill, random: &mut Random) -> Result<(), Violation> {
    for _ in 0..PATIENCE_S {
        run_with_help(drill, 1, random)?;
        if held(drill).is_none() {
            return Ok(());
        }
    }
    held(drill).map_or(Ok(()), |name| Err(Violation::HeldForGood(name)))
}

fn held(Drill { dispatcher, building, .. }: &Drill) -> Option<Name> {
    let door =
        building.doors.keys().find(|door| dispatcher.door(door).is_ok_and(|it| it.is_wanted));
    door.or(dispatcher.state().sessions.keys().next()).cloned()
}
