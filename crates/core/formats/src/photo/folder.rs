//! Which files of a folder are its photographs, and in what order.

use std::io;
use std::path::{Path, PathBuf};

const EXTENSIONS: [&str; 7] = ["bmp", "jpeg", "jpg", "pgm", "png", "pnm", "ppm"];
/// About nine hours of video at 30 frames a second.
const MAX_PHOTOS: usize = 1_000_000;

/// Why a folder gives no photographs.
#[derive(Debug, thiserror::Error)]
#[error("cannot read the folder {}: {cause}", path.display())]
pub struct FolderError {
    path: PathBuf,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it has no PNG, JPEG, BMP or PGM files")]
    Empty,
    #[error("it has more than {MAX_PHOTOS} images")]
    TooMany,
}

/// A folder's image files, at least one, in natural order: 2 comes before 10.
///
/// Hidden files, files of other kinds and inner folders are passed over.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>, FolderError> {
    photos_in(folder).map_err(|cause| FolderError { path: folder.to_owned(), cause })
}

fn photos_in(folder: &Path) -> Result<Vec<PathBuf>, Cause> {
    let mut photos = Vec::new();
    for entry in folder.read_dir()? {
        photos.extend(Some(entry?.path()).filter(|path| is_photo(path)));
        if photos.len() > MAX_PHOTOS {
            return Err(Cause::TooMany);
        }
    }
    if photos.is_empty() {
        return Err(Cause::Empty);
    }
    photos.sort_by_cached_key(|path| (natural_key(path), path.clone()));
    Ok(photos)
}

fn is_photo(path: &Path) -> bool {
    let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let extension = path.extension().unwrap_or_default();
    let is_image = EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known));
    is_image && !is_hidden && !path.is_dir()
}

/// A name as runs of digits and runs of anything else. A number sorts by its length without leading
/// zeros and then by its digits, so it can be of any size and have any padding.
pub fn natural_key(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let name = path.file_stem().unwrap_or_default().as_encoded_bytes();
    let key = |run: &[u8]| {
        if !run[0].is_ascii_digit() {
            return (usize::MAX, run.to_ascii_lowercase());
        }
        let digits: Vec<u8> = run.iter().copied().skip_while(|digit| *digit == b'0').collect();
        (digits.len(), digits)
    };
    name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(key).collect()
}
