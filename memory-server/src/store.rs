//! The routes: their files on disk, and their encodings in RAM.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use formats::durable;
use model::RouteId;
use proto::v1;
use rayon::prelude::*;
use sdm::{Index, Memory};
use tokio::sync::{Mutex, MutexGuard, watch};
use tonic::Status;
use vision::Encoding;
use wire::route::PackedRoute;

use crate::Error;
use crate::file::{self, Unusable};
use crate::route::EncodedRoute;

pub(crate) const LOCK_FILE: &str = "memory.lock";
pub(crate) const VIEWS_FOLDER: &str = "views";
pub(crate) const SUFFIX: &str = ".views";
/// The most routes that are loaded at once. Each is in RAM with all its pictures meanwhile.
const LOADERS: usize = 8;

/// The routes at one moment. A change makes a new catalogue, so a query never waits for a writer.
#[derive(Debug, Clone)]
pub(crate) struct Catalogue {
    /// A sequence for each route, under the number in its id.
    pub(crate) memory: Memory,
    pub(crate) index: Index,
    pub(crate) routes: BTreeMap<RouteId, v1::StoredRoute>,
}

/// A locked data folder. Every method that touches a file blocks.
#[derive(Debug)]
pub(crate) struct Store {
    folder: PathBuf,
    catalogue: watch::Sender<Arc<Catalogue>>,
    /// The routes whose files were unusable when they were last fetched.
    spoilt: watch::Sender<BTreeSet<RouteId>>,
    /// The folder's lock, until the store is closed. Writers take turns to hold it.
    lock: Mutex<Option<File>>,
}

impl Catalogue {
    fn empty() -> Self {
        let (memory, index) = (Memory::new(Encoding::BYTES), Index::new(Encoding::SKETCHING));
        Self { memory, index, routes: BTreeMap::new() }
    }

    fn add(&mut self, route: &EncodedRoute) -> Result<(), Status> {
        let id = route.packed.id;
        self.memory
            .insert(id.0, &route.encodings)
            .and_then(|()| self.index.insert(&self.memory, id.0))
            .map_err(|why| Status::internal(why.to_string()))?;
        self.routes.insert(id, route.summary());
        Ok(())
    }

    fn merged(mut self, other: Self) -> Result<Self, sdm::Error> {
        self.memory.merge(other.memory)?;
        self.index.merge(other.index);
        self.routes.extend(other.routes);
        Ok(self)
    }

    fn remove(&mut self, id: RouteId) {
        self.memory.remove(id.0);
        self.index.remove(id.0);
        self.routes.remove(&id);
    }
}

impl Store {
    /// Locks `data`, and loads every usable route in it.
    pub(crate) fn open(data: &Path) -> Result<Self, Error> {
        let refusal = |cause| Error::Folder { path: data.to_owned(), cause };
        let folder = data.join(VIEWS_FOLDER);
        durable::create_folder(data).map_err(refusal)?;
        durable::create_folder(&folder).map_err(refusal)?;
        let lock = File::create(data.join(LOCK_FILE)).map_err(refusal)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::InUse(data.to_owned()),
            TryLockError::Error(cause) => refusal(cause),
        })?;
        let catalogue = watch::Sender::new(Arc::new(Catalogue::empty()));
        let store = Self {
            folder,
            catalogue,
            spoilt: watch::Sender::default(),
            lock: Mutex::new(Some(lock)),
        };
        store.catalogue.send_replace(Arc::new(store.load_all().map_err(refusal)?));
        Ok(store)
    }

    /// The routes as they are now.
    pub(crate) fn catalogue(&self) -> Arc<Catalogue> {
        Arc::clone(&self.catalogue.borrow())
    }

    /// Stores a route, and returns once it is on disk. A damaged file of the same id is replaced.
    pub(crate) fn put(&self, route: &EncodedRoute) -> Result<v1::StoredRoute, Status> {
        let id = route.packed.id;
        let _turn = self.turn()?;
        match self.read(id) {
            Ok(Some(stored)) if stored.packed != route.packed => return Err(other_views(id)),
            // A repeat is written too: the first attempt may have failed before its last sync.
            Ok(_) | Err(Unusable::Damaged(_)) => self.write(route)?,
            Err(why) => return Err(self.unusable(id, &why)),
        }
        let mut next = Arc::unwrap_or_clone(self.catalogue());
        next.add(route)?;
        self.catalogue.send_replace(Arc::new(next));
        Ok(route.summary())
    }

    /// A route as it was received.
    pub(crate) fn get(&self, id: RouteId) -> Result<PackedRoute, Status> {
        let stored = self.read(id);
        self.spoilt.send_modify(|spoilt| {
            _ = if stored.is_err() { spoilt.insert(id) } else { spoilt.remove(&id) }
        });
        let stored = stored.map_err(|why| self.unusable(id, &why))?;
        Ok(stored.ok_or_else(|| unknown_route(id))?.packed)
    }

    /// Whether a route's file is there, and was whole when it was last read.
    pub(crate) fn seems_whole(&self, id: RouteId) -> bool {
        self.catalogue().routes.contains_key(&id)
            && !self.spoilt.borrow().contains(&id)
            && self.path(id).exists()
    }

    /// Removes a route, damaged or not, and returns once that is on disk.
    pub(crate) fn forget(&self, id: RouteId) -> Result<(), Status> {
        let _turn = self.turn()?;
        match self.read(id) {
            Err(why @ Unusable::Newer(_)) => return Err(self.unusable(id, &why)),
            Ok(None) if !self.catalogue().routes.contains_key(&id) => return Ok(()),
            _ => {}
        }
        let path = self.path(id);
        durable::remove(&path).map_err(|cause| disk_failure("remove", &path, &cause))?;
        let mut next = Arc::unwrap_or_clone(self.catalogue());
        next.remove(id);
        self.catalogue.send_replace(Arc::new(next));
        Ok(())
    }

    /// Lets the write that is under way finish, refuses any later one, and unlocks the folder.
    pub(crate) async fn close(&self) {
        self.lock.lock().await.take();
    }

    fn turn(&self) -> Result<MutexGuard<'_, Option<File>>, Status> {
        let turn = self.lock.blocking_lock();
        if turn.is_some() { Ok(turn) } else { Err(stopping()) }
    }

    fn load_all(&self) -> io::Result<Catalogue> {
        let mut ids = Vec::new();
        for entry in fs::read_dir(&self.folder)?.collect::<io::Result<Vec<_>>>()? {
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.starts_with(durable::UNFINISHED_PREFIX) {
                fs::remove_file(entry.path())?;
            } else if let Some(Ok(id)) = name.strip_suffix(SUFFIX).map(str::parse) {
                ids.push(id);
            }
        }
        let shares = ids.par_chunks(ids.len().div_ceil(LOADERS).max(1));
        let parts = shares.map(|ids| Ok(self.load_some(ids)));
        parts.try_reduce(Catalogue::empty, Catalogue::merged).map_err(io::Error::other)
    }

    fn load_some(&self, ids: &[RouteId]) -> Catalogue {
        let mut catalogue = Catalogue::empty();
        for id in ids {
            if let Err(why) = self.load(*id).and_then(|route| catalogue.add(&route)) {
                tracing::error!("route {id} is not loaded: {}", why.message());
            }
        }
        catalogue
    }

    /// A stored route, in this program's encoding.
    fn load(&self, id: RouteId) -> Result<EncodedRoute, Status> {
        let mut route = file::read(&self.path(id), id).map_err(|why| self.unusable(id, &why))?;
        if !route.is_current() {
            tracing::info!("encoding route {id} anew from its pictures");
            route = EncodedRoute::encode(route.packed)?;
            if let Err(why) = self.write(&route) {
                tracing::warn!(
                    "route {id} will be encoded again at the next start: {}",
                    why.message()
                );
            }
        }
        Ok(route)
    }

    fn read(&self, id: RouteId) -> Result<Option<EncodedRoute>, Unusable> {
        match file::read(&self.path(id), id) {
            Err(Unusable::Io(cause)) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            found => found.map(Some),
        }
    }

    fn write(&self, route: &EncodedRoute) -> Result<(), Status> {
        let path = self.path(route.packed.id);
        file::write(&path, route).map_err(|cause| disk_failure("write", &path, &cause))
    }

    fn path(&self, id: RouteId) -> PathBuf {
        self.folder.join(format!("{id}{SUFFIX}"))
    }

    fn unusable(&self, id: RouteId, why: &Unusable) -> Status {
        why.status(self.path(id).display())
    }
}

pub(crate) fn other_views(id: RouteId) -> Status {
    Status::already_exists(format!("route {id} has other views already"))
}

pub(crate) fn unknown_route(id: RouteId) -> Status {
    Status::not_found(format!("the memory server has no route {id}"))
}

pub(crate) fn stopping() -> Status {
    Status::unavailable("the memory server is stopping")
}

fn disk_failure(verb: &str, path: &Path, cause: &io::Error) -> Status {
    let message = format!("cannot {verb} {}: {cause}", path.display());
    match cause.kind() {
        io::ErrorKind::StorageFull => Status::resource_exhausted(message),
        _ => Status::internal(message),
    }
}

#[cfg(test)]
mod tests {
    use model::{Camera, Picture};

    use super::*;

    #[test]
    fn a_route_of_another_encoding_is_encoded_anew_from_its_pictures() {
        let picture = Picture::from_fn(80, 60, |x, y| [(x * y) as u8].into());
        let picture = wire::route::pack_picture(&picture).unwrap();
        let view = v1::View { picture, pose: Some(Default::default()), ..Default::default() };
        let camera = Camera::ideal(1.0, 0.5, Default::default());
        let id = RouteId(1);
        let current = EncodedRoute::encode(PackedRoute {
            id,
            camera,
            views: vec![view; 2],
            panorama: Vec::new(),
        })
        .unwrap();
        let mut other = current.clone();
        other.encoding_version += 1;
        other.encodings.iter_mut().for_each(|byte| *byte = !*byte);

        let data = tempfile::tempdir().unwrap();
        Store::open(data.path()).unwrap().write(&other).unwrap();
        let store = Store::open(data.path()).unwrap();
        assert_eq!(store.catalogue().memory.addresses(id.0), Some(&current.encodings[..]));
        assert_eq!(store.read(id).unwrap(), Some(current));
    }
}
