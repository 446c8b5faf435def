//! Room on the disk. New work is refused before the disk is full, and a file of ballast is dropped then,
//! so that the journal can still be opened and can note the end of the work that is under way.

use std::path::Path;

use tonic::Status;

const BALLAST_FILE: &str = "ballast";
const BALLAST_BYTES: usize = 8 << 20;
const LEAST_BYTES: u64 = 32 << 20;

/// A disk that does not tell is taken to have room. Blocks.
pub(crate) fn check(folder: &Path) -> Result<(), Status> {
    let (Ok(free), ballast) = (fs4::available_space(folder), folder.join(BALLAST_FILE)) else {
        return Ok(());
    };
    if free < LEAST_BYTES {
        _ = std::fs::remove_file(ballast);
        return Err(Status::resource_exhausted(format!(
            "the coordinator's disk is full, so nothing new is stored\nhelp: free at least {} MiB there",
            LEAST_BYTES >> 20
        )));
    }
    if free > 2 * LEAST_BYTES && !ballast.exists() {
        _ = std::fs::write(ballast, vec![0xff; BALLAST_BYTES]);
    }
    Ok(())
}
