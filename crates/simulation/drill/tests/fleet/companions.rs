//! People, blimps and underwater vehicles, with a dispatcher alone.

use dispatch::{Dispatcher, MissionState, Refusal};
use geometry::{Point, Pose};
use model::{BodyKind, MissionRequest, Now, Profile, Purpose, Reckoning, Report, Step, Task};

use crate::roaming::{at, finish, purpose, site, submit};
use crate::{go, name};

fn connect(
    dispatcher: &mut Dispatcher,
    who: &str,
    body: BodyKind,
    boot: u64,
) -> Result<(), Refusal> {
    let ground = dispatcher.robot(&name("robot"))?.profile.clone();
    let profile = Profile { boot, body, capabilities: [].into(), marker: None, ..ground };
    dispatcher.handle_connect(Now::default(), &name(who), profile, Report::default()).map(drop)
}

fn mixed() -> Dispatcher {
    let mut dispatcher = site(&[("robot", "laser", at(0.0, 0.0))]);
    let bodies = [BodyKind::Person, BodyKind::Blimp, BodyKind::Underwater];
    for (who, body) in ["wearer", "blimp", "diver"].into_iter().zip(bodies) {
        connect(&mut dispatcher, who, body, 0).expect("a companion");
        finish(&mut dispatcher, who, Report::default());
    }
    dispatcher
}

fn survey() -> Step {
    Step::Task(Task::Survey(vec![Point::new(5.0, 0.0)]))
}

#[test]
fn each_body_gets_only_the_missions_that_it_can_do() {
    let mut dispatcher = mixed();
    let steps = [("robot", go("b")), ("blimp", Step::Task(Task::Land)), ("diver", survey())];
    for who in ["wearer", "robot", "blimp", "diver"] {
        for (_, step) in steps.iter().filter(|(able, _)| *able != who) {
            let refusal = submit(&mut dispatcher, who, step.clone());
            assert!(matches!(refusal, Err(Refusal::WrongBody { .. })), "{who}: {refusal:?}");
        }
    }
    assert!(
        dispatcher
            .handle_submit(Now::default(), MissionRequest::of(vec![go("b"), survey()]))
            .is_err()
    );
    for (able, step) in steps {
        let id = dispatcher.handle_submit(Now::default(), MissionRequest::of(vec![step])).unwrap();
        // The ground robot is first sent onto its route.
        (0..2).for_each(|_| finish(&mut dispatcher, "robot", at(0.0, 0.0)));
        let mission = dispatcher.mission(id).unwrap();
        assert_eq!(mission.robot, Some(name(able)), "{:?}", dispatcher.waiting_for(mission));
    }
}

#[test]
fn a_call_goes_to_the_nearest_stop_once_and_only_from_the_floor_of_the_routes() {
    let mut dispatcher = mixed();
    let call = |dispatcher: &mut Dispatcher| {
        dispatcher.handle_call(Now::default(), &name("wearer"), name("phone"))
    };
    assert!(matches!(call(&mut dispatcher), Err(Refusal::Nowhere(_))));
    dispatcher.handle_anchor(Now::default(), &name("wearer"), name("a"), None).unwrap();
    let walk = |dispatcher: &mut Dispatcher, floor| {
        let placement = dispatcher.assignment(&name("wearer")).plan.unwrap().placement;
        let (pose, floor) = (Some(Pose::new(16.0, 2.0, 0.0)), Some(floor));
        let reckoning = Some(Reckoning { placement, pose, floor, ..Reckoning::default() });
        dispatcher.handle_report(
            Now::default(),
            &name("wearer"),
            Report { reckoning, ..Report::default() },
        );
    };
    walk(&mut dispatcher, 1);
    assert!(matches!(call(&mut dispatcher), Err(Refusal::Nowhere(_))));
    walk(&mut dispatcher, 0);
    let id = call(&mut dispatcher).unwrap();
    assert_eq!(dispatcher.mission(id).unwrap().request.steps, [go("b")]);
    assert_eq!(call(&mut dispatcher).unwrap(), id);
}

#[test]
fn a_restart_fails_a_flight_and_no_agent_changes_its_body() {
    let mut dispatcher = mixed();
    let id = submit(&mut dispatcher, "blimp", Step::Task(Task::TakeOff(1.0))).unwrap();
    dispatcher.poll_events(Now::default());
    assert_eq!(purpose(&dispatcher, "blimp"), Some(Purpose::Task(Task::TakeOff(1.0))));
    dispatcher.handle_disconnect(Now::default(), &name("blimp"));
    connect(&mut dispatcher, "blimp", BodyKind::Blimp, 1).unwrap();
    assert_eq!(dispatcher.mission(id).unwrap().state, MissionState::Failed);
    dispatcher.handle_disconnect(Now::default(), &name("blimp"));
    assert!(connect(&mut dispatcher, "blimp", BodyKind::Ground, 2).is_err());
}
