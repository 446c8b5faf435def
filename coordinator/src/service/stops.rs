//! Emergency stops. Latching one waits for nothing but the robot, and for a stop of the site, the disk.

use std::time::Duration;

use dispatch::{Dispatcher, SiteStop};
use futures_util::future::join_all;
use model::{Name, Order};
use proto::v1::call::Action;
use proto::v1::{ReleaseAllRobotsResponse, StopAllRobotsResponse};
use tokio::sync::watch;
use tokio::time::timeout;
use tonic::Status;
use wire::ToWire;

use super::Service;
use crate::clock;
use crate::fleet::Fleet;
use crate::link::Link;

/// A robot that has not answered within this time is taken not to have heard.
pub(super) const PATIENCE: Duration = Duration::from_secs(2);

impl Service {
    pub(super) async fn stop_all(&self, by: Name) -> Result<StopAllRobotsResponse, Status> {
        let storing = self.fleet.change_site_stop(|_| Some(SiteStop::new(by, clock::wall())));
        let (stopped, unreached) = order_each(self.fleet.links(), Order::Stop).await;
        storing.await?;
        Ok(StopAllRobotsResponse { stopped, unreached, robots: self.fleet.board.robots() })
    }

    pub(super) async fn release_all(&self, by: Name) -> Result<ReleaseAllRobotsResponse, Status> {
        let later_stops = LaterStops::watch(&self.fleet, self.fleet.links().values().flatten());
        let of_others = self.fleet.read(move |dispatcher: &Dispatcher| {
            let robots = dispatcher.state().robots.keys();
            Ok(Vec::from_iter(
                robots.filter(|robot| dispatcher.check_control(robot, &by).is_err()).cloned(),
            ))
        });
        let (controlled, mut links) = (of_others.await?, self.fleet.links());
        later_stops.check_none()?;
        links.retain(|name, _| !controlled.contains(name));
        let storing = self.fleet.change_site_stop(|_| None);
        let (released, unreached) = order_each(links, Order::Release).await;
        storing.await?;
        let controlled = controlled.iter().map(Name::to_string).collect();
        Ok(ReleaseAllRobotsResponse { released, unreached, controlled })
    }

    /// Takes one robot out of the site's stop, if that holds it. What it returns is ready once that is on disk.
    pub(super) fn exempt(
        &self,
        robot: &Name,
    ) -> Option<impl Future<Output = Result<(), Status>> + 'static> {
        let is_held =
            self.fleet.site_stop().borrow().as_ref().is_some_and(|stop| stop.holds(robot));
        let (robot, robots) = (robot.clone(), Vec::from_iter(self.fleet.links().into_keys()));
        is_held.then(|| self.fleet.change_site_stop(move |stop| stop?.without(robot, &robots)))
    }
}

/// Keeps a release that waits for the dispatcher from undoing a stop that has overtaken it.
pub(super) struct LaterStops {
    of_site: watch::Receiver<Option<SiteStop>>,
    of_robots: Vec<watch::Receiver<()>>,
}

impl LaterStops {
    pub(super) fn watch<'a>(fleet: &Fleet, links: impl IntoIterator<Item = &'a Link>) -> Self {
        Self { of_site: fleet.site_stop(), of_robots: links.into_iter().map(Link::stops).collect() }
    }

    pub(super) fn check_none(&self) -> Result<(), Status> {
        let holds_all = self.of_site.borrow().as_ref().is_some_and(|stop| stop.released.is_empty());
        let has_come = (holds_all && self.of_site.has_changed().unwrap_or(true))
            || self.of_robots.iter().any(|stops| stops.has_changed().unwrap_or(false));
        (!has_come)
            .then_some(())
            .ok_or_else(|| Status::aborted("someone has ordered a stop meanwhile"))
    }
}

/// The names of the robots that have carried out an order, and of the others.
async fn order_each(
    links: impl IntoIterator<Item = (Name, Option<Link>)>,
    order: Order,
) -> (Vec<String>, Vec<String>) {
    let give = |(name, link): (Name, Option<Link>)| async move {
        let Some(link) = link else { return (name, false) };
        let answer = timeout(PATIENCE, link.call(Action::Order(order.to_wire()))).await;
        (name, matches!(answer, Ok(Ok(_))))
    };
    let (mut done, mut others) = (Vec::new(), Vec::new());
    for (name, has_done) in join_all(links.into_iter().map(give)).await {
        if has_done { &mut done } else { &mut others }.push(name.to_string());
    }
    (done, others)
}
