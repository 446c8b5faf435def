//! Each floor's atlas, and the sealed file that keeps its map.

use std::collections::BTreeMap;
use std::sync::Arc;

use atlas::{Atlas, Edition};
use formats::sealed::BrokenSeal;
use geometry::Grid;
use model::Name;
use prost::Message;
use proto::v1::StoredMap;
use tonic::Status;
use wire::{FromWire, ToWire};

use super::Service;
use crate::clock;
use crate::files::MAP;
use crate::inventory::{Item, MAP_SEAL as SEAL, floor_file};
use crate::journal::stopping;

/// Atlases make far fewer ids than this in a millisecond, so a later one can begin by the clock.
const IDS_PER_MS: u64 = 1000;

/// Each is read from its file when it is first needed.
#[derive(Default)]
pub(super) struct Shelves {
    by_floor: BTreeMap<Name, Shelf>,
    /// All floors count from this one, so no two maps have the same frame or revision.
    last_id: u64,
}

struct Shelf {
    atlas: Atlas,
    /// The revision that is in the file.
    stored: Option<u64>,
}

impl Shelves {
    pub(super) fn keep_only(&mut self, is_kept: impl Fn(&Name) -> bool) {
        self.by_floor.retain(|floor, _| is_kept(floor));
    }
}

impl Service {
    pub(super) async fn map_of(&self, floor: &Name) -> Result<Option<Arc<Grid>>, Status> {
        self.with_atlas(floor, |atlas| Ok(atlas.edition().map(|edition| edition.grid.clone())))
            .await
    }

    /// Returns once the floor's map, as the work has left it, is stored. Hanging up does not come between the two.
    pub(super) async fn with_atlas<T: Send + 'static>(
        &self,
        floor: &Name,
        work: impl FnOnce(&mut Atlas) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let (service, floor) = (self.clone(), floor.clone());
        let task = tokio::spawn(async move {
            let mut shelves = service.maps.lock().await;
            let mut shelf = match shelves.by_floor.remove(&floor) {
                Some(shelf) => shelf,
                None => service.load_shelf(&floor).await?,
            };
            shelf.atlas.skip_ids_through(shelves.last_id);
            let (result, shelf) =
                wire::blocking(move || Ok((work(&mut shelf.atlas), shelf))).await?;
            shelves.last_id = shelf.atlas.last_id();
            let shelf = shelves.by_floor.entry(floor.clone()).or_insert(shelf);
            service.store(&floor, shelf).await.and(result)
        });
        task.await.map_err(|_| stopping())?
    }

    /// Lets a map that cannot be read be replaced or deleted. One from a newer Cicerone stays.
    pub(super) async fn drop_damaged_map(&self, floor: &Name) -> Result<(), Status> {
        let mut shelves = self.maps.lock().await;
        let item = self.item_of(floor, Item::map).await?;
        let is_damaged = self.files.read(&item.file).await?.map_or(item.is_expected, |file| {
            matches!(SEAL.open(&file), Err(BrokenSeal::Damaged | BrokenSeal::OtherKind))
        });
        if is_damaged {
            self.keep_single(item.file, None).await?;
            shelves.by_floor.entry(floor.clone()).and_modify(|shelf| shelf.stored = None);
        }
        Ok(())
    }

    async fn load_shelf(&self, floor: &Name) -> Result<Shelf, Status> {
        let broken = |cause: &dyn std::error::Error| {
            Status::data_loss(format!("cannot read the site's map: {cause}"))
        };
        let open = move |file: Vec<u8>| -> Result<Edition, Status> {
            let body = SEAL.open(&file).map_err(|cause| broken(&cause))?;
            let StoredMap { grid, frame, revision } =
                StoredMap::decode(body).map_err(|cause| broken(&cause))?;
            Ok(Edition { frame, revision, grid: FromWire::required(grid, "grid")? })
        };
        let file = self.read_item(&self.item_of(floor, Item::map).await?).await?;
        let edition = wire::blocking(move || file.map(open).transpose()).await?;
        let stored = edition.as_ref().map(|edition| edition.revision);
        Ok(Shelf {
            atlas: Atlas::new(edition, (IDS_PER_MS * clock::wall()).max(stored.unwrap_or(0))),
            stored,
        })
    }

    async fn store(&self, floor: &Name, shelf: &mut Shelf) -> Result<(), Status> {
        let edition = shelf.atlas.edition().cloned();
        let revision = edition.as_ref().map(|edition| edition.revision);
        let bytes = match edition {
            _ if revision == shelf.stored => return Ok(()),
            _ if self.fleet.stop.is_cancelled() => return Err(stopping()),
            None => None,
            Some(Edition { frame, revision, grid }) => {
                let seal = move || {
                    let map = StoredMap { grid: Some(grid.to_wire()), frame, revision };
                    Ok(SEAL.close(&map.encode_to_vec()))
                };
                Some(wire::blocking(seal).await?)
            }
        };
        self.keep_single(floor_file(MAP, floor), bytes).await?;
        shelf.stored = revision;
        Ok(())
    }
}
