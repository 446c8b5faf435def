use model::{Leg, Order, Plan, Stretch};

use super::*;
use crate::senses::tests::{BODY, readings};

const DRIVE: Order = Order::Drive(Twist::new(0.5, 0.0));

/// A pilot that has heard something this far ahead.
fn pilot_facing(range_m: f64) -> Pilot {
    let mut pilot = Pilot::new(BODY, Settings::default());
    pilot.step(&readings(0, 0.0, range_m));
    pilot
}

#[test]
fn a_silent_operator_stops_the_robot_within_half_a_second() {
    let mut pilot = pilot_facing(2.5);
    pilot.handle_order(DRIVE).unwrap();
    let moving = [1, 2, 3, 4, 5].map(|step| pilot.step(&readings(step, 0.0, 2.5)) != Twist::STOP);
    assert_eq!(moving, [true, true, true, false, false]);
}

#[test]
fn the_emergency_stop_holds_until_it_is_released() {
    let mut pilot = pilot_facing(2.5);
    pilot.handle_order(DRIVE).unwrap();
    pilot.handle_order(Order::Stop).unwrap();
    assert_eq!(pilot.step(&readings(1, 0.0, 2.5)), Twist::STOP);
    assert_eq!(pilot.handle_order(DRIVE), Err(Refusal::Stopped));
    pilot.handle_order(Order::Release).unwrap();
    pilot.handle_order(DRIVE).unwrap();
    assert_ne!(pilot.step(&readings(2, 0.0, 2.5)), Twist::STOP);
}

#[test]
fn a_step_is_taken_only_if_there_is_room_for_it() {
    let step = |forward_m| pilot_facing(0.7).handle_order(Order::Step { forward_m, turn_rad: 0.0 });
    assert!(matches!(step(0.8), Err(Refusal::NoRoom(room_m)) if (0.5..0.6).contains(&room_m)));
    assert_eq!([step(0.4), step(-0.8)], [Ok(()), Ok(())]);
}

#[test]
fn without_a_range_sensor_a_robot_drives_only_if_allowed_and_then_slowly() {
    let top_speed = |drive_blind| {
        let mut pilot = Pilot::new(
            Body { has_sonar: false, ..BODY },
            Settings { drive_blind, ..Settings::default() },
        );
        let speed = |step| {
            pilot.handle_order(DRIVE).unwrap();
            pilot.step(&Readings { sonar: None, ..readings(step, 0.0, 0.0) }).speed
        };
        (0..20).map(speed).fold(0.0, f64::max)
    };
    assert_eq!([top_speed(false), top_speed(true)], [0.0, 0.2]);
}

#[test]
fn a_route_that_cannot_be_had_fails_the_plan_with_the_reason() {
    let mut pilot = pilot_facing(2.5);
    let leg = Leg {
        stretch: Stretch { route: RouteId(9), from_m: 0.0, to_m: 5.0 },
        turn_rad: None,
        guidance: model::Guidance::Views,
    };
    pilot.handle_assignment(assignment(Plan {
        purpose: Purpose::Travel,
        legs: vec![leg],
        ..Plan::halt()
    }));
    assert_eq!(pilot.wanted_route(), Some((RouteId(9), model::Guidance::Views)));
    pilot.handle_route(RouteId(9), Err("damaged".to_owned()));
    assert_eq!(pilot.report().outcome().cloned(), Some(Outcome::Failed("damaged".to_owned())));
    assert_eq!(pilot.wanted_route(), None);
}

fn assignment(plan: Plan) -> Assignment {
    Assignment { plan: Some(plan), ..Assignment::default() }
}

#[test]
fn text_is_shown_for_long_enough_to_be_read() {
    let mut pilot = pilot_facing(2.5);
    pilot.handle_assignment(assignment(Plan {
        purpose: Purpose::Say("x".repeat(50)),
        ..Plan::halt()
    }));
    let mut shown_at = |step| {
        pilot.step(&readings(step, 0.0, 2.5));
        (pilot.report().saying.is_some(), pilot.report().outcome().cloned())
    };
    assert_eq!([shown_at(49), shown_at(50)], [(true, None), (false, Some(Outcome::Done))]);
}

#[test]
fn a_base_that_falls_silent_is_reported_and_taken_to_run_on_until_its_watchdog() {
    let unplug = |run_on_s| {
        let mut pilot = Pilot::new(Body { run_on_s, ..BODY }, Settings::default());
        for step in 0..60 {
            pilot.handle_order(DRIVE).unwrap();
            let heard = readings(step, 0.0, 2.5);
            pilot.step(&Readings { odometry: heard.odometry.filter(|_| step < 20), ..heard });
        }
        let alert = pilot.pending_alert().map(|alert| (alert.kind, alert.message));
        assert_eq!(
            alert,
            Some((AlertKind::Device, "it waits for the base, which is silent".into()))
        );
        (100.0 * pilot.report().by_hand_m).round()
    };
    assert_eq!([2.0, f64::INFINITY].map(unplug), [100.0, 200.0]);
}

#[test]
fn a_step_that_is_ordered_before_the_first_odometry_is_measured_from_that() {
    let mut pilot = Pilot::new(BODY, Settings::default());
    pilot.handle_order(Order::Step { forward_m: 0.5, turn_rad: 0.0 }).unwrap();
    let mut x = 40.0;
    for step in 100..160 {
        x += 0.1 * pilot.step(&readings(step, x, 2.5)).speed;
    }
    assert_eq!(pilot.manual_ending(), Some(Ok(())));
    assert!((x - 40.5).abs() < 0.02 && (pilot.report().by_hand_m - 0.5).abs() < 0.02, "{x}");
}
