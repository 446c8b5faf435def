//! What anyone who stands beside a robot may have it do, and what a tracked person may ask for.

use std::collections::HashMap;
use std::time::Duration;

use model::{BodyKind, MissionRequest, Name, PlaceKind, Step};

use super::{admission, allocation};
use crate::charging::Charging;
use crate::estimate::Estimator;
use crate::fleet::{Fleet, RobotView};
use crate::{MissionId, Refusal, companions};

/// What a robot offers from where it is, by name, with the time that each would take.
#[derive(Debug, Default, PartialEq)]
pub struct Choices {
    /// The other stops that open routes lead to, but for those that are hidden.
    pub destinations: Vec<(Name, Duration)>,
    /// The missions that are saved for visitors.
    pub tours: Vec<(Name, Duration)>,
}

/// One of the [`Choices`].
#[derive(Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Wish {
    Destination(Name),
    Tour(Name),
}

pub(crate) fn choices(robot: RobotView) -> Choices {
    if robot.stored.profile.body == BodyKind::Person {
        let near = companions::near(robot).map(|place| (place.clone(), Duration::ZERO));
        return Choices { destinations: Vec::from_iter(near), tours: Vec::new() };
    }
    let (fleet, Some(here)) = (robot.fleet, robot.node()) else { return Choices::default() };
    let times =
        HashMap::<_, _>::from_iter(fleet.traffic.nearest_first(robot.stored.vehicle(), here));
    let site = &fleet.state().site;
    let stops = site
        .places
        .iter()
        .filter(|(place, kind)| **kind == PlaceKind::Stop && !site.hidden.contains(place));
    let destinations = stops.filter_map(|(place, _)| {
        let node = fleet.network.place(place).filter(|node| *node != here)?;
        Some((place.clone(), Duration::from_millis(*times.get(&node)?)))
    });
    let offered = fleet.state().saved.iter();
    let offered = offered.filter(|(_, saved)| saved.is_for_visitors && robot.suits(&saved.request));
    let tours = offered.filter_map(|(tour, saved)| {
        let (time, _) = Estimator::on_open_routes(robot).steps(here, &saved.request.steps).ok()?;
        Some((tour.clone(), Duration::from_millis(time)))
    });
    Choices { destinations: destinations.collect(), tours: tours.collect() }
}

pub(crate) fn takes_visitors(robot: RobotView, charging: &Charging) -> bool {
    let fleet = robot.fleet;
    let mut due = fleet.state().due_missions(fleet.wall());
    allocation::is_free(robot, charging)
        && !robot.stored.is_loaded()
        && robot.live.contact.controller(fleet.now()).is_none()
        && !due.any(|mission| mission.request.pinned.as_ref() == Some(robot.name()))
}

pub(crate) fn grant_wish(
    fleet: &mut Fleet,
    charging: &Charging,
    name: Name,
    by: Name,
    wish: Wish,
) -> Result<MissionId, Refusal> {
    let robot = fleet.robot(fleet.roster.key(&name)?);
    if robot.stored.profile.body == BodyKind::Person {
        return call_robot(fleet, &name, by);
    }
    let Choices { destinations, tours } = choices(robot);
    if !takes_visitors(robot, charging) {
        return Err(Refusal::Engaged(name));
    }
    let has = |offers: &[(Name, _)], name| offers.iter().any(|(offer, _)| offer == name);
    let request = match &wish {
        Wish::Destination(place) if has(&destinations, place) => {
            MissionRequest::of(vec![Step::Go(place.clone())])
        }
        Wish::Tour(tour) if has(&tours, tour) => {
            fleet.state().saved(tour)?.request_at(fleet.wall(), fleet.clock.time_zone())
        }
        Wish::Destination(name) | Wish::Tour(name) => {
            return Err(Refusal::NotOffered(name.clone()));
        }
    };
    admission::submit(fleet, MissionRequest { pinned: Some(name), by: Some(by), ..request })
}

pub(crate) fn call_robot(fleet: &mut Fleet, person: &Name, by: Name) -> Result<MissionId, Refusal> {
    let caller = fleet.robot(fleet.roster.key(person)?);
    let place = companions::near(caller).filter(|_| caller.is_heard());
    let place = place.ok_or_else(|| Refusal::Nowhere(person.clone()))?;
    let request =
        MissionRequest { by: Some(by), ..MissionRequest::of(vec![Step::Go(place.clone())]) };
    let known = fleet.state().open_missions().find(|mission| mission.request == request);
    known.map(|mission| mission.id).map_or_else(|| admission::submit(fleet, request), Ok)
}
