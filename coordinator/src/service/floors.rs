//! Adding and deleting floors, with the files that each has.

use std::collections::BTreeSet;

use dispatch::{Dispatcher, Refusal, SiteEditor, State};
use layout::Floor;
use model::{Name, main_floor};
use proto::v1;
use tonic::Status;

use super::Service;
use crate::files::{FLOOR_PLAN, FLOORS, MAP};
use crate::inventory::Item;
use crate::journal::stopping;
use crate::{floors, messages};

/// A new floor is this far above the highest, unless its elevation is given.
const STOREY_M: f64 = 4.0;

impl Service {
    /// The floor that a request's text field means.
    pub(super) async fn floor_meant(&self, text: &str) -> Result<Name, Status> {
        let given = floors::given(text, "floor")?;
        self.fleet.read(|dispatcher| floors::meant(dispatcher.state(), given)).await
    }

    pub(super) async fn keep_floor(
        &self,
        name: Name,
        elevation_m: Option<f64>,
    ) -> Result<v1::Floor, Status> {
        let (same, is_main_furnished) = (name.clone(), self.fleet.read(is_main_furnished).await?);
        let set = move |editor: &mut SiteEditor| {
            // With no place on it, the main floor would otherwise drop out of use, and its map with it.
            if is_main_furnished && !editor.state().site.building.floors.contains_key(main_floor())
            {
                editor.building().set_floor(main_floor().clone(), Floor::default())?;
            }
            let site = &editor.state().site;
            let is_bare = site.places.is_empty() && site.building.floors.is_empty();
            let highest_m = site.floors().last().map(|floor| site.building.elevation_m(floor));
            let usual_m = match highest_m {
                Some(highest_m) if !is_bare && !site.building.has_floor(&same) => {
                    highest_m + STOREY_M
                }
                _ => site.building.elevation_m(&same),
            };
            editor.building().set_floor(same, Floor { elevation_m: elevation_m.unwrap_or(usual_m) })
        };
        self.fleet.edit_site(set).await?;
        self.fleet.read(move |dispatcher| Ok(messages::floor(dispatcher, &name))).await
    }

    /// To be called when a floor has got a map, a plan or lights, so that it is listed even if it is the main floor and
    /// has no place yet.
    pub(super) async fn keep_in_use(&self, floor: &Name) -> Result<(), Status> {
        let is_unlisted = |dispatcher: &Dispatcher| {
            let is_listed = dispatcher.state().site.floors().contains(&main_floor());
            Ok(!is_listed && is_main_furnished(dispatcher)?)
        };
        if floor == main_floor() && self.fleet.read(is_unlisted).await? {
            self.keep_floor(floor.clone(), None).await?;
        }
        Ok(())
    }

    /// A task of its own, so that hanging up cannot leave a floor's map to the next floor with its name.
    pub(super) async fn drop_floor(&self, name: Name) -> Result<(), Status> {
        let (service, is_main) = (self.clone(), name == *main_floor());
        let task = tokio::spawn(async move {
            service.fleet.edit_site(|editor| editor.building().delete_floor(name)).await?;
            if is_main {
                service.strip_main_floor().await?;
            }
            service.drop_files_of_deleted_floors().await
        });
        task.await.map_err(|_| stopping())?
    }

    /// The main floor is there even when it has been deleted, so nothing else shows that its files are left over.
    async fn strip_main_floor(&self) -> Result<(), Status> {
        let mut shelves = self.maps.lock().await;
        shelves.keep_only(|floor| floor != main_floor());
        for file in [MAP, FLOOR_PLAN] {
            self.keep_single(file.to_owned(), None).await?;
        }
        self.fleet.change(|it, _| it.edit_signs().set_lights(main_floor(), Vec::new())).await
    }

    pub(super) async fn drop_files_of_deleted_floors(&self) -> Result<(), Status> {
        let mut shelves = self.maps.lock().await;
        let list = |dispatcher: &Dispatcher| {
            let state = dispatcher.state();
            let in_use = BTreeSet::from_iter(Item::in_use(state).map(|item| item.file));
            let left_over =
                state.files.kept.difference(&in_use).filter(|it| it.starts_with(FLOORS));
            Ok((state.site.building.floors.clone(), Vec::from_iter(left_over.cloned())))
        };
        let (floors, left_over) = self.fleet.read(list).await?;
        shelves.keep_only(|floor| floor == main_floor() || floors.contains_key(floor));
        for file in left_over {
            // Removed first, so that a crash leaves the journal's note to try again by.
            self.files.remove(&file).await?;
            self.keep_single(file, None).await?;
        }
        Ok(())
    }

    /// The map or the plan of a floor that the site still has.
    pub(super) async fn item_of(
        &self,
        floor: &Name,
        item: fn(&State, &Name) -> Item,
    ) -> Result<Item, Status> {
        let floor = floor.clone();
        let find = move |dispatcher: &Dispatcher| {
            dispatcher.state().check_floor(&floor).map(|()| item(dispatcher.state(), &floor))
        };
        self.fleet.read(find).await
    }

    /// Writes or removes a floor's plan or map. The journal expects a file only while it is there.
    pub(super) async fn keep_single(
        &self,
        file: String,
        bytes: Option<Vec<u8>>,
    ) -> Result<(), Status> {
        let same = file.clone();
        let note =
            |is_kept| self.fleet.tell(move |dispatcher| dispatcher.handle_file(&same, is_kept));
        match bytes {
            Some(bytes) => {
                self.files.write(&file, bytes).await?;
                note(true).await?;
            }
            None => {
                note(false).await?;
                self.files.remove(&file).await?;
            }
        }
        self.fleet.board.revise_site();
        Ok(())
    }
}

fn is_main_furnished(dispatcher: &Dispatcher) -> Result<bool, Refusal> {
    let (state, main) = (dispatcher.state(), main_floor());
    let has_a_file =
        Item::map(state, main).is_expected || Item::floor_plan(state, main).is_expected;
    Ok(has_a_file || !state.lights_on(main).lamps.is_empty())
}
