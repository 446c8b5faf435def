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

fn pick(id: u64) -> Assignment {
    let action = Action::read("pick".parse().unwrap(), &[]).unwrap();
    assignment(Plan { id, ..Plan::new(Purpose::Action(action)) })
}

/// The plan whose action is going on after some steps at one spot.
fn acting_after(pilot: &mut Pilot, steps: std::ops::Range<u64>) -> Option<u64> {
    steps.for_each(|step| assert_eq!(pilot.step(&readings(step, 0.0, 2.5)), Twist::STOP));
    pilot.action().map(|(id, _)| id)
}

fn failure(pilot: &Pilot) -> String {
    let Some(Outcome::Failed(reason)) = pilot.report().outcome().cloned() else { panic!() };
    reason
}

#[test]
fn an_action_is_begun_at_rest_and_keeps_the_robot_there_until_it_ends() {
    let mut pilot = pilot_facing(2.5);
    pilot.handle_assignment(pick(1));
    pilot.step(&readings(1, -0.02, 2.5));
    assert_eq!((pilot.action().is_some(), acting_after(&mut pilot, 2..9)), (false, Some(1)));
    assert_eq!(pilot.handle_order(DRIVE), Err(Refusal::Acting));
    pilot.handle_action_end(1, Ok(()));
    pilot.handle_assignment(pick(1));
    assert_eq!(acting_after(&mut pilot, 9..11), None);
    assert_eq!(pilot.report().outcome(), Some(&Outcome::Done));
}

#[test]
fn the_emergency_stop_puts_off_an_action_and_fails_one_that_is_begun() {
    let mut pilot = pilot_facing(2.5);
    pilot.handle_assignment(pick(1));
    pilot.handle_order(Order::Stop).unwrap();
    assert_eq!(acting_after(&mut pilot, 1..3), None);
    pilot.handle_order(Order::Release).unwrap();
    assert_eq!(acting_after(&mut pilot, 3..5), Some(1));
    pilot.handle_order(Order::Stop).unwrap();
    pilot.handle_order(Order::Release).unwrap();
    pilot.handle_action_end(1, Ok(()));
    assert_eq!(acting_after(&mut pilot, 5..7), None);
    assert_eq!(failure(&pilot), "the action \"pick\" was cut short by the emergency stop");
}

#[test]
fn an_action_that_was_replaced_is_not_begun_again_and_ends_no_other_plan() {
    let mut pilot = pilot_facing(2.5);
    pilot.handle_assignment(pick(1));
    assert_eq!(acting_after(&mut pilot, 1..3), Some(1));
    pilot.handle_assignment(assignment(Plan { id: 2, ..Plan::halt() }));
    pilot.handle_assignment(pick(1));
    assert_eq!(acting_after(&mut pilot, 3..5), None);
    assert!(failure(&pilot).ends_with("is not repeated"));
    pilot.handle_assignment(pick(3));
    assert_eq!(acting_after(&mut pilot, 5..7), Some(3));
    pilot.handle_action_end(1, Ok(()));
    assert_eq!(acting_after(&mut pilot, 7..9), Some(3));
}

#[test]
fn a_long_robot_tells_its_outline_and_refuses_a_turn_that_has_no_room() {
    let outline = model::Outline::rectangle(geometry::Pose::default(), 0.8, 1.6).ok();
    let settings = Settings { outline: outline.clone(), ..Settings::default() };
    let recorded = toml::from_str(&toml::to_string(&settings).unwrap()).unwrap();
    let mut pilot = Pilot::new(Body { radius_m: 0.9, ..BODY }, recorded);
    pilot.step(&readings(0, 0.0, 0.4));
    assert_eq!(pilot.profile(0).build.outline, outline);
    let turn = pilot.handle_order(Order::Step { forward_m: 0.0, turn_rad: 1.5 });
    assert!(matches!(turn, Err(Refusal::NoRoom(_))), "{turn:?}");
}
