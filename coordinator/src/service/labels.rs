//! What a new route is to be known as, where it starts and ends, and which doors it passes through.

use dispatch::{Dispatcher, DoorMark, Refusal, SiteEditor, State};
use layout::{Door, Lift, Route, Shape, Tie};
use model::{Name, RouteId};
use proto::v1::RouteLabel;
use tonic::Status;
use wire::convert::parse;

use super::Service;
use crate::floors;

/// A label that a route may be saved under, and the id for its views.
#[derive(Clone)]
pub(super) struct Draft {
    pub(super) id: RouteId,
    pub(super) name: Name,
    pub(super) places: [Name; 2],
    pub(super) replace: bool,
    /// Whether it is saved whatever contradicts it.
    pub(super) insist: bool,
    /// The ties that its teacher has found on the way.
    pub(super) recognised: Vec<Tie>,
    ends: [End; 2],
    /// Of those places that are new.
    floor: Name,
    doors: Vec<DoorMark>,
}

#[derive(Clone)]
enum End {
    Place(Name),
    /// In the car of this lift.
    Car(Name),
}

impl Draft {
    /// With whether it may replace another.
    pub(super) fn into_route(self, shape: Shape) -> (Route, bool) {
        (Route::new(self.id, self.name, self.places, shape), self.replace)
    }

    /// Adds the route's new places and landings, so that the site knows its floor.
    pub(super) fn add_ends(&self, editor: &mut SiteEditor) -> Result<(), Refusal> {
        editor.state().check_route_name(&self.name, self.replace)?;
        for end in &self.ends {
            let site = &editor.state().site;
            match end {
                End::Car(lift) => {
                    _ = editor.building().set_landing(lift.clone(), self.floor.clone(), None)?
                }
                // On a site with only the main floor, the route brings its places along.
                End::Place(place)
                    if site.places.contains_key(place) || site.building.floors.is_empty() => {}
                End::Place(place) => editor.building().set_floor_of(place, &self.floor)?,
            }
        }
        Ok(())
    }

    /// Puts the doors that were marked while it was taught on the route, which has been saved.
    pub(super) fn add_doors(&self, editor: &mut SiteEditor) -> Result<(), Refusal> {
        for DoorMark { door, along_m, is_manual } in self.doors.iter().cloned() {
            let route = editor.state().route(&self.name)?;
            let at = route.at(along_m.clamp(0.0, route.shape.length_m));
            editor.building().mark_door(door.clone(), at)?;
            if is_manual {
                let manual = Door { is_manual, ..editor.state().door(&door)?.clone() };
                editor.building().set_door(door, manual)?;
            }
        }
        Ok(())
    }
}

impl Service {
    /// For what a robot has been taught. A label without a goal is a loop's, if the robot has seen that it is back at
    /// the start.
    pub(super) async fn draft_for_robot(
        &self,
        mut label: RouteLabel,
        robot: Name,
    ) -> Result<Draft, Status> {
        let own = robot.clone();
        let look_up = move |dispatcher: &Dispatcher| {
            let is_closed = dispatcher.report(&robot).is_some_and(|report| report.loop_closed);
            let doors = dispatcher.robot(&robot)?.door_marks.clone();
            Ok((is_closed, dispatcher.floor_of(&robot).cloned(), doors))
        };
        let (is_closed, floor, doors) = self.fleet.read(look_up).await?;
        if label.to.is_empty() && label.to_lift.is_empty() {
            if !is_closed {
                return Err(Status::failed_precondition(
                    "the robot does not see that it is back at the start\nhelp: drive on until it does, or name the goal with --to",
                ));
            }
            (label.to, label.to_lift) = (label.from.clone(), label.from_lift.clone());
        }
        let draft = self.draft(label, floor).await?;
        let id = draft.id;
        let recognised = self.fleet.read(move |it| Ok(it.lesson(&own)?.ties(id))).await?;
        Ok(Draft { doors, recognised, ..draft })
    }

    /// `usual_floor` counts if neither the label nor a known place says which floor the route is on.
    pub(super) async fn draft(
        &self,
        label: RouteLabel,
        usual_floor: Option<Name>,
    ) -> Result<Draft, Status> {
        let ends =
            [end(&label.from, &label.from_lift, "from")?, end(&label.to, &label.to_lift, "to")?];
        let (name, given) =
            (floors::given(&label.name, "name")?, floors::given(&label.floor, "floor")?);
        let id = new_route_id()?;
        self.files.check_room().await?;
        let draft = move |dispatcher: &Dispatcher| {
            let state = dispatcher.state();
            let floor = floor_of(state, &ends, given, usual_floor)?;
            let places = [place(state, &ends[0], &floor)?, place(state, &ends[1], &floor)?];
            let name = name.map_or_else(|| Route::usual_name(&places[0], &places[1]), Ok);
            let name = name.map_err(|error| Refusal::Invalid(format!("name: {error}")))?;
            state.check_route_name(&name, label.replace)?;
            let (RouteLabel { replace, insist, .. }, doors, recognised) =
                (label, Vec::new(), Vec::new());
            Ok(Draft { id, name, places, replace, insist, recognised, ends, floor, doors })
        };
        self.fleet.read(draft).await
    }
}

pub(super) fn new_route_id() -> Result<RouteId, Status> {
    getrandom::u64().map(RouteId).map_err(|error| Status::internal(error.to_string()))
}

fn end(place: &str, lift: &str, field: &str) -> Result<End, Status> {
    match (place, lift) {
        (_, "") => parse(place, field).map(End::Place),
        ("", _) => parse(lift, &format!("{field}_lift")).map(End::Car),
        _ => Err(Status::invalid_argument(format!("give either {field} or {field}_lift"))),
    }
}

/// Only a new place may be on another floor than the route's known end, which makes the route a ramp.
fn floor_of(
    state: &State,
    ends: &[End; 2],
    given: Option<Name>,
    usual: Option<Name>,
) -> Result<Name, Refusal> {
    let site = &state.site;
    let known = Vec::from_iter(ends.iter().filter_map(|end| match end {
        End::Place(place) if site.places.contains_key(place) => {
            Some((place, site.building.floor_of(place)))
        }
        End::Place(_) | End::Car(_) => None,
    }));
    let floor = floors::meant(state, given.or(known.first().map(|it| it.1.clone())).or(usual))?;
    let has_a_new_place =
        ends.iter().any(|end| matches!(end, End::Place(it) if !site.places.contains_key(it)));
    match known.first() {
        Some((place, its)) if !has_a_new_place && known.iter().all(|it| *it.1 != floor) => {
            Err(Refusal::Invalid(format!(
                "the place \"{place}\" is on the floor \"{its}\", not on \"{floor}\"\nhelp: --floor says where the route is driven, and can be left out here"
            )))
        }
        _ => Ok(floor),
    }
}

fn place(state: &State, end: &End, floor: &Name) -> Result<Name, Refusal> {
    let lift = match end {
        End::Place(place) => return Ok(place.clone()),
        End::Car(lift) => lift,
    };
    match state.lift(lift).ok().and_then(|lift| lift.landings.get(floor)) {
        Some(landing) => Ok(landing.car.clone()),
        None => Lift::car_name(lift, floor).map_err(|why| Refusal::Invalid(why.to_string())),
    }
}
