//! The maps of surveys. Each one's picture is in a file of its own before the journal names it.

use std::sync::Arc;

use dispatch::{Dispatcher, MissionId, SurveyMap, Wanted};
use geometry::Grid;
use model::Name;
use proto::v1::{self, DeliverSurveyRequest};
use tonic::Status;
use wire::{FromWire, ToWire};

use super::Service;
use crate::inventory::{Item, survey_file};

impl Service {
    pub(super) async fn keep_survey(
        &self,
        robot: Name,
        request: DeliverSurveyRequest,
    ) -> Result<(), Status> {
        let (DeliverSurveyRequest { plan_id: plan, map }, name) = (request, robot.clone());
        let wanted = self.fleet.read(move |dispatcher| Ok(dispatcher.wants_survey(&name, plan)));
        let Some(mission) = wanted.await? else { return Ok(()) };
        let check =
            move || Arc::<Grid>::required(map, "map").map(|grid| (grid.to_wire().picture, grid));
        let (picture, grid) = wire::blocking(check).await?;
        self.files.write(&survey_file(mission, plan), picture).await?;
        let map = SurveyMap { plan, origin: grid.site_from_grid, resolution_m: grid.resolution_m };
        self.fleet.tell(move |dispatcher| dispatcher.handle_survey(&robot, map)).await
    }

    pub(super) async fn survey(&self, mission: MissionId, index: u32) -> Result<v1::Grid, Status> {
        let find = move |dispatcher: &Dispatcher| {
            let mission = dispatcher.mission(mission)?;
            Ok(mission
                .surveys
                .iter()
                .copied()
                .zip(Item::maps_of_mission(mission))
                .nth(index as usize))
        };
        let missing = || Status::not_found(format!("mission {mission} has no map {index}"));
        let (SurveyMap { origin, resolution_m, .. }, item) =
            self.fleet.read_about(Wanted::ids([mission]), find).await?.ok_or_else(missing)?;
        let picture = self.read_item(&item).await?.unwrap_or_default();
        Ok(v1::Grid { origin: Some(origin.to_wire()), resolution_m, picture })
    }
}
