//! What is kept beside the journal: each floor's plan and map, goal photos, the pictures of alerts and missions, and
//! the archive's volumes.

use std::io;
use std::path::PathBuf;

use cluster::Objects;
use formats::durable;
use tonic::Status;

use crate::room;

pub(crate) const FLOOR_PLAN: &str = "floor-plan";
pub(crate) const MAP: &str = "map";
pub(crate) const PICTURES: &str = "pictures";
pub(crate) const FLOORS: &str = "floors";
const SINGLES: [&str; 2] = [FLOOR_PLAN, MAP];

#[derive(Clone)]
pub(crate) enum Files {
    Folder(PathBuf),
    Bucket(Box<Objects>),
}

impl Files {
    /// Whether such a file, other than a volume, could have a name. No such name leads out of the folder.
    pub(crate) fn is_own(name: &str) -> bool {
        let picture = name
            .strip_prefix(PICTURES)
            .and_then(|rest| rest.strip_prefix('/')?.strip_suffix(".png"));
        Self::kind_of_single(name).is_some()
            || picture
                .is_some_and(|stem| stem.chars().all(|c| c.is_ascii_alphanumeric() || c == '-'))
    }

    /// [`MAP`] or [`FLOOR_PLAN`], if a file is that of some floor.
    pub(crate) fn kind_of_single(name: &str) -> Option<&'static str> {
        let of_a_floor =
            name.strip_prefix(FLOORS).and_then(|it| it.strip_prefix('/')?.split_once('.'));
        let kind = match of_a_floor {
            Some((hash, kind)) if hash.chars().all(|c| c.is_ascii_hexdigit()) => kind,
            _ => name,
        };
        SINGLES.into_iter().find(|single| *single == kind)
    }

    /// Refuses new work on a disk that is nearly full. JetStream has limits of its own.
    pub(crate) async fn check_room(&self) -> Result<(), Status> {
        let Self::Folder(folder) = self.clone() else { return Ok(()) };
        wire::blocking(move || room::check(&folder)).await
    }

    pub(crate) async fn read(&self, name: &str) -> Result<Option<Vec<u8>>, Status> {
        match self {
            Self::Bucket(bucket) => Ok(bucket.read(name).await?),
            Self::Folder(folder) => {
                let file = folder.join(name);
                wire::blocking(move || unless_missing(std::fs::read(file))).await
            }
        }
    }

    /// Replaces a file whole, and returns once that is safe.
    pub(crate) async fn write(&self, name: &str, bytes: Vec<u8>) -> Result<(), Status> {
        self.check_room().await?;
        match self {
            Self::Bucket(bucket) => Ok(bucket.write(name, &bytes).await?),
            Self::Folder(folder) => {
                let file = folder.join(name);
                let write = move || {
                    let folder = file.parent().map_or(Ok(()), durable::create_folder);
                    folder.and_then(|()| durable::write(&file, &bytes)).map_err(|cause| {
                        let message = format!("cannot write {}: {cause}", file.display());
                        match cause.kind() {
                            io::ErrorKind::StorageFull => Status::resource_exhausted(message),
                            _ => Status::internal(message),
                        }
                    })
                };
                wire::blocking(write).await
            }
        }
    }

    pub(crate) async fn remove(&self, name: &str) -> Result<(), Status> {
        match self {
            Self::Bucket(bucket) => Ok(bucket.remove(name).await?),
            Self::Folder(folder) => {
                let file = folder.join(name);
                wire::blocking(move || Ok(durable::remove(&file)?)).await
            }
        }
    }

    /// All but the volumes: those in folders in order, and then the main floor's plan and map, whether or not they are there.
    pub(crate) async fn names(&self) -> Result<Vec<String>, Status> {
        let mut names = match self.clone() {
            Self::Bucket(bucket) => bucket.list().await?,
            Self::Folder(folder) => {
                let list = move || {
                    let mut names = Vec::new();
                    for inner in [PICTURES, FLOORS] {
                        for entry in
                            unless_missing(folder.join(inner).read_dir())?.into_iter().flatten()
                        {
                            names.push(format!("{inner}/{}", entry?.file_name().display()));
                        }
                    }
                    Ok(names)
                };
                wire::blocking(list).await?
            }
        };
        names.retain(|name| Self::is_own(name) && !SINGLES.contains(&name.as_str()));
        names.sort();
        names.extend(SINGLES.map(str::to_owned));
        Ok(names)
    }
}

fn unless_missing<T>(found: io::Result<T>) -> Result<Option<T>, Status> {
    match found {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        found => Ok(Some(found?)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_backup_cannot_name_a_file_elsewhere() {
        assert!(Files::is_own("pictures/7-1-0a1b-seen.png") && Files::is_own("floor-plan"));
        assert!(Files::is_own("floors/0a1b.map") && Files::is_own("floors/0a1b.floor-plan"));
        assert!(
            ![
                "admin.token",
                "pictures/../a.png",
                "/pictures/a.png",
                "pictures",
                "floors/../map",
                "floors/0a.b"
            ]
            .into_iter()
            .any(Files::is_own)
        );
    }
}
