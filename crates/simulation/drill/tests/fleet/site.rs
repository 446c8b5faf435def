use dispatch::Refusal;

use super::*;

fn refusal(drill: &mut Drill, request: MissionRequest) -> (usize, String) {
    match drill.dispatcher.handle_submit(drill.now, request) {
        Err(Refusal::InStep(step, cause)) => (step, cause.to_string().lines().take(1).collect()),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_mission_that_no_robot_can_ever_do_is_refused_with_the_step_and_the_reason() {
    let mut sketch = corridor();
    sketch
        .place("cellar", PlaceKind::Stop, [20.0, -9.0])
        .unwrap()
        .one_way(&["east", "cellar"])
        .unwrap();
    sketch
        .place("attic", PlaceKind::Stop, [0.0, 9.0])
        .unwrap()
        .one_way(&["attic", "west"])
        .unwrap();
    let mut drill = fleet(sketch, &["west"]);
    let patrol =
        Step::Patrol { route: name("west-to-middle"), laps: None, until: None, seconds: None };
    for (steps, step, reason) in [
        (vec![go("east"), go("moon")], 1, "there is no place \"moon\""),
        (vec![go("attic")], 0, "no taught route leads to \"attic\" from where any robot is"),
        (
            vec![go("cellar"), say("Hi"), go("west")],
            2,
            "no taught route leads to \"west\" from \"cellar\"",
        ),
        (vec![Step::Charge(0.9)], 0, "no taught route leads to a charger from where any robot is"),
        (
            vec![patrol],
            0,
            "the route \"west-to-middle\" does not end where it starts, so it cannot be patrolled",
        ),
    ] {
        assert_eq!(refusal(&mut drill, MissionRequest::of(steps)), (step, reason.to_owned()));
    }
    assert!(drill.dispatcher.state().missions.is_empty());
}

#[test]
fn a_second_live_robot_of_one_name_is_refused() {
    let mut drill = fleet(corridor(), &["west"]);
    let (profile, report) = (drill.fake_robot(0).profile.clone(), drill.fake_robot(0).report());
    assert_eq!(
        drill.dispatcher.handle_connect(drill.now, &name("r0"), profile, report),
        Err(Refusal::RobotConnected(name("r0")))
    );
}

#[test]
fn a_route_is_not_deleted_while_a_robot_or_a_mission_needs_it_and_may_be_renamed_meanwhile() {
    let mut sketch = star();
    sketch.one_way(&["n", "e", "s", "w", "n"]).unwrap();
    let mut drill = fleet(sketch, &["s"]);
    drill
        .submit(MissionRequest::of(vec![Step::Patrol {
            route: name("n-loop"),
            laps: Some(1),
            until: None,
            seconds: None,
        }]))
        .unwrap();
    drill.dispatcher.edit_site().rename_route(&name("n-loop"), name("round")).unwrap();
    for (route, user) in [("hub-to-n", "the robot \"r0\""), ("round", "mission 1")] {
        assert_eq!(
            drill.dispatcher.edit_site().delete_route(&name(route)),
            Err(Refusal::RouteInUse { route: name(route), user: user.to_owned() })
        );
    }
    drill.run_for(10).unwrap();
    drill.dispatcher.edit_site().delete_route(&name("hub-to-e")).unwrap();
    all_succeed(&mut drill);
    drill.check_journal().unwrap();
}
