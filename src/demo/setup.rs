//! What a person would do on a new site: name the places, teach the routes, switch the robots on.

use std::time::Duration;

use model::Name;
use proto::v1::{
    Landing, ListDoorsRequest, ListFloorsRequest, ListLiftsRequest, ListPlacesRequest, Place,
    RobotState, SetDoorRequest, SetFloorRequest, SetLiftRequest,
};
use sim::{DoorKind, Entrant, RobotIndex, World};
use simulator::Stage;
use tokio::sync::mpsc;
use wire::ToWire;

use super::devices::DeviceLink;
use super::teaching::Teacher;
use crate::client::Client;
use crate::fleet::robot;

const CONNECT_POLL: Duration = Duration::from_millis(10);

/// Brings the site up to date with the world, as fast as the machine allows, and leaves each robot
/// connected in its parking place. `agents` gets each robot's name when its turn has come.
pub(crate) async fn prepare(
    stage: &mut Stage,
    client: &mut Client,
    link: &DeviceLink,
    world: &World,
    cast: &[Entrant],
    agents: Option<mpsc::Sender<Name>>,
) -> anyhow::Result<()> {
    let mut setup = Setup { stage, client };
    setup.name_floors(world).await?;
    setup.name_devices(world).await?;
    setup.name_places(world).await?;
    for (number, entrant) in cast.iter().enumerate() {
        setup.stage.call(number + 1);
        if let Some(agents) = &agents {
            agents.send(entrant.name.clone()).await?;
        }
        let robot = setup.await_robot(&entrant.name).await?;
        if number == 0 {
            let (stage, client, name) = (&mut *setup.stage, &mut *setup.client, &entrant.name);
            Teacher { stage, client, link, world, name, robot }.teach_routes(cast).await?;
        }
        setup.stage.simulation().carry(robot, entrant.pose);
        setup.stage.simulation().carry_to_floor(robot, &entrant.floor)?;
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
    async fn name_floors(&mut self, world: &World) -> anyhow::Result<()> {
        let building = &mut self.client.building;
        let known = building.list_floors(ListFloorsRequest {}).await?.into_inner().floors;
        for floor in
            world.floors.iter().filter(|new| known.iter().all(|it| it.name != new.name.as_str()))
        {
            let (name, elevation_m) = (floor.name.to_string(), Some(floor.elevation_m));
            building.set_floor(SetFloorRequest { name, elevation_m }).await?;
        }
        Ok(())
    }

    /// Doors and lifts come before their routes, since they must be opened for teaching.
    async fn name_devices(&mut self, world: &World) -> anyhow::Result<()> {
        let building = &mut self.client.building;
        let known = building.list_doors(ListDoorsRequest {}).await?.into_inner().doors;
        for door in world
            .moving_doors
            .iter()
            .filter(|new| known.iter().all(|it| it.name != new.name.as_str()))
        {
            let (manual, swing_m) = (Some(door.kind == DoorKind::Manual), Some(door.swing_m()));
            building
                .set_door(SetDoorRequest {
                    name: door.name.to_string(),
                    manual,
                    swing_m,
                    ..Default::default()
                })
                .await?;
        }
        let known = building.list_lifts(ListLiftsRequest {}).await?.into_inner().lifts;
        for place in &world.places {
            let Some((lift, sill_m)) = world.lift_with_car(place) else { continue };
            let mut landings = known.iter().flat_map(|known| &known.landings);
            if landings.all(|landing| landing.car != place.name.as_str()) {
                let landings =
                    vec![Landing { floor: place.floor.to_string(), ..Landing::default() }];
                let (name, sill_m) = (lift.name.to_string(), Some(sill_m));
                building
                    .set_lift(SetLiftRequest { name, sill_m, landings, ..Default::default() })
                    .await?;
            }
        }
        Ok(())
    }

    async fn name_places(&mut self, world: &World) -> anyhow::Result<()> {
        let known = self
            .client
            .site
            .list_places(ListPlacesRequest { all: true })
            .await?
            .into_inner()
            .places;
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
                    floor: place.floor.to_string(),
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
}
