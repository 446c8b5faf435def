//! The file `snapshot.json`: `[entries, state, checksum]`, where the last is a CRC-32 of all before its comma.
//! Format 1 has no checksum.

use std::path::Path;

use formats::durable;

use super::files::read_if_present;
use super::{Cause, Replayable};

pub(super) const FILE: &str = "snapshot.json";

pub(super) fn write<S: Replayable>(folder: &Path, entries: u64, state: &S) -> Result<(), Cause> {
    write_with_checksum(folder, serde_json::to_vec(&(entries, state))?)
}

/// Brings a snapshot of format 1 to the present one.
pub(super) fn add_checksum(folder: &Path) -> Result<(), Cause> {
    let plain = read_if_present(&folder.join(FILE))?.filter(|json| json.ends_with(b"}]"));
    plain.map_or(Ok(()), |json| write_with_checksum(folder, json))
}

fn write_with_checksum(folder: &Path, mut json: Vec<u8>) -> Result<(), Cause> {
    json.pop();
    json.extend(format!(",{}]", crc32fast::hash(&json)).bytes());
    Ok(durable::write(&folder.join(FILE), &json)?)
}

/// A snapshot that parses.
pub(super) struct Snapshot<S> {
    pub(super) entries: u64,
    pub(super) state: S,
    /// Whether its checksum is right, if it has one.
    pub(super) is_intact: Option<bool>,
}

pub(super) fn read<S: Replayable>(folder: &Path) -> Result<Option<Snapshot<S>>, Cause> {
    let file = folder.join(FILE);
    let Some(mut json) = read_if_present(&file)? else { return Ok(None) };
    let mut is_intact = None;
    if !json.ends_with(b"}]") {
        let ending = json.split_off(json.iter().rposition(|byte| *byte == b',').unwrap_or(0));
        is_intact = Some(ending == format!(",{}]", crc32fast::hash(&json)).as_bytes());
        json.push(b']');
    }
    let (entries, state) = serde_json::from_slice(&json)
        .map_err(|why| Cause::damaged(&file, format_args!("is damaged: {why}")))?;
    Ok(Some(Snapshot { entries, state, is_intact }))
}
