//! Real photographs, from the folder that `CICERONE_DATA` names.

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use model::Picture;

/// Above that of any of the photographs.
const MAX_SIDE_PX: u32 = 4096;

const TAUGHT: [&str; 8] = [
    "views/corridor/ref",
    "views/gardens-point/day_right",
    "views/nordland/summer",
    "drives/aside/teach",
    "drives/corridor/teach",
    "drives/rooms/teach",
    "drives/slalom/teach",
    "drives/street/teach",
];
/// The same places from another line, at night, or in winter.
const REPEATED: [&str; 9] = [
    "views/corridor/query",
    "views/gardens-point/day_left",
    "views/gardens-point/night_right",
    "views/nordland/winter",
    "drives/aside/repeat",
    "drives/corridor/repeat",
    "drives/rooms/repeat",
    "drives/slalom/repeat",
    "drives/street/repeat",
];

/// The passes that a memory holds.
pub fn taught() -> Result<Vec<Vec<Picture>>> {
    TAUGHT.into_iter().map(pass).collect()
}

/// The passes that it is asked about.
pub fn repeated() -> Result<Vec<Vec<Picture>>> {
    REPEATED.into_iter().map(pass).collect()
}

/// Photographs of a park, which no other pass shows.
pub fn unrelated() -> Result<Vec<Picture>> {
    pass("heading")
}

fn pass(name: &str) -> Result<Vec<Picture>> {
    let data = env::var_os("CICERONE_DATA").context("set CICERONE_DATA to the recordings")?;
    let folder = Path::new(&data).join(name);
    let entries = fs::read_dir(&folder).with_context(|| cannot_read(&folder))?;
    let mut files = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    files.retain(|file| file.extension().is_some_and(|kind| kind == "jpg" || kind == "png"));
    ensure!(!files.is_empty(), "{} has no JPEG or PNG files", folder.display());
    // Shorter names first, so that 9 comes before 10.
    files.sort_by_key(|file| (file.as_os_str().len(), file.clone()));
    let read =
        |file: &PathBuf| anyhow::Ok(formats::picture::decode(&fs::read(file)?, MAX_SIDE_PX)?);
    files.iter().map(|file| read(file).with_context(|| cannot_read(file))).collect()
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}
