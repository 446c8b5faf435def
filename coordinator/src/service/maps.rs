//! The atlas, the ceiling's lights, and the one sealed file that keeps the site's map.

use std::sync::Arc;

use atlas::{Atlas, Edition};
use dispatch::{Dispatcher, Refusal};
use formats::sealed::BrokenSeal;
use geometry::Grid;
use model::{Briefing, Lamp, Lights, MapReport, Name};
use prost::Message;
use proto::v1::maps_server::Maps;
use proto::v1::{
    self, DeleteMapRequest, DeleteMapResponse, GetLightsRequest, GetMapRequest, SetMapRequest,
    SiteMap, StoredMap,
};
use tonic::{Request, Response, Status};
use wire::{FromWire, ToWire};

use super::{Answer, Service};
use crate::clock;
use crate::files::MAP;
use crate::inventory::{Item, MAP_SEAL as SEAL};
use crate::journal::stopping;

/// An atlas makes far fewer ids than this in a millisecond, so a later one can begin by the clock.
const IDS_PER_MS: u64 = 1000;

pub(super) struct Shelf {
    atlas: Atlas,
    /// The revision that is in the file.
    stored: Option<u64>,
}

#[tonic::async_trait]
impl Maps for Service {
    async fn get_map(&self, _: Request<GetMapRequest>) -> Answer<SiteMap> {
        self.with_atlas(|atlas| Ok(show(atlas))).await.map(Response::new)
    }

    async fn set_map(&self, request: Request<SetMapRequest>) -> Answer<SiteMap> {
        let SetMapRequest { grid, replace, .. } = request.into_inner();
        self.files.check_room().await?;
        let grid = wire::blocking(|| Arc::<Grid>::required(grid, "grid"));
        let grid = match grid.await {
            Ok(grid) if grid.count(geometry::Occupancy::Free) == 0 => {
                Err(Status::invalid_argument("the map has no floor"))
            }
            grid => grid,
        };
        if replace && grid.is_ok() {
            self.drop_damaged_map().await?;
        }
        let set = self.with_atlas(move |atlas| {
            let grid = grid?;
            if atlas.edition().is_some() && !replace {
                return Err(Status::already_exists(
                    "the site has a map already\nhelp: export it, and then pass --replace",
                ));
            }
            *atlas = atlas.replaced(Some(grid));
            Ok(show(atlas))
        });
        set.await.map(Response::new)
    }

    async fn delete_map(&self, _: Request<DeleteMapRequest>) -> Answer<DeleteMapResponse> {
        let unused = self.fleet.read(|dispatcher| {
            let pinned = dispatcher.state().site.pins.keys().next().cloned();
            pinned.map_or(Ok(()), |place| Err(Refusal::MapInUse(place)))
        });
        unused.await?;
        self.drop_damaged_map().await?;
        let delete = self.with_atlas(|atlas| {
            *atlas = atlas.replaced(None);
            Ok(DeleteMapResponse {})
        });
        delete.await.map(Response::new)
    }

    async fn get_lights(&self, _: Request<GetLightsRequest>) -> Answer<v1::Lights> {
        self.fleet
            .read(|dispatcher| Ok(dispatcher.state().lights.to_wire()))
            .await
            .map(Response::new)
    }

    async fn set_lights(&self, request: Request<v1::Lights>) -> Answer<v1::Lights> {
        let Lights { lamps, .. } = Lights::from_wire(request.into_inner())?;
        let set = self.fleet.change(|dispatcher, _| {
            dispatcher
                .edit_signs()
                .set_lights(model::main_floor(), lamps)
                .map(|()| dispatcher.state().lights.to_wire())
        });
        set.await.map(Response::new)
    }
}

impl Service {
    pub(super) async fn brief(
        &self,
        robot: Name,
        report: v1::MapReport,
    ) -> Result<v1::Briefing, Status> {
        let report = wire::blocking(move || MapReport::from_wire(report)).await?;
        let lights = match report.lights_revision {
            Some(held) => self.share_lights(report.surveyed.clone(), held).await?,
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
        self.with_atlas(brief).await
    }

    /// Adds what a robot has surveyed, and returns the site's lights unless it holds those.
    async fn share_lights(&self, surveyed: Vec<Lamp>, held: u64) -> Result<Option<Lights>, Status> {
        let news =
            move |dispatcher: &Dispatcher| Ok(dispatcher.state().lights.news_for(Some(held)));
        if surveyed.is_empty() {
            return self.fleet.read(news).await;
        }
        let add = move |dispatcher: &mut Dispatcher, _| {
            // To refuse would only have the robot send the same again, and leave it without briefings.
            match ceiling::merge(&dispatcher.state().lights.lamps, &surveyed) {
                Ok(lamps) => dispatcher.edit_signs().set_lights(model::main_floor(), lamps)?,
                Err(why) => tracing::warn!("dropped a survey of the lights: {why}"),
            }
            news(dispatcher)
        };
        self.fleet.change(add).await
    }

    pub(super) async fn any_map(&self) -> Result<Option<Arc<Grid>>, Status> {
        self.with_atlas(|atlas| Ok(atlas.edition().map(|edition| edition.grid.clone()))).await
    }

    /// Returns once the site's map, as the work has left it, is stored. Hanging up does not come between the two.
    async fn with_atlas<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Atlas) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let service = self.clone();
        let task = tokio::spawn(async move {
            let mut slot = service.maps.lock().await;
            let mut shelf = match slot.take() {
                Some(shelf) => shelf,
                None => service.load_shelf().await?,
            };
            let (result, shelf) =
                wire::blocking(move || Ok((work(&mut shelf.atlas), shelf))).await?;
            service.store(slot.insert(shelf)).await.and(result)
        });
        task.await.map_err(|_| stopping())?
    }

    /// Lets a map that cannot be read be replaced or deleted. One from a newer Cicerone stays.
    async fn drop_damaged_map(&self) -> Result<(), Status> {
        let mut slot = self.maps.lock().await;
        let is_damaged = match self.files.read(MAP).await? {
            Some(file) => {
                matches!(SEAL.open(&file), Err(BrokenSeal::Damaged | BrokenSeal::OtherKind))
            }
            None => {
                self.fleet
                    .read(|dispatcher| {
                        Ok(Item::map(dispatcher.state(), model::main_floor()).is_expected)
                    })
                    .await?
            }
        };
        if is_damaged {
            self.keep_single(MAP, None).await?;
            slot.iter_mut().for_each(|shelf| shelf.stored = None);
        }
        Ok(())
    }

    async fn load_shelf(&self) -> Result<Shelf, Status> {
        let broken = |cause: &dyn std::error::Error| {
            Status::data_loss(format!("cannot read the site's map: {cause}"))
        };
        let open = move |file: Vec<u8>| -> Result<Edition, Status> {
            let body = SEAL.open(&file).map_err(|cause| broken(&cause))?;
            let StoredMap { grid, frame, revision } =
                StoredMap::decode(body).map_err(|cause| broken(&cause))?;
            Ok(Edition { frame, revision, grid: FromWire::required(grid, "grid")? })
        };
        let item = self
            .fleet
            .read(|dispatcher| Ok(Item::map(dispatcher.state(), model::main_floor())))
            .await?;
        let file = self.read_item(&item).await?;
        let edition = wire::blocking(move || file.map(open).transpose()).await?;
        let stored = edition.as_ref().map(|edition| edition.revision);
        Ok(Shelf {
            atlas: Atlas::new(edition, (IDS_PER_MS * clock::wall()).max(stored.unwrap_or(0))),
            stored,
        })
    }

    async fn store(&self, shelf: &mut Shelf) -> Result<(), Status> {
        let edition = shelf.atlas.edition().cloned();
        let revision = edition.as_ref().map(|edition| edition.revision);
        match edition {
            _ if revision == shelf.stored => return Ok(()),
            _ if self.fleet.stop.is_cancelled() => return Err(stopping()),
            None => self.keep_single(MAP, None).await?,
            Some(Edition { frame, revision, grid }) => {
                let seal = move || {
                    Ok(SEAL.close(
                        &StoredMap { grid: Some(grid.to_wire()), frame, revision }.encode_to_vec(),
                    ))
                };
                self.keep_single(MAP, Some(wire::blocking(seal).await?)).await?;
            }
        }
        shelf.stored = revision;
        Ok(())
    }
}

pub(super) fn no_map() -> Status {
    Status::failed_precondition(
        "the site has no map\nhelp: make one with `cicerone mission explore`, or `cicerone map import` one",
    )
}

fn show(atlas: &Atlas) -> SiteMap {
    let progress = atlas.progress();
    let robots = |is_merged| {
        let sheets = progress.sheets.iter().filter(|(_, is_on_site)| *is_on_site == is_merged);
        sheets.map(|(robot, _)| robot.to_string()).collect()
    };
    SiteMap {
        floor: model::main_floor().to_string(),
        grid: atlas.edition().map(|edition| edition.grid.to_wire()),
        merged_robots: robots(true),
        unmerged_robots: robots(false),
        loose_maps: progress.loose as u32,
    }
}
