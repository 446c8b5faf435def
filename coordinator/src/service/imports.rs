//! A whole site from another program's file.

use model::Name;
use proto::v1::floor_plan::Pin;
use proto::v1::import_site_request::File;
use proto::v1::imports_server::Imports;
use proto::v1::maps_server::Maps;
use proto::v1::{
    ExportLifRequest, ExportLifResponse, ImportSiteRequest, ImportSiteResponse, ImportedFloor,
    SetMapRequest,
};
use rmf::{Import, Level};
use tonic::{Code, Request, Response, Status};
use wire::ToWire;

use super::{Answer, Service, lanes};

#[tonic::async_trait]
impl Imports for Service {
    async fn import_site(&self, request: Request<ImportSiteRequest>) -> Answer<ImportSiteResponse> {
        let ImportSiteRequest { file, replace, graph, matches, level_floors } =
            request.into_inner();
        let is_placed = !matches.is_empty() || !level_floors.is_empty();
        let answer = match file.ok_or(Status::invalid_argument("the request has no file"))? {
            File::OpenRmf(_) if is_placed => {
                Err(Status::invalid_argument("only a LIF file is placed by matches and floors"))
            }
            File::OpenRmf(text) => self.import_rmf(text, graph, replace).await,
            File::Lif(_) if graph.is_some() => {
                Err(Status::invalid_argument("a LIF file has no graphs"))
            }
            File::Lif(text) => {
                self.import_lif(text, lanes::placing(matches, level_floors)?, replace).await
            }
        };
        answer.map(Response::new)
    }

    async fn export_lif(&self, _: Request<ExportLifRequest>) -> Answer<ExportLifResponse> {
        Ok(Response::new(ExportLifResponse { text: self.lif_text().await? }))
    }
}

impl Service {
    async fn import_rmf(
        &self,
        text: String,
        graph: Option<u32>,
        replace: bool,
    ) -> Result<ImportSiteResponse, Status> {
        let first_id = lanes::new_route_id()?;
        let read = move || {
            rmf::read(&text, graph, first_id)
                .map_err(|mistake| Status::invalid_argument(mistake.to_string()))
        };
        let Import { site, levels, left_out, mut notes } = wire::blocking(read).await?;
        let mut floors = Vec::from_iter(levels.iter().map(|level| summary(level, &site)));
        let lifts = site.building.lifts.keys().map(Name::to_string).collect();

        self.files.check_room().await?;
        let _turn = self.merging.lock().await;
        self.fleet.edit_site(move |editor| editor.import(site, replace)).await?;
        self.drop_unused_views_soon();
        self.drop_files_of_deleted_floors().await?;
        for (level, floor) in levels.into_iter().zip(&mut floors) {
            let Some(grid) =
                wire::blocking(move || Ok(level.map().map(|it| std::sync::Arc::new(it).to_wire())))
                    .await?
            else {
                continue;
            };
            let request = SetMapRequest { grid: Some(grid), replace, floor: floor.name.clone() };
            match self.set_map(Request::new(request)).await {
                Ok(_) => floor.has_map = true,
                Err(refusal) if refusal.code() == Code::AlreadyExists => {
                    notes.push(format!("{} keeps the map that it had", floor.name))
                }
                Err(failure) => return Err(without_maps(&floor.name, &failure)),
            }
        }
        Ok(ImportSiteResponse { floors, left_out, notes, lifts })
    }
}

fn without_maps(floor: &str, failure: &Status) -> Status {
    let message = format!(
        "the site is imported, but the map of {floor} is not: {}\nhelp: import it again, with --replace",
        failure.message()
    );
    Status::new(failure.code(), message)
}

fn summary(
    Level { name, elevation_m, figures, drawing, .. }: &Level,
    site: &layout::Site,
) -> ImportedFloor {
    let places = site.places.keys().filter(|place| site.building.floor_of(place) == name);
    let pins = drawing.iter().flat_map(|drawing| &drawing.pins);
    ImportedFloor {
        name: name.to_string(),
        elevation_m: *elevation_m,
        metres_per_px: figures.metres_per_px,
        lanes: figures.lanes as u32,
        length_m: figures.length_m,
        named_vertices: figures.named_vertices as u32,
        doors: figures.doors as u32,
        crossed_doors: figures.crossed_doors as u32,
        places: places.count() as u32,
        routes: site.routes.values().filter(|route| site.floor_of(route) == name).count() as u32,
        has_map: false,
        drawing: drawing.as_ref().map(|drawing| drawing.file_name.clone()).unwrap_or_default(),
        pins: pins
            .map(|(place, px)| Pin { place: place.to_string(), x_px: px.x, y_px: px.y })
            .collect(),
    }
}
