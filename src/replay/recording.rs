//! A folder of images, read in order.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};
use formats::photo;
use indicatif::{ProgressBar, ProgressStyle};
use model::{Picture, TaughtRoute};
use rayon::prelude::*;

use cli::output;

/// Images decoded at once. Each may take half a gigabyte while it is decoded.
const BATCH: usize = 8;

/// What to do about an image that cannot be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unreadable {
    /// Warn, and go on without it.
    Skip,
    /// Fail, with this advice.
    Stop(&'static str),
}

/// The image files of one folder.
pub(crate) struct Recording {
    folder: PathBuf,
    files: Vec<PathBuf>,
}

impl Recording {
    pub(crate) fn open(folder: &Path) -> anyhow::Result<Self> {
        match photo::list(folder) {
            Ok(files) => Ok(Self { folder: folder.to_owned(), files }),
            Err(error) => bail!("{error}\nhelp: name the folder that holds the images themselves"),
        }
    }

    /// Opens a recording that must fit in one route.
    pub(crate) fn open_route(folder: &Path) -> anyhow::Result<Self> {
        let recording = Self::open(folder)?;
        ensure!(
            recording.files.len() <= TaughtRoute::MAX_VIEWS,
            "{} has {} images, and a route has at most {}\nhelp: split it into several folders",
            folder.display(),
            recording.files.len(),
            TaughtRoute::MAX_VIEWS
        );
        Ok(recording)
    }

    /// The folder's own name, even if it was given as `.`.
    pub(crate) fn name(&self) -> String {
        match self.folder.file_name() {
            Some(_) => file_name(&self.folder),
            None => file_name(self.folder.canonicalize().as_ref().unwrap_or(&self.folder)),
        }
    }

    /// Encodes the images in parallel, and hands each to `take` in order, with its file's name.
    /// Progress is shown if standard error is a terminal.
    pub(crate) fn read<T: Send>(
        &self,
        unreadable: Unreadable,
        encode: impl Fn(&Picture) -> T + Sync,
        mut take: impl FnMut(String, T) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let progress = self.progress()?;
        let mut any_read = false;
        for files in self.files.chunks(BATCH) {
            let read = |file: &PathBuf| photo::read(file).map(|picture| encode(&picture));
            let batch: Vec<_> = files.par_iter().map(read).collect();
            for (file, encoded) in files.iter().zip(batch) {
                any_read |= encoded.is_ok();
                progress.suspend(|| match (encoded, unreadable) {
                    (Ok(encoded), _) => take(file_name(file), encoded),
                    (Err(error), Unreadable::Skip) => {
                        Ok(writeln!(io::stderr(), "warning: {error}")?)
                    }
                    (Err(error), Unreadable::Stop(help)) => bail!("{error}\nhelp: {help}"),
                })?;
                progress.inc(1);
            }
        }
        ensure!(any_read, "none of the images in {} can be read", self.folder.display());
        Ok(())
    }

    fn progress(&self) -> anyhow::Result<ProgressBar> {
        Ok(output::bar(self.files.len() as u64)
            .with_style(ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}")?)
            .with_message(self.name()))
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}
