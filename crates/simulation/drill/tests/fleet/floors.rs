//! Floors that look the same, and ramps between them.

use geometry::Pose;
use layout::merge::Ties;
use layout::{Floor, Route, Shape, Spot};
use model::RouteId;

use super::*;

#[test]
fn a_lost_robot_finds_itself_on_its_own_floor_although_all_look_the_same() {
    let mut drill = fleet(tower(1), &["hall1"]);
    drill.submit(pinned(0, vec![go("ward1")])).unwrap();
    drill.run_for(10).unwrap();
    drill.restart_agent(0);
    all_succeed(&mut drill);
    let site = &drill.dispatcher.state().site;
    let routes = drill.dispatcher.routes_to_search(&name("r0")).unwrap();
    assert!(
        !routes.is_empty() && routes.iter().all(|id| *site.floor_of(&site.routes[id]) == name("1"))
    );
}

#[test]
fn a_robot_that_may_have_been_driven_into_a_lift_does_not_choose_a_floor_by_sight() {
    let mut drill = fleet(tower(1), &["hall1"]);
    drill.fake_robot(0).by_hand_m = Some(6.0);
    drill.run_for(2).unwrap();
    drill.fake_robot(0).by_hand_m = None;
    let id = drill.submit(pinned(0, vec![go("ward1")])).unwrap();
    drill.run_for(30).unwrap();
    assert!(alerts(&drill, AlertKind::Lost)[0].starts_with("it is not known which floor it is on"));
    assert_eq!(mission(&drill, id).state, MissionState::Queued);
    drill.dispatcher.handle_put_on_floor(drill.now, &name("r0"), name("1")).unwrap();
    all_succeed(&mut drill);
}

/// A dispatcher with the same corridor on the maps of two floors, and a ramp from the east end of one to that of the other.
fn split_level() -> dispatch::Dispatcher {
    let mut dispatcher = dispatch::Dispatcher::default();
    let mut editor = dispatcher.edit_site();
    editor.building().set_floor(name("up"), Floor { elevation_m: 1.0 }).expect("a floor");
    for place in ["west-up", "east-up"] {
        editor.building().set_floor_of(&name(place), &name("up")).expect("a place");
    }
    let line = [Pose::default(), Pose::new(20.0, 0.0, 0.0)];
    let route =
        |id, ends: [&str; 2], shape| Route::new(RouteId(id), name(ends[0]), ends.map(name), shape);
    editor
        .draw_route(route(1, ["west", "east"], Shape::drawn(&line, 1.0)), false)
        .expect("a route");
    editor
        .draw_route(route(2, ["east-up", "west-up"], Shape::drawn(&line, 1.0)), false)
        .expect("a route");
    let ramp = route(3, ["east", "east-up"], Shape::through(&line, 0.5));
    editor.save_route(ramp, Ties::default(), false).expect("a route");
    dispatcher.poll_events(model::Now::default());
    dispatcher
}

#[test]
fn a_ramp_joins_two_floors_and_robots_above_each_other_are_no_concern_of_each_other() {
    let (dispatcher, now) = (&mut split_level(), model::Now::default());
    let (site, network) = (&dispatcher.state().site, dispatcher.network());
    let middles =
        [1, 2].map(|id| network.node(&Spot::On(site.routes[&RouteId(id)].at(10.0))).unwrap());
    assert!(
        site.junctions.is_empty() && !network.nodes_around(middles[0], 3.0).contains(&middles[1])
    );

    let mut profile = FakeRobot::new(&corridor(), &name("west")).unwrap().profile;
    profile.capabilities = [name("camera"), name("laser")].into();
    dispatcher.handle_connect(now, &name("r0"), profile, model::Report::default()).unwrap();
    dispatcher.handle_put(now, &name("r0"), name("west")).unwrap();
    let report = |dispatcher: &mut dispatch::Dispatcher| {
        let plan = dispatcher.assignment(&name("r0")).plan.unwrap();
        let progress = model::PlanProgress::in_place(plan.id, Some(model::Outcome::Done));
        dispatcher.handle_report(
            now,
            &name("r0"),
            model::Report { plan: Some(progress), ..Default::default() },
        );
        dispatcher.poll_events(now);
        plan
    };
    dispatcher.handle_submit(now, pinned(0, vec![go("west-up")])).unwrap();
    report(dispatcher);
    let routes = Vec::from_iter(report(dispatcher).legs.iter().map(|leg| leg.stretch.route.0));
    assert_eq!((routes, dispatcher.floor_of(&name("r0"))), (vec![1, 3, 2], Some(&name("up"))));
}
