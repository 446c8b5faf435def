//! Each floor's laser map and ceiling lights, for operators and for the robots that are on it.

use std::sync::Arc;

use atlas::Atlas;
use dispatch::{Dispatcher, Refusal};
use geometry::Grid;
use model::{Briefing, Lamp, Lights, MapReport, Name, main_floor};
use proto::v1::maps_server::Maps;
use proto::v1::{
    self, DeleteMapRequest, DeleteMapResponse, GetLightsRequest, GetMapRequest, SetMapRequest,
    SiteMap,
};
use tonic::{Request, Response, Status};
use wire::{FromWire, ToWire};

use super::{Answer, Service};
use crate::clock;

#[tonic::async_trait]
impl Maps for Service {
    async fn get_map(&self, request: Request<GetMapRequest>) -> Answer<SiteMap> {
        let floor = self.floor_meant(&request.get_ref().floor).await?;
        let map = self.with_atlas(&floor, |atlas| Ok(show(atlas))).await?;
        Ok(Response::new(SiteMap { floor: floor.to_string(), ..map }))
    }

    async fn set_map(&self, request: Request<SetMapRequest>) -> Answer<SiteMap> {
        let SetMapRequest { grid, replace, floor } = request.into_inner();
        let floor = self.floor_meant(&floor).await?;
        self.files.check_room().await?;
        let grid = wire::blocking(|| Arc::<Grid>::required(grid, "grid"));
        let grid = match grid.await {
            Ok(grid) if grid.count(geometry::Occupancy::Free) == 0 => {
                Err(Status::invalid_argument("the map has no floor"))
            }
            grid => grid,
        };
        if replace && grid.is_ok() {
            self.drop_damaged_map(&floor).await?;
        }
        let owner = owner(&floor);
        let set = self.with_atlas(&floor, move |atlas| {
            let grid = grid?;
            if atlas.edition().is_some() && !replace {
                return Err(Status::already_exists(format!(
                    "{owner} has a map already\nhelp: export it, and then pass --replace",
                )));
            }
            *atlas = atlas.replaced(Some(grid));
            Ok(show(atlas))
        });
        let map = set.await?;
        self.keep_in_use(&floor).await?;
        Ok(Response::new(SiteMap { floor: floor.to_string(), ..map }))
    }

    async fn delete_map(&self, request: Request<DeleteMapRequest>) -> Answer<DeleteMapResponse> {
        let floor = self.floor_meant(&request.get_ref().floor).await?;
        let same = floor.clone();
        let unused = self.fleet.read(move |dispatcher| {
            let site = &dispatcher.state().site;
            let pinned = site.pins.keys().find(|place| *site.building.floor_of(place) == same);
            pinned.map_or(Ok(()), |place| Err(Refusal::MapInUse(place.clone())))
        });
        unused.await?;
        self.drop_damaged_map(&floor).await?;
        let delete = self.with_atlas(&floor, |atlas| {
            *atlas = atlas.replaced(None);
            Ok(DeleteMapResponse {})
        });
        delete.await.map(Response::new)
    }

    async fn get_lights(&self, request: Request<GetLightsRequest>) -> Answer<v1::Lights> {
        let floor = self.floor_meant(&request.get_ref().floor).await?;
        self.fleet.read(move |dispatcher| Ok(lights(dispatcher, &floor))).await.map(Response::new)
    }

    async fn set_lights(&self, request: Request<v1::Lights>) -> Answer<v1::Lights> {
        let floor = self.floor_meant(&request.get_ref().floor).await?;
        let (Lights { lamps, .. }, same) =
            (Lights::from_wire(request.into_inner())?, floor.clone());
        let set = self.fleet.change(move |dispatcher, _| {
            dispatcher.edit_signs().set_lights(&same, lamps).map(|()| lights(dispatcher, &same))
        });
        let lights = set.await?;
        self.keep_in_use(&floor).await.map(|()| Response::new(lights))
    }
}

impl Service {
    pub(super) async fn brief(
        &self,
        robot: Name,
        report: v1::MapReport,
    ) -> Result<v1::Briefing, Status> {
        let report = wire::blocking(move || MapReport::from_wire(report)).await?;
        let Some(floor) = self.floor_for_briefing(robot.clone()).await? else {
            // Floors often look the same, so with another's map the robot would be sure and wrong.
            let lights = Lights::default().news_for(report.lights_revision);
            return Ok(Briefing { lights, ..Briefing::default() }.to_wire());
        };
        let lights = match report.lights_revision {
            Some(held) => self.share_lights(floor.clone(), report.surveyed.clone(), held).await?,
            None => None,
        };
        let brief = move |atlas: &mut Atlas| {
            let briefing = atlas.handle_report(clock::now().monotonic, &robot, report);
            Ok(Briefing {
                lights,
                ..briefing.map_err(|why| Status::resource_exhausted(why.to_string()))?
            }
            .to_wire())
        };
        self.with_atlas(&floor, brief).await
    }

    /// A robot may ask before it has connected. On a site of one floor, that makes no difference.
    async fn floor_for_briefing(&self, robot: Name) -> Result<Option<Name>, Status> {
        let floor = move |dispatcher: &Dispatcher| {
            let only = || match dispatcher.state().site.floors()[..] {
                [only] => Some(only),
                _ => None,
            };
            Ok(dispatcher.floor_of(&robot).or_else(only).cloned())
        };
        self.fleet.read(floor).await
    }

    /// Adds what a robot has surveyed, and returns the floor's lights unless it holds those.
    async fn share_lights(
        &self,
        floor: Name,
        surveyed: Vec<Lamp>,
        held: u64,
    ) -> Result<Option<Lights>, Status> {
        let same = floor.clone();
        let news = move |dispatcher: &Dispatcher| {
            Ok(dispatcher.state().lights_on(&same).news_for(Some(held)))
        };
        if surveyed.is_empty() {
            return self.fleet.read(news).await;
        }
        let add = move |dispatcher: &mut Dispatcher, _| {
            // To refuse would only have the robot send the same again, and leave it without briefings.
            match ceiling::merge(&dispatcher.state().lights_on(&floor).lamps, &surveyed) {
                Ok(lamps) => dispatcher.edit_signs().set_lights(&floor, lamps)?,
                Err(why) => tracing::warn!("dropped a survey of the lights: {why}"),
            }
            news(dispatcher)
        };
        self.fleet.change(add).await
    }
}

pub(super) fn no_map(floor: &Name) -> Status {
    Status::failed_precondition(format!(
        "{} has no map\nhelp: make one with `cicerone mission explore`, or `cicerone map import` one",
        owner(floor)
    ))
}

/// Most sites have one floor, and their operators never hear its name.
fn owner(floor: &Name) -> String {
    if floor == main_floor() { "the site".to_owned() } else { format!("the floor \"{floor}\"") }
}

fn lights(dispatcher: &Dispatcher, floor: &Name) -> v1::Lights {
    v1::Lights { floor: floor.to_string(), ..dispatcher.state().lights_on(floor).to_wire() }
}

fn show(atlas: &Atlas) -> SiteMap {
    let progress = atlas.progress();
    let robots = |is_merged| {
        let sheets = progress.sheets.iter().filter(|(_, is_on_site)| *is_on_site == is_merged);
        sheets.map(|(robot, _)| robot.to_string()).collect()
    };
    SiteMap {
        grid: atlas.edition().map(|edition| edition.grid.to_wire()),
        merged_robots: robots(true),
        unmerged_robots: robots(false),
        loose_maps: progress.loose as u32,
        ..SiteMap::default()
    }
}
