//! What a person would do on a new site: name the places, teach the routes, switch the robots on.

use std::time::Duration;

use anyhow::Context;
use cli::output;
use model::{Name, Order, PlaceKind};
use proto::v1::{ListPlacesRequest, ListRoutesRequest, Place, RobotState};
use sim::{Entrant, Operator, RobotIndex, World, WorldRoute};
use simulator::Stage;
use tokio::sync::mpsc;
use wire::ToWire;

use crate::client::Client;
use crate::fleet::robot;
use crate::fleet::teach::{self, Label};

const CONNECT_POLL: Duration = Duration::from_millis(10);

/// Brings the site up to date with the world, as fast as the machine allows, and leaves each robot
/// connected in its parking place. `agents` gets each robot's name when its turn has come.
pub(crate) async fn prepare(
    stage: &mut Stage,
    client: &mut Client,
    world: &World,
    cast: &[Entrant],
    agents: Option<mpsc::Sender<Name>>,
) -> anyhow::Result<()> {
    let mut setup = Setup { stage, client };
    setup.name_places(world).await?;
    for (number, entrant) in cast.iter().enumerate() {
        setup.stage.call(number + 1);
        if let Some(agents) = &agents {
            agents.send(entrant.name.clone()).await?;
        }
        let robot = setup.await_robot(&entrant.name).await?;
        if number == 0 {
            setup.teach_routes(world, cast, &entrant.name, robot).await?;
        }
        setup.stage.simulation().carry(robot, entrant.pose);
        robot::put(setup.client, &entrant.name, &entrant.place).await?;
        robot::let_go(setup.client, &entrant.name).await?;
    }
    Ok(())
}

struct Setup<'a> {
    stage: &'a mut Stage,
    client: &'a mut Client,
}

impl Setup<'_> {
    async fn name_places(&mut self, world: &World) -> anyhow::Result<()> {
        let known =
            self.client.site.list_places(ListPlacesRequest::default()).await?.into_inner().places;
        for place in world
            .places
            .iter()
            .filter(|place| known.iter().all(|known| known.name != place.name.as_str()))
        {
            self.client
                .site
                .set_place(Place {
                    name: place.name.to_string(),
                    kind: place.kind.to_wire().into(),
                    ..Place::default()
                })
                .await?;
        }
        Ok(())
    }

    async fn await_robot(&mut self, name: &Name) -> anyhow::Result<RobotIndex> {
        loop {
            if let Some(&robot) = self.stage.robots().get(name) {
                let robots = robot::list(self.client).await?;
                if robots.iter().any(|robot| {
                    robot.name == name.as_str() && robot.state() != RobotState::Offline
                }) {
                    return Ok(robot);
                }
            } else {
                self.stage.step().await;
            }
            tokio::time::sleep(CONNECT_POLL).await;
        }
    }

    async fn teach_routes(
        &mut self,
        world: &World,
        cast: &[Entrant],
        name: &Name,
        robot: RobotIndex,
    ) -> anyhow::Result<()> {
        let known = self.client.site.list_routes(ListRoutesRequest {}).await?.into_inner().routes;
        // Teaching is most of the wait for the demo, so it leaves out the parking places that no robot needs.
        let is_spare = |name: &Name| {
            world.place(name).is_ok_and(|place| place.kind == PlaceKind::Parking)
                && cast.iter().all(|entrant| entrant.place != *name)
        };
        let mut routes = world.routes();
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
            self.drive(Operator::new(world, route)?, teach::Start { no_look_round }, name, robot)
                .await
                .with_context(|| format!("cannot teach {from} to {to}"))?;
            let label = Label {
                from: Some(from.clone()),
                to: Some(to.clone()),
                replace: true,
                ..Label::default()
            };
            let saved = teach::save(self.client, name, label).await?;
            let (count, length_m, views) = (routes.len(), saved.length_m, saved.view_count);
            output::note(format_args!(
                "taught {number}/{count}: {name} drove from {from} to {to}, {length_m:.1} m in {views} views"
            ));
        }
        Ok(())
    }

    /// Carries the robot to a route's start, and drives it to the goal while it records.
    async fn drive(
        &mut self,
        mut operator: Operator,
        start: teach::Start,
        name: &Name,
        robot: RobotIndex,
    ) -> anyhow::Result<()> {
        self.stage.simulation().carry(robot, operator.start());
        self.settle().await;
        let stepping = async {
            loop {
                self.stage.step().await;
            }
        };
        tokio::select! {
            begun = teach::begin(self.client, name, start) => begun?,
            never = stepping => never,
        };
        self.settle().await;
        while let Some(twist) = operator.steer(self.stage.simulation().judge().pose(robot))? {
            robot::order(self.client, name, Order::Drive(twist)).await?;
            self.stage.step().await;
        }
        self.settle().await;
        Ok(())
    }

    async fn settle(&mut self) {
        for _ in 0..Operator::SETTLING_STEPS {
            self.stage.step().await;
        }
    }
}
