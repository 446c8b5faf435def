//! Which files of a folder are a recording's parts.

use std::io;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::content;
use crate::error::Cause;

const METADATA: &str = "metadata.yaml";
/// What `ros2 bag record` adds to the name of a file that it compresses.
const COMPRESSED: &str = "zstd";

#[derive(Deserialize)]
struct Metadata {
    rosbag2_bagfile_information: Information,
}

#[derive(Deserialize)]
struct Information {
    relative_file_paths: Vec<PathBuf>,
}

fn is_bag(path: &Path) -> bool {
    path.is_file() && content::open(path).is_ok_and(|file| file.content.has_messages())
}

/// Whether a folder has any file with messages.
pub fn holds_bags(folder: &Path) -> bool {
    folder.read_dir().into_iter().flatten().flatten().any(|entry| is_bag(&entry.path()))
}

/// Whether a file is one that SQLite keeps beside a database, or the compressed copy of one that is there too.
/// `ros2 bag play` leaves both, and so does a recorder that is stopped while it compresses.
pub(crate) fn is_spare(path: &Path, among: &[PathBuf]) -> bool {
    let name = path.as_os_str().as_encoded_bytes();
    let is_beside = |database: &PathBuf| {
        let ending = name.strip_prefix(database.as_os_str().as_encoded_bytes());
        matches!(ending, Some(b"-wal" | b"-shm" | b"-journal" | b".zstd"))
    };
    among.iter().any(is_beside)
}

/// Those that its `metadata.yaml` lists, or else all that hold messages: a recorder that is killed writes none.
pub(crate) fn parts(folder: &Path, warnings: &mut Vec<String>) -> Result<Vec<PathBuf>, Cause> {
    let metadata = folder.join(METADATA);
    let mut parts = Vec::new();
    match metadata.exists().then(|| listed(&metadata)) {
        Some(Ok(names)) => {
            // Early versions put the folder's name in front.
            for path in
                names.iter().filter_map(|name| name.file_name()).map(|name| folder.join(name))
            {
                let plain = if path.extension().is_some_and(|it| it == COMPRESSED) {
                    path.with_extension("")
                } else {
                    path.clone()
                };
                match [plain.clone(), plain.with_added_extension(COMPRESSED)]
                    .into_iter()
                    .find(|it| is_bag(it))
                {
                    Some(found) => parts.push(found),
                    None => warnings.push(format!(
                        "{}, which {METADATA} lists, is missing or is no bag",
                        path.display()
                    )),
                }
            }
        }
        Some(Err(cause)) => warnings.push(format!("{} is not used: {cause}", metadata.display())),
        None => {}
    }
    if parts.is_empty() {
        parts = folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
        parts.retain(|path| is_bag(path));
    }
    if parts.is_empty() { Err(Cause::NoBags) } else { Ok(parts) }
}

fn listed(metadata: &Path) -> Result<Vec<PathBuf>, String> {
    let text = formats::text::read(metadata).map_err(|cause| cause.to_string())?;
    let read: Metadata = serde_yaml_ng::from_str(&text).map_err(|cause| cause.to_string())?;
    Ok(read.rosbag2_bagfile_information.relative_file_paths)
}
