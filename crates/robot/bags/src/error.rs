//! Why a recording cannot be used at all.

use std::io;
use std::path::{Path, PathBuf};

/// A file or a folder that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("cannot use {}: {cause}", path.display())]
#[allow(missing_docs, reason = "the names say it")]
pub struct BagError {
    pub path: PathBuf,
    pub cause: Cause,
}

/// What is wrong with it.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Cause {
    #[error("it is not an MCAP file, a ROS 2 bag in SQLite, or a ROS 1 bag of format 2.0")]
    Format,
    #[error("the folder holds no MCAP file, ROS 2 bag or ROS 1 bag")]
    NoBags,
    #[error("it has no message that can be read: {0}")]
    Damaged(String),
    #[error("it is no ROS 2 bag, or its tables are damaged: {0}")]
    Sqlite(#[from] rusqlite::Error),
    #[error(
        "it cannot be unpacked into a temporary file: {0}\nhelp: TMPDIR names the folder for those"
    )]
    Unpacking(io::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// For `map_err`.
pub(crate) fn in_file<E: Into<Cause>>(path: &Path) -> impl Fn(E) -> BagError {
    move |cause| BagError { path: path.to_owned(), cause: cause.into() }
}
