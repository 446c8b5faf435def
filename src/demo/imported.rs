//! The demo in an Open-RMF building: its robots have lasers, so nothing needs teaching.

use anyhow::ensure;
use cli::output;
use geometry::Pose;
use model::Name;
use proto::v1::{ListFloorsRequest, ListPlacesRequest, Place};
use sim::{Entrant, RobotSpec, World};
use simulator::Stage;
use tokio::sync::mpsc;
use wire::FromWire;

use super::devices::DeviceLink;
use super::setup;
use crate::client::Client;
use crate::fleet::site::BuildingFile;

/// Pictures would take most of the simulator's time, and no route here has views.
const BUILD: &str = "laser = true\ncamera = false";
/// A place that a site has nearer than this to the file's is the same.
const SAME_M: f64 = 0.01;

pub(super) fn cast(world: &World, robots: u16) -> anyhow::Result<Vec<Entrant>> {
    let (places, spec) =
        (scenario::imported::starting_places(world), toml::from_str::<RobotSpec>(BUILD)?);
    ensure!(
        usize::from(robots) <= places.len(),
        "lanes reach {} named places of the building, too few for {robots} robots\nhelp: use fewer robots",
        places.len()
    );
    let entrants = (1..=robots).zip(places).map(|(number, place)| {
        Ok(Entrant {
            name: format!("robot-{number}").parse()?,
            spec: spec.clone(),
            place: place.name.clone(),
            floor: place.floor.clone(),
            pose: place.pose(),
        })
    });
    entrants.collect()
}

/// Imports the building unless the site has it, and leaves each robot connected at its place.
pub(super) async fn prepare(
    stage: &mut Stage,
    client: &mut Client,
    link: &DeviceLink,
    file: &BuildingFile,
    cast: &[Entrant],
    agents: mpsc::Sender<Name>,
) -> anyhow::Result<()> {
    let places =
        client.site.list_places(ListPlacesRequest { all: true }).await?.into_inner().places;
    ensure!(
        places.is_empty()
            || cast.iter().all(|robot| places.iter().any(|it| is_start_of(robot, it))),
        "the data folder holds another site than this building\nhelp: give --data a new folder"
    );
    // An earlier demo may have been killed before it had stored every map.
    let floors = client.building.list_floors(ListFloorsRequest {}).await?.into_inner().floors;
    let lacks_a_map = file.contents.levels.iter().any(|level| {
        !level.walls.is_empty()
            && floors.iter().any(|it| it.name == level.name.as_str() && !it.has_map)
    });
    if places.is_empty() || lacks_a_map {
        let answer = file.import(client, lacks_a_map).await?;
        for floor in answer.floors {
            output::note(format_args!("imported {}: {:.0} m of lanes", floor.name, floor.length_m));
        }
        answer.notes.iter().for_each(output::note);
    }
    setup::prepare(stage, client, link, &World::default(), cast, Some(agents)).await
}

fn is_start_of(robot: &Entrant, place: &Place) -> bool {
    let pose = Pose::optional(place.on_map).ok().flatten();
    place.name == robot.place.as_str() && pose.is_some_and(|it| it.distance(robot.pose) < SAME_M)
}
