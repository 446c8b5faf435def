//! MCAP files and ROS 1 bags, read with progress.

use std::fs::File;
use std::io::BufReader;
use std::path::PathBuf;

use anyhow::Context;
use ros::bag::{self, BagError, Entry};

use cli::output;

/// Hands over every message of some files, in order. A file that is cut off is used, with a warning.
pub(crate) fn each(
    files: &[PathBuf],
    mut take: impl FnMut(Entry) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    for path in files {
        let mut read = || {
            let file = File::open(path)?;
            let progress = output::bar(file.metadata()?.len());
            for entry in bag::read(BufReader::new(progress.wrap_read(file)))? {
                match entry {
                    Err(BagError::CutOff) => {
                        progress.suspend(|| {
                            output::note(format_args!(
                                "warning: {} is cut off; what it has is used",
                                path.display()
                            ))
                        });
                    }
                    entry => take(entry?)?,
                }
            }
            anyhow::Ok(())
        };
        read().with_context(|| format!("cannot use {}", path.display()))?;
    }
    Ok(())
}
