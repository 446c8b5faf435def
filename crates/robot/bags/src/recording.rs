//! A recording's parts, in the order in which they were written.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};
use std::path::{Path, PathBuf};
use std::time::Duration;

use ros::Entry;

use crate::content::{self, Content};
use crate::error::{BagError, Cause, in_file};
use crate::folder;
use crate::part::{Faults, Part};

/// How many of a recording's bytes have been read, and how many it has.
pub type Progress<'a> = &'a dyn Fn(u64, u64);

/// One drive, in any number of files.
pub struct Recording {
    parts: Vec<Part>,
    warnings: RefCell<Vec<String>>,
    /// Those that have been taken, lest a second reading repeat them.
    given: RefCell<BTreeSet<String>>,
}

impl Recording {
    /// Takes files, folders and `metadata.yaml` files in any order. A part that is named twice counts once.
    pub fn open(paths: &[PathBuf]) -> Result<Self, BagError> {
        let (mut files, mut warnings) = (Vec::new(), Vec::new());
        for path in paths.iter().filter(|path| !folder::is_spare(path, paths)) {
            let folder = match path.is_dir() {
                true => Some(path.as_path()),
                false
                    if content::open(path).map_err(in_file(path))?.content == Content::Metadata =>
                {
                    path.parent().map(|it| if it == Path::new("") { Path::new(".") } else { it })
                }
                false => None,
            };
            match folder {
                Some(folder) => {
                    files.extend(folder::parts(folder, &mut warnings).map_err(in_file(path))?)
                }
                None => files.push(path.clone()),
            }
        }
        let (mut seen, mut parts) = (BTreeSet::new(), Vec::new());
        for path in files.iter().filter(|path| !folder::is_spare(path, &files)) {
            if seen.insert(path.canonicalize().map_err(in_file(path))?) {
                match Self::dated(path, files.len() > 1) {
                    Ok(dated) => parts.push(dated),
                    // One part's tables may be lost, and the last may be empty.
                    Err(cause @ Cause::Sqlite(_)) => {
                        warnings.push(format!("{} is left out: {cause}", path.display()))
                    }
                    Err(Cause::Format)
                        if files.len() > 1 && path.metadata().is_ok_and(|it| it.len() == 0) =>
                    {
                        warnings.push(format!("{} is empty", path.display()))
                    }
                    Err(cause) => return Err(in_file(path)(cause)),
                }
            }
        }
        parts.sort_by_cached_key(|(date, part)| (*date, formats::photo::natural_key(&part.path)));
        let parts = parts.into_iter().map(|(_, part)| part).collect();
        Ok(Self { parts, warnings: warnings.into(), given: RefCell::default() })
    }

    fn dated(path: &Path, has_siblings: bool) -> Result<(Option<Duration>, Part), Cause> {
        let part = Part::open(path.to_owned())?;
        Ok((if has_siblings { part.date()? } else { None }, part))
    }

    /// Hands over every message that can be read, until `take` fails. It is an error if damage leaves none.
    pub fn each<E: From<BagError>>(
        &self,
        progress: Progress,
        mut take: impl FnMut(Entry) -> Result<(), E>,
    ) -> Result<(), E> {
        let total = self.parts.iter().map(|part| part.len).sum();
        let (mut done, mut has_messages, mut damage) = (0, false, None);
        for part in &self.parts {
            let mut taken = Ok(());
            let faults = part.read(&|read| progress(done + read, total), &mut |entry| {
                (has_messages, taken) = (true, take(entry));
                if taken.is_ok() { Continue(()) } else { Break(()) }
            });
            taken?;
            let Faults { bad_records, first_cause, is_cut_off } =
                faults.map_err(in_file(&part.path))?;
            let (name, mut warnings) = (part.path.display(), self.warnings.borrow_mut());
            warnings.extend(is_cut_off.then(|| format!("{name} is cut off; what it has is used")));
            if let Some(cause) = first_cause {
                warnings.push(format!(
                    "{name} has {bad_records} bad records, which are skipped; the first: {cause}"
                ));
                damage.get_or_insert(in_file(&part.path)(Cause::Damaged(cause)));
            }
            done += part.len;
        }
        damage.filter(|_| !has_messages).map_or(Ok(()), |error| Err(error.into()))
    }

    /// What has been found wrong since the last call.
    pub fn take_warnings(&self) -> Vec<String> {
        let mut warnings = self.warnings.take();
        warnings.retain(|warning| self.given.borrow_mut().insert(warning.clone()));
        warnings
    }
}
