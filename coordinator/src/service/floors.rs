//! Adding and deleting floors, with the files that each has.

use dispatch::{Dispatcher, Refusal, SiteEditor};
use layout::Floor;
use model::{Name, main_floor};
use proto::v1;
use tonic::Status;

use super::Service;
use crate::inventory::Item;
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

    pub(super) async fn drop_floor(&self, name: Name) -> Result<(), Status> {
        self.fleet.edit_site(|editor| editor.building().delete_floor(name)).await
    }
}

fn is_main_furnished(dispatcher: &Dispatcher) -> Result<bool, Refusal> {
    let (state, main) = (dispatcher.state(), main_floor());
    let has_a_file =
        Item::map(state, main).is_expected || Item::floor_plan(state, main).is_expected;
    Ok(has_a_file || !state.lights_on(main).lamps.is_empty())
}
