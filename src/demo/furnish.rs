//! What an administrator would add to a new site: floor plans, and a tour for visitors.

use geometry::Point;
use model::{MissionRequest, Name, Picture, PlaceKind, Step, main_floor};
use proto::v1::floor_plan::Pin;
use proto::v1::{FloorPlan, GetFloorPlanRequest, ListMissionsRequest, SavedMission};
use sim::{Scene, World};
use wire::ToWire;

use crate::client::Client;

const LONGER_SIDE_PX: f64 = 1600.0;
const BORDER_M: f64 = 0.6;
/// Half of a wall's width, as it is drawn.
const LINE_PX: f64 = 2.5;
const PAPER: u8 = 255;
const INK: f64 = 90.0;
const TOUR_STOPS: usize = 3;

/// Leaves a site that has been used as it is, except for giving each further floor a plan if it has none.
pub(crate) async fn furnish(
    client: &mut Client,
    world: &World,
    scene: &Scene,
) -> anyhow::Result<()> {
    for floor in &world.floors {
        if lacks_a_plan(client, &floor.name).await? {
            client.site.set_floor_plan(floor_plan(world, scene, &floor.name)?).await?;
        }
    }
    let missions = client
        .missions
        .list_missions(ListMissionsRequest { page_size: 1, ..Default::default() })
        .await?;
    if !missions.get_ref().missions.is_empty() || !lacks_a_plan(client, main_floor()).await? {
        return Ok(());
    }
    let stops =
        world.places.iter().filter(|place| place.kind == PlaceKind::Stop).map(|place| &place.name);
    let narrated = |place: &Name| {
        (place.clone(), Some(format!("This is the {place}. Have a look round before we go on.")))
    };
    let steps = Step::tour(stops.take(TOUR_STOPS).map(narrated));
    if !steps.is_empty() {
        let request = Some(MissionRequest::of(steps).to_wire());
        let tour = SavedMission {
            name: "Short tour".to_owned(),
            request,
            for_visitors: true,
            ..Default::default()
        };
        client.missions.save_mission(tour).await?;
    }
    if scene.outline().next().is_some() {
        client.site.set_floor_plan(floor_plan(world, scene, main_floor())?).await?;
    }
    Ok(())
}

async fn lacks_a_plan(client: &mut Client, floor: &Name) -> anyhow::Result<bool> {
    let request = GetFloorPlanRequest { floor: floor.to_string() };
    Ok(client.site.get_floor_plan(request).await?.get_ref().picture.is_empty())
}

fn floor_plan(world: &World, scene: &Scene, floor: &Name) -> anyhow::Result<FloorPlan> {
    let scene = scene.on(floor)?;
    let corners = || scene.outline().flat_map(|wall| [wall.from, wall.to]);
    let [min, max] =
        [Point::min, Point::max].map(|extreme| corners().reduce(extreme).unwrap_or_default());
    let (min, max) = (min - BORDER_M, max + BORDER_M);
    let px_per_m = LONGER_SIDE_PX / (max - min).max_element();
    let pixel = |at: Point| Point::new(at.x - min.x, max.y - at.y) * px_per_m;

    let size = ((max - min) * px_per_m).as_uvec2();
    let mut picture = Picture::from_pixel(size.x, size.y, [PAPER].into());
    for wall in scene.outline().map(|wall| geometry::Segment::new(pixel(wall.from), pixel(wall.to)))
    {
        let first = (wall.from.min(wall.to) - LINE_PX - 1.0).as_uvec2();
        let last = (wall.from.max(wall.to) + LINE_PX + 2.0).as_uvec2().min(size);
        for (x, y) in (first.y..last.y).flat_map(|y| (first.x..last.x).map(move |x| (x, y))) {
            let cover = (LINE_PX + 0.5 - wall.distance(Point::new(x.into(), y.into()) + 0.5))
                .clamp(0.0, 1.0);
            let shade = &mut picture[(x, y)].0[0];
            *shade = (*shade).min((f64::from(PAPER) + cover * (INK - f64::from(PAPER))) as u8);
        }
    }
    let pins = world.places.iter().filter(|place| place.floor == *floor).map(|place| {
        let at = pixel(place.pose().position());
        Pin { place: place.name.to_string(), x_px: at.x, y_px: at.y }
    });
    Ok(FloorPlan {
        picture: formats::picture::to_png(&picture)?,
        pins: pins.collect(),
        floor: floor.to_string(),
    })
}
