//! Laser robots that are off the routes, with a dispatcher alone.

use dispatch::Dispatcher;
use geometry::Pose;
use layout::{Route, Shape};
use model::{
    FixState, MapFix, Marker, MissionRequest, Now, Outcome, PlanProgress, Profile, Purpose, Report,
    RouteId, Step,
};

use crate::name;

pub(crate) fn at(x: f64, y: f64) -> Report {
    let fix = MapFix { pose: Pose::new(x, y, 0.0), confidence: 1.0, state: FixState::Tracking };
    Report { on_map: Some(fix), ..Report::default() }
}

/// One route, along the first 20 m of the map's x axis, and robots with some sensors each.
pub(crate) fn site(robots: &[(&str, &str, Report)]) -> Dispatcher {
    let (mut dispatcher, poses) =
        (Dispatcher::default(), Vec::from_iter((0..=20).map(|x| Pose::new(x.into(), 0.0, 0.0))));
    let route =
        Route::new(RouteId(1), name("line"), ["a", "b"].map(name), Shape::drawn(&poses, 1.0));
    dispatcher.edit_site().draw_route(route, false).expect("a route");
    for (robot, sensors, report) in robots {
        let profile = Profile {
            boot: 0,
            radius_m: 0.2,
            max_speed: 0.5,
            endurance_s: 1e6,
            capabilities: sensors.split(' ').map(name).collect(),
            marker: Some(Marker::Red),
            body: model::BodyKind::Ground,
            build: Default::default(),
        };
        dispatcher
            .handle_connect(Now::default(), &name(robot), profile, report.clone())
            .expect("a robot");
    }
    dispatcher
}

/// Has a robot report a pose, and that its plan is done.
pub(crate) fn finish(dispatcher: &mut Dispatcher, robot: &str, report: Report) {
    let plan = dispatcher
        .assignment(&name(robot))
        .plan
        .map(|plan| PlanProgress::in_place(plan.id, Some(Outcome::Done)));
    dispatcher.handle_report(Now::default(), &name(robot), Report { plan, ..report });
    dispatcher.poll_events(Now::default());
}

pub(crate) fn submit(
    dispatcher: &mut Dispatcher,
    robot: &str,
    step: Step,
) -> Result<u64, dispatch::Refusal> {
    dispatcher.handle_submit(
        Now::default(),
        MissionRequest { pinned: Some(name(robot)), ..MissionRequest::of(vec![step]) },
    )
}

pub(crate) fn purpose(dispatcher: &Dispatcher, robot: &str) -> Option<Purpose> {
    dispatcher.assignment(&name(robot)).plan.map(|plan| plan.purpose)
}

#[test]
fn a_robot_beside_the_route_first_drives_onto_it() {
    let mut dispatcher = site(&[("laser", "laser", at(8.0, 5.0))]);
    submit(&mut dispatcher, "laser", Step::Go(name("b"))).unwrap();
    finish(&mut dispatcher, "laser", at(8.0, 5.0));
    assert!(
        matches!(purpose(&dispatcher, "laser"), Some(Purpose::Join(spots)) if spots[0].distance([8.0, 0.0].into()) < 0.01)
    );
    finish(&mut dispatcher, "laser", at(8.0, 0.1));
    assert_eq!(dispatcher.assignment(&name("laser")).plan.unwrap().length_m(), 12.0);
}

#[test]
fn an_explorer_that_crosses_a_grant_halts_its_holder() {
    let mut dispatcher =
        site(&[("driver", "laser", at(0.0, 0.0)), ("explorer", "laser", at(3.0, 6.0))]);
    submit(&mut dispatcher, "explorer", Step::Explore).unwrap();
    submit(&mut dispatcher, "driver", Step::Go(name("b"))).unwrap();
    finish(&mut dispatcher, "explorer", at(3.0, 6.0));
    finish(&mut dispatcher, "driver", at(0.0, 0.0));
    dispatcher.poll_events(Now::default());
    let purposes = |dispatcher: &Dispatcher| {
        ["driver", "explorer"].map(|robot| purpose(dispatcher, robot).unwrap())
    };
    assert_eq!(purposes(&dispatcher), [Purpose::Travel, Purpose::Explore]);
    dispatcher.handle_report(Now::default(), &name("explorer"), at(3.0, 1.0));
    assert_eq!(purposes(&dispatcher), [Purpose::Halt, Purpose::Explore]);
}

#[test]
fn a_robot_without_a_laser_neither_explores_nor_takes_a_drawn_route() {
    let mut dispatcher = site(&[("camera", "camera", Report::default())]);
    dispatcher.handle_put(Now::default(), &name("camera"), name("a")).unwrap();
    let mut refusal = |step| submit(&mut dispatcher, "camera", step).unwrap_err().to_string();
    assert!(refusal(Step::Explore).contains("needs: laser"));
    assert!(refusal(Step::Go(name("b"))).contains("no taught route"));
}
