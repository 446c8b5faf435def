//! A person who teaches a site a world's routes, through the same calls as anyone else.

use std::time::Duration;

use anyhow::{Context, bail};
use cli::output;
use geometry::Segment;
use model::{DoorState, Name, Order, PlaceKind};
use proto::v1::{CallLiftRequest, ListRoutesRequest, MarkDoorRequest, OpenDoorRequest};
use sim::{DoorKind, Entrant, Operator, RobotIndex, World, WorldDoor, WorldRoute};
use simulator::Stage;
use tokio::time::Instant;

use super::devices::DeviceLink;
use crate::client::Client;
use crate::fleet::robot;
use crate::fleet::teach::{self, Label};

/// How long the teacher waits for a door or a lift, by the clock.
const PATIENCE: Duration = Duration::from_secs(60);
/// While nothing but the coordinator's answer is awaited, the world takes a step this often.
const IDLE_STEP: Duration = Duration::from_millis(5);

pub(super) struct Teacher<'a> {
    pub(super) stage: &'a mut Stage,
    pub(super) client: &'a mut Client,
    pub(super) link: &'a DeviceLink,
    pub(super) world: &'a World,
    pub(super) name: &'a Name,
    pub(super) robot: RobotIndex,
}

impl Teacher<'_> {
    /// Teaches those of the world's routes that the site lacks.
    pub(super) async fn teach_routes(&mut self, cast: &[Entrant]) -> anyhow::Result<()> {
        let known = self.client.site.list_routes(ListRoutesRequest {}).await?.into_inner().routes;
        // Teaching is most of the wait for the demo, so it leaves out the parking places that no robot needs.
        let is_spare = |name: &Name| {
            self.world.place(name).is_ok_and(|place| place.kind == PlaceKind::Parking)
                && cast.iter().all(|entrant| entrant.place != *name)
        };
        let mut routes = self.world.routes();
        routes.retain(|route| !is_spare(&route.from) && !is_spare(&route.to));
        routes.retain(|route| {
            !known
                .iter()
                .any(|known| known.from == route.from.as_str() && known.to == route.to.as_str())
        });
        for (number, route) in (1..).zip(&routes) {
            let WorldRoute { from, to, .. } = route;
            // A return trip is tied by its pair.
            let no_look_round =
                routes[..number - 1].iter().any(|out| (&out.from, &out.to) == (to, from));
            let label = self.label(route)?;
            let lifts = Vec::from_iter(label.from_lift.iter().chain(&label.to_lift).cloned());
            self.drive(route, &lifts, teach::Start { no_look_round })
                .await
                .with_context(|| format!("cannot teach {from} to {to}"))?;
            let saved = teach::save(self.client, self.name, label).await?;
            for lift in &lifts {
                self.call_lift(lift, None).await?;
            }
            let (name, count, length_m, views) =
                (self.name, routes.len(), saved.length_m, saved.view_count);
            output::note(format_args!(
                "taught {number}/{count}: {name} drove from {from} to {to}, {length_m:.1} m in {views} views"
            ));
        }
        Ok(())
    }

    fn label(&self, route: &WorldRoute) -> anyhow::Result<Label> {
        let ends = [self.world.place(&route.from)?, self.world.place(&route.to)?];
        let [(from, from_lift), (to, to_lift)] =
            ends.map(|end| match self.world.lift_with_car(end) {
                Some((lift, _)) => (None, Some(lift.name.clone())),
                None => (Some(end.name.clone()), None),
            });
        let floor = Some(ends[0].floor.clone());
        Ok(Label { insist: false, from, to, from_lift, to_lift, floor, name: None, replace: true })
    }

    /// Has a route's doors and lifts opened, carries the robot to its start, and drives it to the goal while it records.
    async fn drive(
        &mut self,
        route: &WorldRoute,
        lifts: &[Name],
        start: teach::Start,
    ) -> anyhow::Result<()> {
        let (mut operator, floor) =
            (Operator::new(self.world, route)?, &self.world.place(&route.from)?.floor);
        let doors = self.world.doors_on(route)?;
        for lift in lifts {
            self.call_lift(lift, Some(floor)).await?;
        }
        for door in &doors {
            self.client.building.open_door(OpenDoorRequest { name: door.name.to_string() }).await?;
        }
        self.await_opening(&doors, lifts, floor).await?;
        operator.fetch(self.stage.simulation(), self.robot)?;
        self.settle().await;
        let stepping = async {
            loop {
                self.stage.step().await;
                self.link.exchange(self.stage.simulation().devices());
            }
        };
        tokio::select! {
            begun = teach::begin(self.client, self.name, start) => begun?,
            never = stepping => never,
        };
        self.settle().await;
        let mut pose = self.stage.simulation().judge().pose(self.robot);
        while let Some(twist) = operator.steer(pose)? {
            robot::order(self.client, self.name, Order::Drive(twist)).await?;
            self.step().await;
            let before =
                std::mem::replace(&mut pose, self.stage.simulation().judge().pose(self.robot));
            for door in
                self.world.doors_crossed(floor, Segment::new(before.position(), pose.position()))
            {
                let (robot, manual) = (self.name.to_string(), door.kind == DoorKind::Manual);
                self.client
                    .building
                    .mark_door(MarkDoorRequest { robot, door: door.name.to_string(), manual })
                    .await?;
            }
        }
        self.settle().await;
        Ok(())
    }

    async fn call_lift(&mut self, lift: &Name, floor: Option<&Name>) -> anyhow::Result<()> {
        let request = CallLiftRequest { name: lift.to_string(), floor: floor.map(Name::to_string) };
        Ok(self.client.building.call_lift(request).await.map(drop)?)
    }

    async fn await_opening(
        &mut self,
        doors: &[&WorldDoor],
        lifts: &[Name],
        floor: &Name,
    ) -> anyhow::Result<()> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let devices = self.stage.simulation().devices();
            let is_held_here = |lift: &Name| {
                devices.lift(lift).is_some_and(|it| {
                    it.doors == DoorState::Open
                        && it.session.is_some()
                        && it.floor.as_deref() == Some(floor.as_str())
                })
            };
            let mut shut_doors = doors
                .iter()
                .map(|door| &door.name)
                .filter(|door| devices.door(door) != Some(DoorState::Open));
            match shut_doors.next().or(lifts.iter().find(|lift| !is_held_here(lift))) {
                None => return Ok(()),
                Some(shut) if Instant::now() > deadline => bail!("\"{shut}\" does not open"),
                Some(_) => {}
            }
            self.step().await;
            tokio::time::sleep(IDLE_STEP).await;
        }
    }

    async fn settle(&mut self) {
        for _ in 0..Operator::SETTLING_STEPS {
            self.step().await;
        }
    }

    async fn step(&mut self) {
        self.stage.step().await;
        self.link.exchange(self.stage.simulation().devices());
    }
}
