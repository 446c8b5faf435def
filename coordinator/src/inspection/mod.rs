//! Checking the data folder of a site that is stopped, and salvaging its journals.

mod salvage;

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use model::RouteId;

pub use self::salvage::{Salvaged, salvage};
use crate::embedded::{ACCESS_JOURNAL, SITE_JOURNAL};
use crate::inventory::Item;
use crate::journal::{JournalError, Verified};
use crate::{Error, archive};

/// What a check has found.
#[derive(Debug, Default)]
pub struct Findings {
    /// What keeps the site from opening.
    pub journals: Vec<String>,
    /// Other files that are damaged or missing.
    pub files: Vec<String>,
    /// The view files that no route has.
    pub unlisted_views: Vec<RouteId>,
}

/// Whether a coordinator keeps its site in a data folder.
pub fn has_site(data: &Path) -> bool {
    [SITE_JOURNAL, ACCESS_JOURNAL].iter().any(|name| data.join(name).exists())
}

/// Reads both journals and every file that they refer to, and changes nothing. `views` has what is wrong with each
/// view file, unless those are kept elsewhere. Blocks.
pub fn check(
    data: &Path,
    views: Option<&BTreeMap<RouteId, Option<String>>>,
) -> Result<Findings, Error> {
    let Journals { site, access } = Journals::read(data)?;
    let mut findings = Findings::default();
    findings.journals.extend(site.as_ref().err().into_iter().chain(access.as_ref().err()).cloned());
    let spares = [
        site.iter().find_map(Verified::spare_damage),
        access.iter().find_map(Verified::spare_damage),
    ];
    let spare = |fault| format!("{fault}; nothing is lost, and the next start removes it");
    findings.files.extend(spares.into_iter().flatten().map(spare));
    let Ok(state) = site.as_ref().map(Verified::state) else { return Ok(findings) };

    let items = Item::in_use(state).chain(Item::of_history(state));
    for item in items.chain(state.archive.volumes().flat_map(|it| of_volume(data, state, it))) {
        let path = data.join(&item.file);
        let bytes = match std::fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            read => Some(read.map_err(|cause| Error::File { path, cause })?),
        };
        findings.files.extend(item.check(bytes.as_deref()).err().map(|damage| damage.message));
    }
    let Some(views) = views else { return Ok(findings) };
    for (id, item) in Item::all_views(state) {
        let fault = views.get(&id).map_or(Some("it is missing"), Option::as_deref);
        findings.files.extend(fault.map(|fault| item.unreadable(fault).message));
    }
    let known = &state.view_ids() | &state.files.unused_views;
    findings.unlisted_views.extend(views.keys().filter(|id| !known.contains(id)));
    Ok(findings)
}

/// A volume, and the pictures and maps of its missions if it can be read.
fn of_volume(data: &Path, state: &dispatch::State, volume: &dispatch::Volume) -> Vec<Item> {
    let mut items = vec![Item::volume(volume)];
    let missions = volume.has_files.then(|| archive::read_whole(data, volume.id));
    for mut mission in missions.flatten().into_iter().flatten() {
        state.archive.update_names(volume, &mut mission);
        items.extend(Item::of_mission(&mission));
    }
    items
}

/// Each is whole and locked, or else says how it is damaged.
struct Journals {
    site: Result<Verified<dispatch::State>, String>,
    access: Result<Verified<access::State>, String>,
}

impl Journals {
    fn read(data: &Path) -> Result<Self, JournalError> {
        let (mut site, mut access) =
            (Verified::read(&data.join(SITE_JOURNAL)), Verified::read(&data.join(ACCESS_JOURNAL)));
        if let (Ok(own), Ok(other)) = (&site, &access) {
            let (own, other) = (own.check_beside(other), other.check_beside(own));
            (site, access) = (own.and(site), other.and(access));
        }
        Ok(Self { site: unless_damaged(site)?, access: unless_damaged(access)? })
    }
}

fn unless_damaged<T>(read: Result<T, JournalError>) -> Result<Result<T, String>, JournalError> {
    match read {
        Ok(journal) => Ok(Ok(journal)),
        Err(error) => error.damage().map(Err).ok_or(error),
    }
}
