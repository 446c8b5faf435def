//! Reading every view file in the folder of a server that is stopped.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use model::RouteId;

use crate::store::{LOCK_FILE, SUFFIX, VIEWS_FOLDER};
use crate::{Error, file};

/// One view file.
#[derive(Debug)]
pub struct Inspected {
    /// Where it is.
    pub path: PathBuf,
    /// The length of its route, or why it cannot be used.
    pub length_m: Result<f64, String>,
}

/// The view files in a data folder, or `None` if no memory server keeps any there. Changes nothing. Blocks.
pub fn inspect(data: &Path) -> Result<Option<BTreeMap<RouteId, Inspected>>, Error> {
    let refusal = |cause| Error::Folder { path: data.to_owned(), cause };
    let lock = File::open(data.join(LOCK_FILE)).ok();
    if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
        return Err(Error::InUse(data.to_owned()));
    }
    let entries = match fs::read_dir(data.join(VIEWS_FOLDER)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            return Ok(lock.map(|_| BTreeMap::new()));
        }
        entries => entries.and_then(Iterator::collect::<io::Result<Vec<_>>>).map_err(refusal)?,
    };
    let inspect = |entry: fs::DirEntry| {
        let id = entry.file_name().to_str()?.strip_suffix(SUFFIX)?.parse().ok()?;
        let length_m = file::read(&entry.path(), id).map(|route| route.summary().length_m);
        Some((
            id,
            Inspected { path: entry.path(), length_m: length_m.map_err(|why| why.to_string()) },
        ))
    };
    Ok(Some(entries.into_iter().filter_map(inspect).collect()))
}
