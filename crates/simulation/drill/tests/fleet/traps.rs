//! What has gone wrong between other master controls and vehicles. Each test names its report: `adapter` is
//! openTCS/opentcs-commadapter-vda5050, and `spec` is VDA5050/VDA5050.

use std::collections::BTreeSet;

use cicerone_drill::Drill;
use dispatch::{Event, MissionState};
use geometry::Pose;
use model::PlaceKind;
use serde_json::Value;

use crate::vehicles::{aisle, deeds, drive_past, lone, send, with_vehicles, x};
use crate::{all_succeed, mission, name};

fn sent<'a>(drill: &'a Drill, topic: &str) -> Vec<&'a Value> {
    let all = drill.vehicles[0].sent.iter().flatten();
    all.filter(|(its, _)| its == topic).map(|(_, message)| message).collect()
}

fn order_ids(drill: &Drill) -> BTreeSet<&str> {
    sent(drill, "order").iter().filter_map(|it| it["orderId"].as_str()).collect()
}

fn cancels(drill: &Drill) -> usize {
    sent(drill, "instantActions")
        .iter()
        .filter(|it| it["actions"][0]["actionType"] == "cancelOrder")
        .count()
}

/// Cancels a trip in mid-aisle, and at once sends the vehicle back.
fn turn_back(drill: &mut Drill) {
    let id = send(drill, 0, &["go n10"]);
    drive_past(drill, 5.0);
    drill.dispatcher.handle_cancel(drill.now, id).expect("a mission");
    send(drill, 0, &["go n0"]);
}

#[track_caller]
fn is_back_with_no_rejection(drill: &mut Drill) {
    drill.finish(120).expect("an end");
    assert_eq!(mission(drill, 2).state, MissionState::Succeeded);
    assert_eq!(drill.vehicles[0].fake.rejections, [""; 0]);
}

fn slow_to_cancel() -> Drill {
    let mut drill = lone(|vehicle, _| vehicle.quirks.cancelling_s = 30.0);
    turn_back(&mut drill);
    drill.run_until(5, |drill| cancels(drill) > 0).expect("a cancel");
    drill
}

/// adapter #2
#[test]
fn a_vehicle_that_reboots_and_never_answers_a_cancel_gets_work_again() {
    let mut drill = lone(|_, _| {});
    turn_back(&mut drill);
    let now = drill.now.monotonic;
    drill.vehicles[0].reboot(now, now + 20_000);
    is_back_with_no_rejection(&mut drill);
}

/// adapter #12
#[test]
fn the_horizon_of_a_withdrawn_trip_does_not_bar_the_next() {
    let mut drill = lone(|_, _| {});
    turn_back(&mut drill);
    let last = sent(&drill, "order").pop().unwrap()["nodes"].as_array().unwrap().last().unwrap();
    assert_eq!(last["released"], false);
    is_back_with_no_rejection(&mut drill);
}

/// adapter #14 and 0.24
#[test]
fn counters_may_start_again_after_a_restart_of_the_broker() {
    let mut drill = lone(|_, _| {});
    send(&mut drill, 0, &["go n5"]);
    all_succeed(&mut drill);
    drill.vehicles[0].fake.reboot();
    drill.vehicles[0].restart_broker();
    send(&mut drill, 0, &["go n6"]);
    drill.finish(10).unwrap();
    all_succeed(&mut drill);
}

/// adapter 0.31
#[test]
fn a_new_order_waits_for_a_cancel_to_end() {
    let mut drill = slow_to_cancel();
    drill.run_for(25).unwrap();
    assert_eq!(order_ids(&drill).len(), 1);
    is_back_with_no_rejection(&mut drill);
}

/// adapter 0.34
#[test]
fn a_cancel_that_shows_is_not_sent_again() {
    let mut drill = slow_to_cancel();
    is_back_with_no_rejection(&mut drill);
    assert_eq!(cancels(&drill), 1);
}

/// spec #346
#[test]
fn no_update_is_sent_during_a_cancel() {
    let mut drill = lone(|vehicle, _| vehicle.quirks.cancelling_s = 30.0);
    let id = send(&mut drill, 0, &["go n10"]);
    drive_past(&mut drill, 5.0);
    drill.dispatcher.handle_pause(drill.now, id, true).unwrap();
    drill.run_until(5, |drill| cancels(drill) > 0).unwrap();
    drill.dispatcher.handle_pause(drill.now, id, false).unwrap();
    let before = sent(&drill, "order").len();
    drill.run_for(25).unwrap();
    assert_eq!(sent(&drill, "order").len(), before);
    all_succeed(&mut drill);
}

/// adapter 0.30 and 0.31. The referee sees to the space.
#[test]
fn a_rejection_that_shows_briefly_changes_nothing() {
    let mut drill =
        with_vehicles(aisle(), &[], &["n0", "side"], |vehicle, _| vehicle.quirks.grumbles = true);
    send(&mut drill, 0, &["go n10"]);
    send(&mut drill, 1, &["go n0"]);
    all_succeed(&mut drill);
    assert_eq!(
        drill.journal.iter().filter(|it| matches!(it, Event::MissionEnded { .. })).count(),
        2
    );
    assert_eq!(cancels(&drill), 0);
}

/// adapter 0.15, 0.20 and 0.33
#[test]
fn states_with_nulls_and_missing_or_extra_fields_are_read() {
    let mut drill = lone(|vehicle, _| vehicle.quirks.is_sloppy = true);
    send(&mut drill, 0, &["go n3", "pick"]);
    all_succeed(&mut drill);
    assert_eq!(drill.dispatcher.state().alerts.iter().count(), 0);
}

/// adapter 0.16
#[test]
fn the_first_nodes_deviation_is_widened_to_reach_the_vehicle_and_never_narrowed() {
    for (aside_m, least_m) in [(0.6, 0.6), (0.05, 0.25)] {
        let mut drill = lone(|vehicle, _| vehicle.push(Pose::new(0.0, aside_m, 0.0)));
        send(&mut drill, 0, &["go n3"]);
        all_succeed(&mut drill);
        let first = &sent(&drill, "order")[0]["nodes"][0];
        assert_eq!(first["nodeId"], "n0");
        assert!(first["nodePosition"]["allowedDeviationXY"].as_f64().unwrap() >= least_m);
        assert!(drill.vehicles[0].fake.rejections.is_empty());
    }
}

/// adapter 0.19
#[test]
fn the_space_that_is_held_grows_with_a_long_load() {
    let side_m = |load_m: f64| {
        let mut drill =
            with_vehicles(aisle(), &[], &["n0", "n10"], |vehicle, _| vehicle.next_load_m = load_m);
        send(&mut drill, 0, &["go n3", "pick", "confirm Stay"]);
        drill.run_until(60, |drill| drill.vehicles[0].fake.load_m.is_some()).unwrap();
        send(&mut drill, 1, &["go side"]);
        drill.run_for(60).unwrap();
        drill.vehicles[1].pose().y
    };
    assert!(side_m(1.2) > 4.9);
    assert!(side_m(7.0) < 0.1);
}

/// spec #148 and #531
#[test]
fn an_order_that_manual_mode_has_cleared_unseen_is_no_arrival() {
    let mut drill = lone(|_, _| {});
    send(&mut drill, 0, &["go n10"]);
    drive_past(&mut drill, 5.0);
    [true, false].into_iter().for_each(|is_manual| drill.vehicles[0].set_manual(is_manual));
    all_succeed(&mut drill);
    assert_eq!((order_ids(&drill).len(), x(&drill).round()), (2, 20.0));
}

/// spec #183
#[test]
fn a_mission_goes_on_in_a_new_order_if_the_last_cannot_be_lengthened() {
    for is_blanked in [false, true] {
        let mut drill = lone(|vehicle, settings| {
            (vehicle.quirks.blanks_its_order, vehicle.quirks.refuses_to_resume) =
                (is_blanked, !is_blanked);
            settings.no_horizon = true;
        });
        send(&mut drill, 0, &["go n10"]);
        drive_past(&mut drill, 3.0);
        let now = drill.now.monotonic;
        drill.vehicles[0].cut_off(now, now + 12_000);
        all_succeed(&mut drill);
        assert_eq!(order_ids(&drill).len(), 2);
    }
}

/// spec #76
#[test]
fn an_action_that_returns_to_the_horizon_has_a_new_id() {
    let mut site = aisle();
    site.require("n9", "beep").unwrap();
    let mut drill = with_vehicles(site, &[], &["n0"], |_, _| {});
    turn_back(&mut drill);
    send(&mut drill, 0, &["go n10"]);
    drill.finish(120).unwrap();
    let nodes =
        sent(&drill, "order").into_iter().flat_map(|it| &it["nodes"].as_array().unwrap()[1..]);
    let ids = Vec::from_iter(nodes.filter_map(|it| it["actions"][0]["actionId"].as_str()));
    assert!(ids.len() > 2 && BTreeSet::from_iter(&ids).len() == ids.len(), "{ids:?}");
    assert_eq!(deeds(&drill), ["beep"]);
}

/// spec #296
#[test]
fn a_released_stretch_that_must_be_avoided_is_cancelled_and_the_way_ordered_anew() {
    let mut site = aisle();
    site.lanes(&["n0", "side"]).unwrap();
    let mut drill = with_vehicles(site, &[], &["n0"], |_, _| {});
    let id = send(&mut drill, 0, &["go n10"]);
    drive_past(&mut drill, 2.5);
    assert!(drill.vehicles[0].fake.base().len() > 2);
    drill.dispatcher.handle_pause(drill.now, id, true).unwrap();
    drill.dispatcher.handle_close_route(drill.now, &name("n2_n3"), true).unwrap();
    drill.run_for(1).unwrap();
    drill.dispatcher.handle_pause(drill.now, id, false).unwrap();
    drill.run_until(60, |drill| drill.vehicles[0].pose().y > 4.0).unwrap();
    all_succeed(&mut drill);
    assert_eq!((cancels(&drill), drill.vehicles[0].fake.rejections.len()), (1, 0));
}

/// spec #359. Side by side the two clear each other, but neither can turn.
#[test]
fn there_is_room_to_turn_where_the_way_on_is_chosen_late() {
    let mut site = aisle();
    for (node, x) in [("east", 20.0), ("west", 0.0), ("beside", 10.0)] {
        site.node(node, PlaceKind::Stop, [x, -1.2]).unwrap();
    }
    site.lanes(&["west", "beside", "east"]).unwrap();
    for wait_s in 0..12 {
        let mut drill = with_vehicles(site.clone(), &[], &["n1", "east"], |_, _| {});
        send(&mut drill, 0, &["go n5", &format!("wait {}s", wait_s + 1), "go side"]);
        send(&mut drill, 1, &["wait 5s", "go beside", "wait 3s", "go west"]);
        all_succeed(&mut drill);
    }
}

/// spec #511
#[test]
fn nothing_is_released_beyond_an_action_until_that_has_finished() {
    let mut site = aisle();
    site.require("n2", "pick").unwrap();
    let mut drill =
        with_vehicles(site, &[], &["n0"], |vehicle, _| vehicle.failing = Some("pick".into()));
    let id = send(&mut drill, 0, &["go n10"]);
    drill.finish(60).unwrap();
    drill.run_for(10).unwrap();
    assert!(mission(&drill, id).failure.as_ref().unwrap().contains("\"pick\" has failed"));
    assert!((x(&drill) - 4.0).abs() < 0.01, "{}", x(&drill));
}

/// inorbit-ai/ros_amr_interop #58
#[test]
fn a_vehicle_that_stitches_at_the_horizon_can_be_sent_none() {
    let mut drill = lone(|vehicle, settings| {
        (vehicle.quirks.stitches_at_the_horizon, settings.no_horizon) = (true, true)
    });
    send(&mut drill, 0, &["go n10"]);
    all_succeed(&mut drill);
    assert!(sent(&drill, "order").len() > 3 && drill.vehicles[0].fake.rejections.is_empty());
}
