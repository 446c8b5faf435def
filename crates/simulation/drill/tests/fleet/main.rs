//! The dispatcher with fake robots: the failures that users of other fleet managers report, and the rest of
//! what missions and traffic promise. Every step of every test is also checked by the referee.

mod alarms;
mod allocation;
mod batteries;
mod clocks;
mod closed_zones;
mod companions;
mod control;
mod deadlines;
mod deliveries;
mod doors;
mod edits;
mod fallbacks;
mod faults;
mod floors;
mod history;
mod jams;
mod lanes;
mod lifts;
mod missions;
mod off_route;
mod roaming;
mod site;
mod stops;
mod traffic;
mod traps;
mod upkeep;
mod vehicles;

use cicerone_drill::{Drill, FakeRobot, Sketch};
use dispatch::{Confirmation, Mission, MissionId, MissionState, Refusal, Standing};
use model::{AlertKind, Delivery, MissionRequest, Name, PlaceKind, Step};

fn name(text: &str) -> Name {
    text.parse().expect("a name")
}

fn go(place: &str) -> Step {
    Step::Go(name(place))
}

fn say(text: &str) -> Step {
    Step::Say(text.to_owned())
}

fn confirm(timeout_s: Option<f64>) -> Step {
    Step::Confirm { prompt: "Loaded?".to_owned(), timeout_s, handling: None }
}

/// An operator confirms a step, or whichever the mission is at.
fn answer(drill: &mut Drill, id: MissionId, step: Option<usize>) -> Result<(), Refusal> {
    let confirmation =
        Confirmation { step, standing: Standing::Operator, ..Confirmation::default() };
    drill.dispatcher.handle_confirm(drill.now, id, &confirmation)
}

fn pinned(robot: usize, steps: Vec<Step>) -> MissionRequest {
    MissionRequest { pinned: Some(name(&format!("r{robot}"))), ..MissionRequest::of(steps) }
}

/// Places whose names begin with `bay` or `charger` are of that kind. Each lane is two-way.
fn sketch(places: &[(&str, [f64; 2])], lanes: &[&[&str]]) -> Sketch {
    let mut sketch = Sketch::default();
    for &(place, at) in places {
        let kinds = [("bay", PlaceKind::Parking), ("charger", PlaceKind::Charger)];
        let kind = kinds
            .into_iter()
            .find(|(start, _)| place.starts_with(start))
            .map_or(PlaceKind::Stop, |(_, kind)| kind);
        sketch.place(place, kind, at).expect("a place");
    }
    lanes.iter().for_each(|lane| _ = sketch.two_way(lane).expect("a lane"));
    sketch
}

/// A corridor from `west` to `east`, with one passing bay off it.
fn corridor() -> Sketch {
    let places =
        [("west", [0.0, 0.0]), ("middle", [8.0, 0.0]), ("east", [20.0, 0.0]), ("bay", [8.0, 3.0])];
    sketch(&places, &[&["west", "middle", "east"], &["middle", "bay"]])
}

/// Four arms that cross at `hub`, and a parking place or a charger between each two.
fn star() -> Sketch {
    let arms = [("n", [0.0, 9.0]), ("s", [0.0, -9.0]), ("e", [9.0, 0.0]), ("w", [-9.0, 0.0])];
    let corners = [
        ("bay-1", [3.0, 3.0]),
        ("bay-2", [-3.0, 3.0]),
        ("bay-3", [-3.0, -3.0]),
        ("charger", [3.0, -3.0]),
    ];
    let lanes: [&[&str]; 4] = [
        &["n", "hub", "s"],
        &["e", "hub", "w"],
        &["bay-1", "hub", "bay-3"],
        &["bay-2", "hub", "charger"],
    ];
    sketch(&[&arms[..], &corners, &[("hub", [0.0, 0.0])]].concat(), &lanes)
}

/// Three identical floors. Each has `hall`, `ward` and `bay` with its number, and `far` beyond the ward. The lift `west` is
/// off the hall, and if there are two, `east` is off `far`.
fn tower(lifts: usize) -> Sketch {
    let mut sketch = Sketch::default();
    let places = [
        ("hall", [0.0, 0.0]),
        ("ward", [10.0, 0.0]),
        ("far", [16.0, 0.0]),
        ("bay", [0.0, -4.0]),
        ("bay-far", [16.0, -4.0]),
    ];
    for floor in 0..3 {
        let [hall, ward, far, bay, far_bay] = places.map(|(place, at)| {
            let kind = if place.starts_with("bay") { PlaceKind::Parking } else { PlaceKind::Stop };
            let place = format!("{place}{floor}");
            sketch.on_floor(floor).place(&place, kind, at).expect("a place");
            place
        });
        sketch.two_way(&[&bay, &hall, &ward, &far, &far_bay]).expect("a lane");
        for (lift, lobby, x) in
            [("west", &hall, -5.0), ("east", &far, 21.0)].into_iter().take(lifts)
        {
            sketch.lift(lift, lobby, [x, 0.0]).expect("a lift");
        }
    }
    sketch
}

fn lift<'a>(drill: &'a mut Drill, lift: &str) -> &'a mut cicerone_drill::FakeLift {
    drill.building.lifts.get_mut(&name(lift)).expect("a lift")
}

/// The floor that a robot is really on.
fn floor_of(drill: &mut Drill, robot: usize) -> usize {
    Sketch::floor_at(drill.fake_robot(robot).position())
}

fn fleet(sketch: Sketch, starts: &[&str]) -> Drill {
    fleet_of(sketch, starts, |_, _| {})
}

fn fleet_of(sketch: Sketch, starts: &[&str], build: impl Fn(usize, &mut FakeRobot)) -> Drill {
    let mut drill =
        Drill::new(sketch, &starts.iter().map(|place| name(place)).collect::<Vec<_>>(), 0, build)
            .expect("a drill");
    drill.run_for(1).expect("a start");
    drill
}

fn mission(drill: &Drill, id: MissionId) -> &Mission {
    drill.dispatcher.mission(id).expect("a mission")
}

fn waits_for(drill: &Drill, id: MissionId) -> String {
    drill.dispatcher.waiting_for(mission(drill, id)).unwrap_or_default()
}

fn alerts(drill: &Drill, kind: AlertKind) -> Vec<&str> {
    let alerts = drill.dispatcher.state().alerts.iter();
    alerts.filter(|alert| alert.kind == kind).map(|alert| alert.message.as_str()).collect()
}

fn unresolved(drill: &Drill) -> Vec<AlertKind> {
    drill.dispatcher.state().unresolved_alerts().map(|(_, alert)| alert.kind).collect()
}

fn delivery(recipient: Option<&str>, return_after_s: Option<f64>) -> MissionRequest {
    let delivery = Delivery {
        recipient: recipient.map(name),
        return_after_s,
        ..Delivery::between(name("west"), name("east"))
    };
    MissionRequest {
        by: Some(name("sender")),
        ..MissionRequest::of_instructions(delivery.instructions())
    }
}

#[track_caller]
fn reach_step(drill: &mut Drill, id: MissionId, step: usize) {
    drill.run_until(600, |drill| mission(drill, id).steps_done == step).expect("the step");
}

#[track_caller]
fn all_succeed(drill: &mut Drill) {
    drill.finish(900).unwrap_or_else(|violation| panic!("{violation}"));
    for mission in drill.dispatcher.state().missions.values() {
        assert_eq!(mission.state, MissionState::Succeeded, "{mission:?}");
    }
}
