//! The dispatcher's calls about routes that are being taught, and about keeping them followable.

use model::{Name, RouteId, RunReport};

use super::Dispatcher;
use crate::{Event, Lesson, Refusal, StoredLook, upkeep};

impl Dispatcher {
    /// What is known of the route that a robot is being taught.
    pub fn lesson(&self, robot: &Name) -> Result<&Lesson, Refusal> {
        Ok(&self.fleet.roster[self.fleet.roster.key(robot)?].lesson)
    }

    /// Notes how well a run has matched, and returns the sections whose pictures are wanted.
    pub fn handle_run(&mut self, report: RunReport) -> Vec<usize> {
        upkeep::take_run(&mut self.fleet, report)
    }

    /// Gives a route a look that has been checked and stored. False if it is not kept after all.
    pub fn handle_look(&mut self, route: RouteId, look: StoredLook, taught_bytes: u64) -> bool {
        upkeep::add_look(&mut self.fleet, route, look, taught_bytes)
    }

    /// Has patrols compare with what one of them saw when it raised an alert. Returns the route.
    pub fn handle_accept_change(&mut self, alert: u64) -> Result<RouteId, Refusal> {
        upkeep::accept_change(&mut self.fleet, alert)
    }

    /// Turns the renewal of one route on or off, or with no name that of the whole site.
    pub fn handle_renewal(&mut self, route: Option<&Name>, is_on: bool) -> Result<(), Refusal> {
        let route = route.map(|name| self.state().taught_route(name)).transpose()?.map(|it| it.id);
        self.fleet.record(Event::RenewalSet { route, is_off: !is_on });
        Ok(())
    }
}
