//! What anyone who stands beside a robot may have it do.

use std::time::Duration;

use model::{BodyKind, MissionRequest, Name, Now, PlaceKind, Step};
use traffic::Traffic;

use super::Dispatcher;
use crate::{MissionId, Refusal};

/// What a robot offers from where it is, by name, with the time that each would take.
#[derive(Debug, Default, PartialEq)]
pub struct Choices {
    /// The other stops that open routes lead to.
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

impl Dispatcher {
    /// Nothing, if the robot does not know where it is. A person's one choice is the place that they are near.
    pub fn choices(&self, name: &Name) -> Result<Choices, Refusal> {
        let key = self.key(name)?;
        if self.is_person(name) {
            let near = self.near(name).map(|place| (place.clone(), Duration::ZERO));
            return Ok(Choices { destinations: Vec::from_iter(near), tours: Vec::new() });
        }
        let (robot, Some(here)) = (self.stored(key), self.node(key)) else {
            return Ok(Choices::default());
        };
        let times = self.traffic.times_from(robot.vehicle(), here);
        let stops = self.state.site.places.iter().filter(|(_, kind)| **kind == PlaceKind::Stop);
        let destinations = stops.filter_map(|(place, _)| {
            let node = self.network.place(place).filter(|node| *node != here)?;
            Some((place.clone(), Duration::from_millis(*times.get(&node)?)))
        });
        let offered = self.state.saved.iter();
        let offered =
            offered.filter(|(_, saved)| saved.is_for_visitors && robot.suits(name, &saved.request));
        let tours = offered.filter_map(|(tour, saved)| {
            let steps = &saved.request.steps;
            let (time, _) =
                self.estimate(robot.vehicle(), here, steps, Traffic::time_alone).ok()?;
            Some((tour.clone(), Duration::from_millis(time)))
        });
        Ok(Choices { destinations: destinations.collect(), tours: tours.collect() })
    }

    /// Whether a robot is free, and has no mission waiting for it alone.
    pub fn takes_visitors(&self, name: &Name) -> bool {
        let is_awaited =
            || self.due_missions().any(|mission| mission.request.pinned.as_ref() == Some(name));
        self.key(name).is_ok_and(|key| self.is_free(key))
            && self.controller(name).is_none()
            && !is_awaited()
    }

    /// Submits what a visitor has chosen on the screen that is known as `by`.
    pub fn handle_visit(
        &mut self,
        now: Now,
        robot: Name,
        by: Name,
        wish: Wish,
    ) -> Result<MissionId, Refusal> {
        self.catch_up(now);
        if self.is_person(&robot) {
            return self.handle_call(now, &robot, by);
        }
        let Choices { destinations, tours } = self.choices(&robot)?;
        if !self.takes_visitors(&robot) {
            return Err(Refusal::Engaged(robot));
        }
        let has = |offers: &[(Name, _)], name| offers.iter().any(|(offer, _)| offer == name);
        let request = match &wish {
            Wish::Destination(place) if has(&destinations, place) => {
                MissionRequest::of(vec![Step::Go(place.clone())])
            }
            Wish::Tour(tour) if has(&tours, tour) => self.saved(tour)?.request.clone(),
            Wish::Destination(name) | Wish::Tour(name) => {
                return Err(Refusal::NotOffered(name.clone()));
            }
        };
        self.handle_submit(now, MissionRequest { pinned: Some(robot), by: Some(by), ..request })
    }

    fn is_person(&self, name: &Name) -> bool {
        self.robot(name).is_ok_and(|robot| robot.profile.body == BodyKind::Person)
    }
}
