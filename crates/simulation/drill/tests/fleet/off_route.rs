//! Zones and convoys, with a dispatcher alone.

use dispatch::{Dispatcher, Photo};
use jiff::tz::TimeZone;
use model::{Now, OffRouteStatus, OffRouteTask, PlanProgress, Purpose, Report, Step};

use crate::roaming::{at, finish, purpose, site, submit};
use crate::{go, name};

const SEEKING: Option<Purpose> = Some(Purpose::OffRoute(OffRouteTask::Photo(7)));

/// "driver" at the start of a line of 20 m, and "seeker" at its end.
fn pair() -> Dispatcher {
    let robots = ["driver", "seeker"].map(|robot| (robot, "camera laser", Report::default()));
    let mut dispatcher = site(&robots);
    for (robot, place) in [("driver", "a"), ("seeker", "b")] {
        dispatcher.handle_put(Now::default(), &name(robot), name(place)).expect("a place");
        finish(&mut dispatcher, robot, Report::default());
    }
    dispatcher.edit_signs().set_photo(name("goal"), Photo { id: 7, dock: None }).expect("a photo");
    dispatcher
}

fn photo(within_m: f64) -> Step {
    Step::Photo { name: name("goal"), within_m: Some(within_m) }
}

fn away(away_m: f64) -> Report {
    Report {
        off_route: OffRouteStatus { away_m: Some(away_m), ..OffRouteStatus::default() },
        ..Report::default()
    }
}

/// Whatever the report says of a plan is about the one that the robot should have.
fn report(dispatcher: &mut Dispatcher, now: u64, robot: &str, report: Report) {
    let progress = report.plan.clone().unwrap_or(PlanProgress::in_place(0, None));
    let plan = dispatcher
        .assignment(&name(robot))
        .plan
        .map(|plan| PlanProgress { id: plan.id, ..progress });
    dispatcher.handle_report(Now::steady(now), &name(robot), Report { plan, ..report });
    dispatcher.poll_events(Now::steady(now));
}

#[test]
fn a_zone_outlives_a_restart_and_shrinks_to_what_was_used() {
    let mut dispatcher = pair();
    submit(&mut dispatcher, "seeker", photo(8.0)).unwrap();
    dispatcher.poll_events(Now::default());
    let mut restarted = Dispatcher::new(dispatcher.state().clone(), TimeZone::UTC, Now::default());
    restarted.poll_events(Now::default());
    for dispatcher in [&dispatcher, &restarted] {
        assert_eq!(
            (dispatcher.grant(&name("seeker")).zone_m, dispatcher.zone_m(&name("seeker"))),
            (8.0, Some(9.0))
        );
    }
    finish(&mut dispatcher, "seeker", away(2.0));
    submit(&mut dispatcher, "driver", go("b")).unwrap();
    dispatcher.poll_events(Now::default());
    assert_eq!(
        purpose(&dispatcher, "seeker"),
        Some(Purpose::OffRoute(OffRouteTask::Return)),
        "it is in the way"
    );
    assert_eq!(
        (purpose(&dispatcher, "driver"), dispatcher.zone_m(&name("seeker"))),
        (None, Some(3.0))
    );
}

#[test]
fn a_seeker_lets_traffic_pass_for_a_while_and_moves_only_once_that_has_stopped() {
    let mut dispatcher = pair();
    dispatcher.edit_site().set_place(name("c"), model::PlaceKind::Stop);
    let poses = [0.0, 10.0].map(|y| geometry::Pose::new(0.0, y, std::f64::consts::FRAC_PI_2));
    let side = layout::Route::new(
        model::RouteId(2),
        name("side"),
        ["a", "c"].map(name),
        layout::Shape::drawn(&poses, 1.0),
    );
    dispatcher.edit_site().draw_route(side, false).unwrap();
    submit(&mut dispatcher, "driver", go("c")).unwrap();
    dispatcher.poll_events(Now::default());
    submit(&mut dispatcher, "seeker", photo(25.0)).unwrap();
    dispatcher.poll_events(Now::default());
    assert_eq!(purpose(&dispatcher, "seeker"), None);
    assert!(
        dispatcher
            .robot_waiting_for(&name("seeker"))
            .unwrap()
            .contains("\"driver\" to get out of the way")
    );

    for now in (1000..=31_000).step_by(1000) {
        ["driver", "seeker"]
            .into_iter()
            .for_each(|robot| report(&mut dispatcher, now, robot, Report::default()));
    }
    assert_eq!(
        [purpose(&dispatcher, "driver"), purpose(&dispatcher, "seeker")],
        [Some(Purpose::Halt), SEEKING]
    );
    assert_eq!(dispatcher.grant(&name("seeker")).zone_m, 0.0);
    report(
        &mut dispatcher,
        31_000,
        "driver",
        Report {
            plan: Some(PlanProgress::in_place(0, Some(model::Outcome::Done))),
            ..Report::default()
        },
    );
    assert_eq!(dispatcher.grant(&name("seeker")).zone_m, 25.0);
}

#[test]
fn a_leader_drives_out_of_its_followers_zone_at_a_pace_that_the_follower_can_keep() {
    let mut dispatcher = pair();
    dispatcher.handle_put(Now::default(), &name("seeker"), name("a")).unwrap();
    finish(&mut dispatcher, "seeker", Report::default());
    let follow = Step::Follow { robot: name("driver"), distance_m: None, seconds: None };
    assert!(
        submit(&mut dispatcher, "driver", follow.clone())
            .unwrap_err()
            .to_string()
            .contains("itself")
    );
    let id = submit(&mut dispatcher, "seeker", follow).unwrap();
    dispatcher.poll_events(Now::default());
    submit(&mut dispatcher, "driver", go("b")).unwrap();
    report(
        &mut dispatcher,
        0,
        "seeker",
        Report {
            off_route: OffRouteStatus {
                leader_at: Some([1.2, 0.0].into()),
                ..OffRouteStatus::default()
            },
            plan: Some(PlanProgress { driven_m: 5.0, ..PlanProgress::in_place(0, None) }),
            ..at(0.0, 0.0)
        },
    );
    let [leader, follower] = ["driver", "seeker"].map(|robot| dispatcher.grant(&name(robot)));
    assert!(leader.until_m > 3.0 && leader.max_speed == Some(0.375), "{leader:?}");
    assert_eq!(follower.until_m, 8.0);
    dispatcher.handle_cancel(Now::default(), id).unwrap();
    assert_eq!(dispatcher.grant(&name("driver")).max_speed, None);
}

#[test]
fn a_seeker_that_is_offline_keeps_its_zone_from_another() {
    let mut dispatcher = pair();
    submit(&mut dispatcher, "seeker", photo(12.0)).unwrap();
    dispatcher.poll_events(Now::default());
    dispatcher.handle_disconnect(Now::default(), &name("seeker"));
    submit(&mut dispatcher, "driver", photo(12.0)).unwrap();
    report(&mut dispatcher, 0, "driver", Report::default());
    assert_eq!([purpose(&dispatcher, "seeker"), purpose(&dispatcher, "driver")], [SEEKING, None]);
}

#[test]
fn a_robot_that_was_unsure_when_it_set_out_is_still_so_when_it_is_back() {
    let mut dispatcher = pair();
    let pushed = Report { by_hand_m: 2.0, ..away(1.0) };
    report(&mut dispatcher, 0, "seeker", pushed.clone());
    submit(&mut dispatcher, "seeker", photo(3.0)).unwrap();
    dispatcher.poll_events(Now::default());
    finish(&mut dispatcher, "seeker", pushed.clone());
    submit(&mut dispatcher, "driver", go("b")).unwrap();
    dispatcher.poll_events(Now::default());
    assert_eq!(purpose(&dispatcher, "seeker"), Some(Purpose::OffRoute(OffRouteTask::Return)));
    finish(&mut dispatcher, "seeker", pushed);
    assert_eq!(dispatcher.robot(&name("seeker")).unwrap().spot(), None);
}

#[test]
fn a_charge_that_is_not_needed_ends_off_the_routes_too() {
    let mut dispatcher = pair();
    let request = model::MissionRequest::of(vec![photo(3.0), Step::Charge(0.5)]);
    let id = dispatcher
        .handle_submit(
            Now::default(),
            model::MissionRequest { pinned: Some(name("seeker")), ..request },
        )
        .unwrap();
    dispatcher.poll_events(Now::default());
    finish(&mut dispatcher, "seeker", Report::default());
    assert_eq!(dispatcher.mission(id).unwrap().state, dispatch::MissionState::Succeeded);
}
