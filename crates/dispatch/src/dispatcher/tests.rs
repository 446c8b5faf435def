use model::{Activity, Outcome, PlaceKind, Purpose, RouteId, RoutePosition, Sighting};

use super::*;
use crate::{MissionId, MissionRequest, MissionState, Refusal, Route, Step, Whereabouts};

fn name(text: &str) -> Name {
    text.parse().unwrap()
}

/// A dispatcher whose events are checked, at every step, to replay to its state.
struct Fixture {
    dispatcher: Dispatcher,
    replayed: State,
}

impl Fixture {
    /// Routes 0 to 5: a → b → c, a long way round from a to c, and b → bay, c → b, island → a.
    fn new() -> Self {
        let mut dispatcher = Dispatcher::default();
        let routes = [
            ("a", "b", 5.0),
            ("b", "c", 5.0),
            ("a", "c", 11.0),
            ("b", "bay", 2.0),
            ("c", "b", 5.0),
            ("island", "a", 1.0),
        ];
        for (id, (from, to, length_m)) in (0..).zip(routes) {
            let (from, to, label) = (name(from), name(to), name(&format!("{from}-{to}")));
            let route = Route { id: RouteId(id), name: label, from, to, length_m, view_count: 2 };
            dispatcher.handle_save_route(route, false).unwrap();
        }
        dispatcher.handle_set_place(name("bay"), PlaceKind::Parking);
        Self { dispatcher, replayed: State::default() }
    }

    fn settle(&mut self) {
        self.dispatcher.poll_events(0).into_iter().for_each(|event| self.replayed.apply(event));
        assert_eq!(self.replayed, self.dispatcher.state);
    }

    fn join(&mut self, robot: &str, place: &str) {
        self.dispatcher.handle_connect(0, &name(robot), Report::default()).unwrap();
        self.dispatcher.handle_put(0, &name(robot), name(place)).unwrap();
        self.settle();
    }

    fn go(&mut self, place: &str, pinned: Option<&str>) -> Result<MissionId, Refusal> {
        let request = MissionRequest {
            step: Step::Go(name(place)),
            pinned: pinned.map(name),
            request_id: None,
        };
        let id = self.dispatcher.handle_submit(0, request);
        self.settle();
        id
    }

    fn plan(&self, robot: &str) -> Option<Plan> {
        self.dispatcher.robot(&name(robot)).unwrap().plan().cloned()
    }

    fn routes(&self, robot: &str) -> Option<Vec<u64>> {
        Some(self.plan(robot)?.routes.iter().map(|id| id.0).collect())
    }

    fn say(&mut self, robot: &str, report: Report) {
        self.dispatcher.handle_report(0, &name(robot), report);
        self.settle();
    }

    fn end(&mut self, robot: &str, outcome: Outcome) {
        self.say(
            robot,
            Report {
                plan: self.plan(robot).map(|plan| plan.id),
                outcome: Some(outcome),
                ..Report::default()
            },
        );
    }

    fn advance(&mut self, robot: &str, route: u64, along_m: f64) {
        let (plan, position) = (
            self.plan(robot).map(|plan| plan.id),
            Some(RoutePosition { route: RouteId(route), along_m }),
        );
        self.say(
            robot,
            Report { activity: Activity::Following, plan, position, ..Report::default() },
        );
    }

    fn state_of(&self, id: MissionId) -> MissionState {
        self.dispatcher.mission(id).unwrap().state
    }
}

#[test]
fn a_mission_takes_the_shortest_way_over_several_routes() {
    let mut fleet = Fixture::new();
    fleet.join("r", "a");
    let id = fleet.go("c", None).unwrap();
    assert_eq!(fleet.routes("r"), Some(vec![0, 1]));
    fleet.advance("r", 1, 2.5);
    assert_eq!(fleet.dispatcher.progress(fleet.dispatcher.mission(id).unwrap()), Some(0.75));
    fleet.end("r", Outcome::Arrived);
    assert_eq!((fleet.state_of(id), fleet.plan("r")), (MissionState::Succeeded, None));
}

#[test]
fn unknown_and_unreachable_places_are_refused() {
    let mut fleet = Fixture::new();
    fleet.join("r", "b");
    assert_eq!(fleet.go("nowhere", None), Err(Refusal::UnknownPlace(name("nowhere"))));
    for place in ["island", "a"] {
        assert!(matches!(fleet.go(place, None), Err(Refusal::Unreachable { .. })));
    }
    assert!(fleet.dispatcher.state.missions.is_empty());
}

#[test]
fn a_repeated_request_makes_one_mission() {
    let mut fleet = Fixture::new();
    let request = |place| MissionRequest {
        step: Step::Go(name(place)),
        pinned: None,
        request_id: Some(name("x")),
    };
    let submitted = ["c", "c", "b"].map(|place| fleet.dispatcher.handle_submit(0, request(place)));
    assert_eq!(submitted, [Ok(1), Ok(1), Err(Refusal::RequestIdReused(1))]);
}

#[test]
fn an_idle_robot_in_the_way_parks_first() {
    let mut fleet = Fixture::new();
    fleet.join("r", "a");
    fleet.join("idler", "b");
    let id = fleet.go("c", Some("r")).unwrap();
    assert_eq!((fleet.routes("idler"), fleet.routes("r")), (Some(vec![3]), None));
    let reason = fleet.dispatcher.waiting_for(fleet.dispatcher.mission(id).unwrap());
    assert_eq!(reason.unwrap(), "\"idler\" to finish its trip");
    fleet.end("idler", Outcome::Arrived);
    assert_eq!(fleet.routes("r"), Some(vec![0, 1]));
}

#[test]
fn after_a_cancel_the_next_mission_starts_where_the_robot_stopped() {
    let mut fleet = Fixture::new();
    fleet.join("r", "a");
    let (first, second) = (fleet.go("c", None).unwrap(), fleet.go("bay", None).unwrap());
    fleet.advance("r", 0, 3.0);
    fleet.dispatcher.handle_cancel(0, first).unwrap();
    fleet.settle();
    assert_eq!((fleet.plan("r"), fleet.state_of(second)), (None, MissionState::Queued));
    fleet.say("r", Report::default());
    assert_eq!((fleet.routes("r"), fleet.plan("r").unwrap().start_m), (Some(vec![0, 3]), 3.0));
    assert_eq!(fleet.state_of(first), MissionState::Cancelled);
}

#[test]
fn a_robot_that_restarts_on_the_way_carries_on_from_there() {
    let mut fleet = Fixture::new();
    fleet.join("r", "a");
    fleet.go("c", None).unwrap();
    fleet.advance("r", 1, 2.0);
    assert!(fleet.dispatcher.handle_connect(0, &name("r"), Report::default()).is_err());
    fleet.dispatcher.handle_disconnect(&name("r"));
    fleet.dispatcher.handle_connect(0, &name("r"), Report::default()).unwrap();
    assert_eq!((fleet.routes("r"), fleet.plan("r").unwrap().start_m), (Some(vec![1]), 2.0));
}

#[test]
fn a_robot_that_recognises_nothing_fails_its_mission_and_asks_for_help() {
    let mut fleet = Fixture::new();
    fleet.join("r", "a");
    let id = fleet.go("c", None).unwrap();
    fleet.end("r", Outcome::Lost(Vec::new()));
    assert_eq!(fleet.state_of(id), MissionState::Failed);
    assert_eq!(fleet.dispatcher.robot(&name("r")).unwrap().whereabouts, Whereabouts::Lost);
    assert_eq!(fleet.dispatcher.state.alerts.len(), 1);
}

#[test]
fn a_route_in_use_can_be_renamed_but_not_deleted() {
    let mut fleet = Fixture::new();
    fleet.join("r", "a");
    fleet.go("b", None).unwrap();
    assert_eq!(
        fleet.dispatcher.handle_rename_route(&name("a-b"), name("b-c")),
        Err(Refusal::RouteExists(name("b-c")))
    );
    fleet.dispatcher.handle_rename_route(&name("a-b"), name("new")).unwrap();
    assert!(matches!(
        fleet.dispatcher.handle_delete_route(&name("new")),
        Err(Refusal::RouteInUse { .. })
    ));
    fleet.end("r", Outcome::Arrived);
    assert_eq!(fleet.dispatcher.handle_delete_route(&name("new")), Ok(RouteId(0)));
}

fn seen_on(route: u64, along_m: f64) -> Outcome {
    let position = RoutePosition { route: RouteId(route), along_m };
    Outcome::Lost(vec![Sighting { position, strength: 0.9, ends: Default::default() }])
}

#[test]
fn a_robot_that_finds_itself_gets_a_new_plan_but_not_for_ever() {
    let mut fleet = Fixture::new();
    fleet.join("r", "a");
    let id = fleet.go("bay", None).unwrap();
    for _ in 0..4 {
        fleet.end("r", seen_on(4, 1.0));
        assert_eq!(
            (fleet.routes("r"), fleet.state_of(id)),
            (Some(vec![4, 3]), MissionState::Running)
        );
    }
    fleet.end("r", seen_on(4, 1.0));
    assert_eq!(fleet.state_of(id), MissionState::Failed);
}

#[test]
fn a_robot_that_nobody_has_placed_looks_round_first() {
    let mut fleet = Fixture::new();
    fleet.dispatcher.handle_connect(0, &name("r"), Report::default()).unwrap();
    fleet.go("c", None).unwrap();
    assert_eq!(fleet.plan("r").unwrap().purpose, Purpose::Locate);
    fleet.end("r", seen_on(0, 2.0));
    assert_eq!(fleet.routes("r"), Some(vec![0, 1]));
}

#[test]
fn a_patrol_goes_to_its_loop_and_keeps_count_through_a_new_plan() {
    let mut fleet = Fixture::new();
    let round = Route {
        id: RouteId(9),
        name: name("round"),
        from: name("b"),
        to: name("b"),
        length_m: 30.0,
        view_count: 2,
    };
    fleet.dispatcher.handle_save_route(round, false).unwrap();
    fleet.join("r", "a");
    let patrol = |route| MissionRequest {
        step: Step::Patrol { route: name(route), laps: Some(5), until: Some(60_000) },
        pinned: None,
        request_id: None,
    };
    assert_eq!(
        fleet.dispatcher.handle_submit(0, patrol("a-b")),
        Err(Refusal::NotALoop(name("a-b")))
    );
    let id = fleet.dispatcher.handle_submit(0, patrol("round")).unwrap();
    fleet.settle();
    assert_eq!(fleet.routes("r"), Some(vec![0, 9]));

    let plan = fleet.plan("r").map(|plan| plan.id);
    fleet.say("r", Report { plan, laps: 2, outcome: Some(seen_on(9, 7.0)), ..Report::default() });
    assert_eq!((fleet.routes("r"), fleet.dispatcher.mission(id).unwrap().laps), (Some(vec![9]), 2));
    assert_eq!(
        fleet.plan("r").unwrap().purpose,
        Purpose::Patrol { laps: Some(3), seconds: Some(60.0) }
    );
}
