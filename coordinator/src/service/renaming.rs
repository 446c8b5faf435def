//! Renaming places and robots, whose names are also kept outside the site's journal.

use access::{Caller, Role};
use dispatch::Dispatcher;
use model::Name;
use proto::v1::{self, RenameRequest, floor_plan::Pin};
use tonic::{Code, Status};
use wire::convert::parse;

use super::Service;
use crate::{guard, messages, telemetry};

impl Service {
    /// The floor plan has a pin under each name meanwhile, so a crash leaves the place pinned.
    pub(super) async fn give_place_a_name(
        &self,
        request: RenameRequest,
    ) -> Result<v1::Place, Status> {
        let ([old, new], _turn) = (names(&request)?, self.renaming.write().await);
        let (same_old, same_new) = (old.clone(), new.clone());
        let look = self.fleet.read(move |dispatcher| {
            let site = &dispatcher.state().site;
            Ok((site.places.contains_key(&same_old) && !site.places.contains_key(&same_new))
                .then(|| site.building.floor_of(&same_old).clone()))
        });
        let mut plan = match look.await? {
            Some(floor) => self.floor_plan(&floor).await.or_else(|it| {
                if it.code() == Code::DataLoss { Ok(Default::default()) } else { Err(it) }
            })?,
            None => v1::FloorPlan::default(),
        };
        let pin = plan.pins.iter().find(|pin| pin.place == old.as_str()).cloned();
        if let Some(pin) = &pin {
            plan.pins.retain(|stale| stale.place != new.as_str());
            plan.pins.push(Pin { place: new.to_string(), ..pin.clone() });
            self.keep_floor_plan(plan.clone()).await?;
            plan.pins.retain(|other| other != pin);
        }
        let rename = self.fleet.edit_site(move |editor| {
            editor.rename_place(&old, &new).map(|()| messages::place(&editor.state().site, &new))
        });
        let place = rename.await?;
        if pin.is_some() {
            self.keep_floor_plan(plan).await?;
        }
        Ok(place)
    }

    /// Its tokens go first, which ends its link. If a crash comes between, the robot's next connection does the rest.
    pub(super) async fn give_robot_a_name(
        &self,
        request: RenameRequest,
    ) -> Result<v1::Robot, Status> {
        let ([old, new], service) = (names(&request)?, self.clone());
        // A task of its own, so that hanging up cannot part the two.
        let task = tokio::spawn(async move {
            let (_turn, both) = (service.renaming.write().await, (old.clone(), new.clone()));
            if old != new {
                service
                    .fleet
                    .read(move |dispatcher| dispatcher.check_renaming(&both.0, &both.1))
                    .await?;
                let both = (old.clone(), new.clone());
                service.keeper.change(|state, _| state.rename_robot(both.0, both.1)).await?;
                service.fleet.rename_robot(old, new.clone()).await?;
                service.vehicles.note_change();
            }
            service.fleet.read(move |dispatcher| telemetry::robot(dispatcher, &new)).await
        });
        task.await.map_err(|why| Status::internal(why.to_string()))?
    }

    /// Renames a robot that is about to connect, if only its token has the new name.
    pub(super) async fn finish_renaming(&self, robot: &Name) -> Result<(), Status> {
        let token =
            Caller::of_token(None, Role::Robot, Some(robot.clone())).map_err(guard::refused)?.name;
        let former = self.keeper.state().former_robots(&token).last().cloned();
        let Some(old) = former.filter(|old| self.keeper.state().tokens_of(old).is_empty()) else {
            return Ok(());
        };
        let both = (old.clone(), robot.clone());
        let is_half_done = move |dispatcher: &Dispatcher| {
            Ok(dispatcher.robot(&both.0).is_ok() && dispatcher.robot(&both.1).is_err())
        };
        if self.fleet.read(is_half_done).await? {
            self.fleet.rename_robot(old, robot.clone()).await
        } else {
            Ok(())
        }
    }
}

fn names(RenameRequest { name, new_name }: &RenameRequest) -> Result<[Name; 2], Status> {
    Ok([parse(name, "name")?, parse(new_name, "new_name")?])
}
