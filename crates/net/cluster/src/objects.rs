//! Files in JetStream's object store.

use async_nats::jetstream::object_store::{DeleteErrorKind, GetErrorKind, ObjectStore};
use async_nats::jetstream::stream::{self, Stream};
use futures_util::TryStreamExt;
use tokio::io::AsyncReadExt;

use crate::{Error, SLOW, Site};

/// One bucket of a site's. It allows no direct gets, so a file that has been stored is never taken for missing.
#[derive(Clone)]
pub struct Objects {
    site: Site,
    stream: Stream,
    store: ObjectStore,
}

impl Objects {
    /// Makes it if need be.
    pub async fn open(site: &Site, kind: &str) -> Result<Self, Error> {
        let name = site.name(kind);
        let config = stream::Config {
            name: format!("OBJ_{name}"),
            subjects: vec![format!("$O.{name}.C.>"), format!("$O.{name}.M.>")],
            allow_rollup: true,
            ..Default::default()
        };
        let stream = site.ensure_stream(config).await?;
        let store = in_time(site.jetstream(SLOW).get_object_store(name)).await?;
        Ok(Self { site: site.clone(), stream, store })
    }

    /// A number that changes when any file does.
    pub async fn revision(&self) -> Result<u64, Error> {
        self.site.check()?;
        Ok(in_time(self.stream.get_info()).await?.state.last_sequence)
    }

    /// The names of its files.
    pub async fn list(&self) -> Result<Vec<String>, Error> {
        self.site.check()?;
        let (mut files, mut names) = (in_time(self.store.list()).await?, Vec::new());
        while let Some(file) = in_time(files.try_next()).await? {
            names.push(file.name);
        }
        Ok(names)
    }

    /// A whole file, checked against its digest, or `None` if there is no such file.
    pub async fn read(&self, name: &str) -> Result<Option<Vec<u8>>, Error> {
        self.site.check()?;
        let mut file =
            match tokio::time::timeout(SLOW, self.store.get(name)).await.map_err(Error::of)? {
                Err(error) if error.kind() == GetErrorKind::NotFound => return Ok(None),
                found => found.map_err(Error::of)?,
            };
        let mut bytes = Vec::new();
        while in_time(file.read_buf(&mut bytes)).await? > 0 {}
        (bytes.len() == file.info.size)
            .then_some(Some(bytes))
            .ok_or(Error::of("a file came cut short"))
    }

    /// Replaces a file, and returns once a majority has it.
    pub async fn write(&self, name: &str, mut bytes: &[u8]) -> Result<(), Error> {
        self.site.check()?;
        self.store.put(name, &mut bytes).await.map(drop).map_err(Error::of)
    }

    /// Removes a file, if it is there.
    pub async fn remove(&self, name: &str) -> Result<(), Error> {
        self.site.check()?;
        match self.store.delete(name).await {
            Err(error) if error.kind() != DeleteErrorKind::NotFound => Err(Error::of(error)),
            _ => Ok(()),
        }
    }
}

/// A listing or a file comes from one server, and would be awaited for ever if that failed.
async fn in_time<T>(step: impl Future<Output = Result<T, impl ToString>>) -> Result<T, Error> {
    tokio::time::timeout(SLOW, step).await.map_err(Error::of)?.map_err(Error::of)
}
