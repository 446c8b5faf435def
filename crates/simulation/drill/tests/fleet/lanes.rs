//! Which lanes a vehicle is sent along.

use cicerone_drill::Drill;
use geometry::Point;
use layout::Route;
use layout::merge::Ties;
use lif::LaneChange;
use model::{PlaceKind, RouteId};

use crate::vehicles::{aisle, send, with_vehicles};
use crate::{all_succeed, name};

/// The aisle, with a longer way to `side` by its far end. Some of its lanes are changed.
fn with_a_way_round(lanes: &[&str], change: impl Fn(&Route, RouteId) -> Route) -> Drill {
    let mut site = aisle();
    site.node("corner", PlaceKind::Stop, [20.0, 5.0]).expect("a node");
    site.lanes(&["n10", "corner", "side"]).expect("lanes");
    let mut drill = with_vehicles(site, &[], &["n0"], |_, _| {});
    for (id, lane) in (1..).zip(lanes) {
        let new = change(drill.dispatcher.state().route(&name(lane)).expect("a lane"), RouteId(id));
        drill.dispatcher.edit_site().save_route(new, Ties::default(), true).expect("a change");
    }
    drill.step().expect("a step");
    // That has the vehicle's session read the site again.
    drill.crash();
    drill
}

fn changed(change: LaneChange) -> impl Fn(&Route, RouteId) -> Route {
    move |old, id| lif::change_lane(old, &change, id).expect("a lane")
}

fn goes_round(mut drill: Drill, steps: &[&str]) -> bool {
    send(&mut drill, 0, steps);
    drill.run_until(120, |drill| drill.vehicles[0].pose().y > 2.0).expect("a way");
    let x_m = drill.vehicles[0].pose().x;
    all_succeed(&mut drill);
    x_m > 19.0
}

#[test]
fn a_loaded_vehicle_keeps_off_a_lane_that_is_for_empty_ones() {
    let site = || {
        with_a_way_round(
            &["n5_side"],
            changed(LaneChange { loaded: Some(false), ..LaneChange::default() }),
        )
    };
    assert!(!goes_round(site(), &["go side"]));
    assert!(goes_round(site(), &["pick", "go side"]));
}

#[test]
fn a_vehicle_does_not_turn_where_its_layout_forbids_that() {
    let change = LaneChange { turns: [Some(false), None], ..LaneChange::default() };
    assert!(goes_round(with_a_way_round(&["n5_side"], changed(change)), &["go side"]));
}

#[test]
fn a_long_vehicle_drives_through_a_crossing_that_it_cannot_turn_in() {
    for (crossing_m, is_too_tight) in [(1.2, false), (0.6, true)] {
        let measured = |old: &Route, id| {
            let mut new = Route { id, ..old.clone() };
            let crossing = if old.to == name("n5") { old.shape.length_m } else { 0.0 };
            let crossing = old.shape.on_map(crossing).unwrap().position();
            new.shape.measure_room(
                |at: Point| if at.distance(crossing) < 1.0 { crossing_m } else { 2.0 },
            );
            new
        };
        let drill = with_a_way_round(&["n4_n5", "n6_n5", "n5_n6", "n5_side"], measured);
        assert_eq!(goes_round(drill, &["go side"]), is_too_tight);
    }
}
