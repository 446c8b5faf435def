//! Other makers' vehicles, through all that an operator does.

use cicerone_drill::{Drill, FakeVehicle, Sketch, mixed_shift, vehicle_chaos};
use dispatch::{MissionId, MissionState, SiteStop};
use model::{Activity, MissionRequest, PlaceKind, Step};
use vda5050::Settings;

use crate::{all_succeed, go, mission, name, pinned, sketch, waits_for};

/// Nodes `n0` to `n10`, 2 m apart along x, and `side` off the middle one.
pub(crate) fn aisle() -> Sketch {
    let (mut sketch, nodes) =
        (Sketch::default(), Vec::from_iter((0..=10).map(|it| format!("n{it}"))));
    for (number, node) in (0..).zip(&nodes) {
        sketch.node(node, PlaceKind::Stop, [2.0 * f64::from(number), 0.0]).expect("a node");
    }
    sketch.node("side", PlaceKind::Stop, [10.0, 5.0]).expect("a node");
    sketch.lanes(&Vec::from_iter(nodes.iter().map(String::as_str))).expect("lanes");
    sketch.lanes(&["n5", "side"]).expect("lanes");
    sketch
}

pub(crate) fn with_vehicles(
    sketch: Sketch,
    robots: &[&str],
    vehicles: &[&str],
    build: impl FnMut(&mut FakeVehicle, &mut Settings),
) -> Drill {
    let names = |places: &[&str]| Vec::from_iter(places.iter().map(|it| name(it)));
    let mut drill = Drill::new(sketch, &names(robots), 0, |_, _| {}).expect("a drill");
    drill.add_vehicles(&names(vehicles), build).expect("vehicles");
    drill.vehicles.iter_mut().for_each(|it| it.sent = Some(Vec::new()));
    drill.run_for(2).expect("a start");
    drill
}

/// One vehicle at the start of the aisle.
pub(crate) fn lone(build: impl FnMut(&mut FakeVehicle, &mut Settings)) -> Drill {
    with_vehicles(aisle(), &[], &["n0"], build)
}

/// Gives a vehicle a mission of steps in their words.
pub(crate) fn send(drill: &mut Drill, vehicle: usize, steps: &[&str]) -> MissionId {
    let steps = steps.iter().map(|words| words.parse::<Step>().expect("a step")).collect();
    let pinned = Some(drill.vehicles[vehicle].name.clone());
    drill.submit(MissionRequest { pinned, ..MissionRequest::of(steps) }).expect("a mission")
}

pub(crate) fn x(drill: &Drill) -> f64 {
    drill.vehicles[0].pose().x
}

pub(crate) fn drive_past(drill: &mut Drill, x_m: f64) {
    drill.run_until(60, |drill| x(drill) >= x_m).expect("progress");
}

pub(crate) fn deeds(drill: &Drill) -> Vec<&str> {
    drill.vehicles[0].fake.deeds.iter().map(|(action, _)| &action[..]).collect()
}

#[test]
fn each_version_delivers_and_never_slows_for_want_of_base() {
    for version in [[2, 0], [2, 1], [3, 0]] {
        let mut drill = lone(|vehicle, _| vehicle.quirks.version = Some(version));
        drill.weather.delay = 200;
        send(&mut drill, 0, &["go n10", "pick", "go side", "drop", "go n0"]);
        all_succeed(&mut drill);
        let fake = &drill.vehicles[0].fake;
        assert_eq!(
            (deeds(&drill), fake.starved_s, &fake.rejections[..]),
            (vec!["pick", "drop"], 0.0, &[][..])
        );
    }
}

#[test]
fn a_stop_pauses_it_and_a_release_lets_it_go_on() {
    let mut drill = lone(|_, _| {});
    send(&mut drill, 0, &["go n10"]);
    drive_past(&mut drill, 5.0);
    drill.set_site_stop(Some(SiteStop::new(name("ann"), 0)));
    drill.run_for(20).unwrap();
    assert!(x(&drill) < 7.0, "{}", x(&drill));
    assert_eq!(drill.dispatcher.report(&name("v0")).unwrap().activity, Activity::Stopped);
    drill.set_site_stop(None);
    all_succeed(&mut drill);
}

#[test]
fn it_charges_where_it_is_sent_to_and_stops_charging_before_it_leaves() {
    let mut site = aisle();
    site.node("side", PlaceKind::Charger, [10.0, 5.0]).unwrap();
    let mut drill = with_vehicles(site, &[], &["n0"], |_, _| {});
    send(&mut drill, 0, &["charge 95%", "go n10"]);
    drill.run_until(60, |drill| drill.vehicles[0].fake.is_charging()).unwrap();
    assert!(drill.vehicles[0].pose().y > 4.9);
    all_succeed(&mut drill);
    assert!(!drill.vehicles[0].fake.is_charging());
}

#[test]
fn an_idle_vehicle_makes_way() {
    let mut drill = with_vehicles(aisle(), &[], &["n0", "n7"], |_, _| {});
    send(&mut drill, 0, &["go n10"]);
    all_succeed(&mut drill);
    assert!(drill.vehicles[1].pose().y > 1.0);
}

#[test]
fn a_lane_and_a_taught_route_that_share_no_node_take_turns_at_their_crossing() {
    let places = [("west", [-6.0, 0.0]), ("east", [6.0, 0.0]), ("far", [6.0, 12.0])];
    let mut site = sketch(&places, &[&["west", "east", "far"]]);
    for (node, y) in [("south", -8.0), ("north", 12.0)] {
        site.node(node, PlaceKind::Stop, [0.0, y]).unwrap();
    }
    site.lanes(&["south", "north", "far", "east"]).unwrap();
    let mut drill = with_vehicles(site, &["west"], &["south"], |_, _| {});
    for _ in 0..6 {
        send(&mut drill, 0, &["go north", "go south"]);
        drill.submit(pinned(0, vec![go("east"), go("west")])).unwrap();
    }
    all_succeed(&mut drill);
}

#[test]
fn a_pick_is_done_once_whenever_the_coordinator_is_killed() {
    for steps in 0..40 {
        let mut drill = lone(|_, _| {});
        send(&mut drill, 0, &["go n1", "pick", "go n2"]);
        drive_past(&mut drill, 1.9);
        (0..steps).try_for_each(|_| drill.step()).unwrap();
        drill.crash();
        all_succeed(&mut drill);
        assert_eq!(deeds(&drill), ["pick"], "{steps}");
    }
}

#[test]
fn a_pick_that_a_vehicle_has_forgotten_is_not_repeated() {
    let mut drill = lone(|_, _| {});
    let id = send(&mut drill, 0, &["go n1", "pick", "go n2"]);
    drill.run_until(30, |drill| !deeds(drill).is_empty()).unwrap();
    let now = drill.now.monotonic;
    drill.vehicles[0].reboot(now, now + 5000);
    drill.finish(60).unwrap();
    assert!(mission(&drill, id).failure.as_ref().unwrap().contains("not known whether"));
    assert_eq!(deeds(&drill), ["pick"]);
}

#[test]
fn a_pick_is_not_repeated_for_a_vehicle_that_a_person_has_when_the_coordinator_restarts() {
    let mut drill = lone(|_, _| {});
    send(&mut drill, 0, &["go n1", "pick"]);
    drill.run_until(30, |drill| !deeds(drill).is_empty()).unwrap();
    let now = drill.now.monotonic;
    drill.vehicles[0].cut_off(now, now + 10_000);
    drill.vehicles[0].fake.set_manual(true);
    drill.crash();
    drill.run_for(20).unwrap();
    drill.vehicles[0].fake.set_manual(false);
    drill.finish(60).unwrap();
    assert_eq!(deeds(&drill), ["pick"]);
}

#[test]
fn a_step_waits_for_its_own_signal() {
    let mut drill = lone(|_, _| {});
    let id = send(&mut drill, 0, &["signal belt", "go n2"]);
    drill.run_for(10).unwrap();
    assert!(waits_for(&drill, id).contains("belt"), "{}", waits_for(&drill, id));
    assert!(drill.dispatcher.handle_signal(drill.now, &name("gate")).is_empty());
    assert_eq!(drill.dispatcher.handle_signal(drill.now, &name("belt")), [id]);
    drill.finish(60).unwrap();
    assert_eq!(mission(&drill, id).state, MissionState::Succeeded);
}

#[test]
fn a_mixed_fleet_shares_corridors_a_door_and_a_lift() {
    let shift = mixed_shift(0, 40).unwrap();
    assert_eq!((shift.succeeded, shift.calls_for_help, shift.rejected_orders), (40, 0, 0));
    assert!(shift.rides > 10 && (20..40).contains(&shift.by_vehicles), "{shift:?}");
}

#[test]
fn vehicles_come_through_every_fault() {
    // In seeds 122 and 536, the coordinator restarts while a vehicle that is at an action cannot be heard. In seed 728, one is
    // halted in a lift before it has been told its new floor, and in seed 799 just after it has begun to leave one.
    for seed in [0, 1, 2, 122, 536, 728, 799] {
        vehicle_chaos(seed).unwrap_or_else(|violation| panic!("seed {seed}: {violation}"));
    }
}
