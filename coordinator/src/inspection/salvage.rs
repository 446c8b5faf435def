//! Making a journal that opens from what is left of a damaged one.

use std::collections::BTreeSet;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use dispatch::{Dispatcher, VolumeId};
use formats::durable;
use jiff::tz::TimeZone;
use wire::Token;

use super::Journals;
use crate::embedded::{ACCESS_JOURNAL, SITE_JOURNAL};
use crate::journal::{Entry, Remains};
use crate::{Error, archive, clock};

/// What a salvage has done.
#[derive(Debug, Default)]
pub struct Salvaged {
    /// What could not be kept, in words.
    pub lost: Vec<String>,
    /// Where the damaged journals are now, unchanged.
    pub set_aside: Vec<PathBuf>,
}

/// Replaces each journal that is damaged. The file of the first administrator's token is removed, unless that
/// token is known to hold still. Blocks.
pub fn salvage(data: &Path, admin_token_file: &Path) -> Result<Salvaged, Error> {
    let (site_path, access_path) = (data.join(SITE_JOURNAL), data.join(ACCESS_JOURNAL));
    for path in [&site_path, &access_path] {
        Remains::resume(path).map_err(|cause| Error::File { path: path.clone(), cause })?;
    }
    let (journals, mut salvaged) = (Journals::read(data)?, Salvaged::default());
    if journals.access.is_err() {
        let remains = Remains::lock(&access_path)?;
        let mut state = rebuild_access(remains.entries()?, &mut salvaged.lost);
        if Token::read(admin_token_file)
            .is_ok_and(|token| state.bar_unless_in_use(token.fingerprint()))
        {
            let path = admin_token_file.to_owned();
            durable::remove(&path).map_err(|cause| Error::File { path, cause })?;
            salvaged.lost.push(format!(
                "the token in {}, which is removed so that a new one takes its place",
                admin_token_file.display()
            ));
        }
        salvaged.set_aside.extend(remains.replace_with(&state)?);
    }
    if journals.site.is_err() {
        let remains = Remains::lock(&site_path)?;
        let path = data.join(archive::FOLDER);
        let volumes = archive::ids_in(data).map_err(|cause| Error::File { path, cause })?;
        let rebuild = |entries| rebuild_site(entries, |state| adopt(state, data, &volumes));
        let (state, lost) = match catch_unwind(AssertUnwindSafe(|| remains.entries().map(rebuild)))
        {
            Ok(rebuilt) => rebuilt?,
            Err(_) => rebuild(until_first_loss(remains.entries()?)),
        };
        salvaged.lost.extend(lost);
        salvaged.set_aside.extend(remains.replace_with(&state)?);
    }
    Ok(salvaged)
}

fn describe(Range { start, end }: &Range<u64>, journal: &str) -> String {
    match end - start {
        1 => format!("entry {start} of the journal of {journal}"),
        _ => format!("entries {start} to {} of the journal of {journal}", end - 1),
    }
}

/// A lost entry may have ended any credential from before it, so none of those is kept.
fn rebuild_access(entries: Vec<Entry<access::State>>, lost: &mut Vec<String>) -> access::State {
    let (mut state, mut ended) = (access::State::default(), BTreeSet::new());
    for entry in entries {
        let loss = match entry {
            Entry::Events(events) => {
                events.into_iter().for_each(|event| state.apply(event));
                None
            }
            Entry::State { state: whole, is_in_doubt } => {
                state = *whole;
                is_in_doubt
                    .then(|| "the certainty that the snapshot of access is unchanged".to_owned())
            }
            Entry::Lost(range) => Some(describe(&range, "access")),
            Entry::UnknownEnd => {
                Some("perhaps the last entries of the journal of access".to_owned())
            }
        };
        if let Some(loss) = loss {
            lost.push(loss);
            ended.extend(state.end_all());
        }
    }
    let gone = ended.iter().filter(|name| state.holder(name).is_none());
    lost.extend(
        gone.map(|name| {
            format!("the account or token \"{name}\", which a lost entry may have ended")
        }),
    );
    state
}

/// Panics if what is left does not make a site that can be laid out.
fn rebuild_site(
    entries: Vec<Entry<dispatch::State>>,
    adopt_volumes: impl Fn(&mut dispatch::State),
) -> (dispatch::State, Vec<String>) {
    let (mut state, mut lost, mut lost_entries) = (dispatch::State::default(), Vec::new(), 0);
    for entry in entries {
        match entry {
            Entry::Events(events) if lost.is_empty() => {
                events.into_iter().for_each(|event| state.apply(event))
            }
            Entry::Events(events) => {
                lost.extend(events.into_iter().filter_map(|event| state.apply_after_loss(event)))
            }
            Entry::State { state: whole, is_in_doubt } => {
                let doubt = "the certainty that the site's snapshot is unchanged: check its places, routes and zones";
                (state, lost) = (*whole, Vec::from_iter(is_in_doubt.then(|| doubt.to_owned())));
            }
            Entry::Lost(range) => {
                lost_entries += range.end - range.start;
                lost.push(describe(&range, "the site") + &neighbourhood(&state));
            }
            Entry::UnknownEnd => {
                lost.push("perhaps the last entries of the journal of the site".to_owned())
            }
        }
    }
    if !lost.is_empty() {
        adopt_volumes(&mut state);
        let failed = state.settle_after_loss(lost_entries, clock::wall());
        lost.extend(
            failed.iter().map(|id| format!("how far mission {id} had come, so it has failed")),
        );
        lost.extend(
            (!state.robots.is_empty())
                .then(|| "where the robots are, so each will look round".to_owned()),
        );
    }
    Dispatcher::new(state.clone(), TimeZone::UTC, clock::now()).poll_events(clock::now());
    (state, lost)
}

/// Lists those of some volumes that only the lost entries knew of.
fn adopt(state: &mut dispatch::State, data: &Path, volumes: &[VolumeId]) {
    for &id in volumes {
        if !state.archive.has_volume(id)
            && let Some(missions) = archive::read_whole(data, id)
        {
            state.adopt_volume(id, &missions);
        }
    }
}

/// Says when a loss came, as far as the state before it tells.
fn neighbourhood(before: &dispatch::State) -> String {
    let (routes, last) = (before.site.routes.len(), before.missions.keys().next_back());
    let mission = last.map(|id| format!(", after mission {id} was submitted")).unwrap_or_default();
    format!(", from when it had {routes} routes{mission}")
}

fn until_first_loss(entries: Vec<Entry<dispatch::State>>) -> Vec<Entry<dispatch::State>> {
    let is_certain = |entry: &Entry<_>| {
        matches!(entry, Entry::Events(_) | Entry::State { is_in_doubt: false, .. })
    };
    entries.into_iter().take_while(is_certain).chain([Entry::UnknownEnd]).collect()
}
