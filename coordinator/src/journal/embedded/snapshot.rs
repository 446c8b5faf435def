//! The file `snapshot.json`: `[entries, state, checksum]`, where the last is a CRC-32 of all before its comma.
//! Format 1 has no checksum. The file can be large, so it is never in memory whole.
//!
//! `snapshot-before.json` is the one before it. With the entries since, it stands in if the latest is damaged.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use formats::durable::{self, Draft};

use super::{Cause, Replayable};

pub(super) const FILE: &str = "snapshot.json";
pub(super) const EARLIER_FILE: &str = "snapshot-before.json";
/// How format 1 ends.
const PLAIN_ENDING: &[u8] = b"}]";
/// Longer than a comma, any checksum and a bracket.
const TAIL_BYTES: u64 = 16;

/// The next snapshot, all but kept.
pub(super) fn draft<S: Replayable>(folder: &Path, entries: u64, state: &S) -> io::Result<Draft> {
    write_with_checksum(folder, |file| {
        write!(file, "[{entries},")?;
        Ok(serde_json::to_writer(file, state)?)
    })
}

/// Makes the latest snapshot the one before.
pub(super) fn set_aside(folder: &Path) -> io::Result<()> {
    std::fs::rename(folder.join(FILE), folder.join(EARLIER_FILE))?;
    durable::sync_folder(folder)
}

/// Brings a snapshot of format 1 to the present one.
pub(super) fn add_checksum(folder: &Path) -> Result<(), Cause> {
    match Parts::open(&folder.join(FILE))? {
        Some(Parts { mut body, checksum: None }) => {
            Ok(write_with_checksum(folder, |file| io::copy(&mut body, file).map(drop))?.keep()?)
        }
        _ => Ok(()),
    }
}

fn write_with_checksum(
    folder: &Path,
    write_body: impl FnOnce(&mut BufWriter<Summed<Draft>>) -> io::Result<()>,
) -> io::Result<Draft> {
    let mut file = BufWriter::new(Summed::new(Draft::new(&folder.join(FILE))?));
    write_body(&mut file)?;
    let Summed { mut inner, sum } = file.into_inner().map_err(|error| error.into_error())?;
    inner.write_all(ending(sum).as_bytes())?;
    Ok(inner)
}

fn ending(sum: crc32fast::Hasher) -> String {
    format!(",{}]", sum.finalize())
}

/// A snapshot that parses.
pub(super) struct Snapshot<S> {
    pub(super) entries: u64,
    pub(super) state: S,
    /// Whether its checksum is right, if it has one.
    pub(super) is_intact: Option<bool>,
}

pub(super) fn read<S: Replayable>(file: &Path) -> Result<Option<Snapshot<S>>, Cause> {
    let Some(Parts { body, checksum }) = Parts::open(file)? else { return Ok(None) };
    let mut body = Summed::new(body);
    let parsed = serde_json::from_reader(BufReader::new((&mut body).chain(&b"]"[..])));
    let (entries, state) = parsed.map_err(|why| match why.is_io() {
        true => Cause::Io(why.into()),
        false => Cause::damaged(file, format_args!("is damaged: {why}")),
    })?;
    let is_intact = checksum.map(|stored| stored == ending(body.sum).as_bytes());
    Ok(Some(Snapshot { entries, state, is_intact }))
}

/// A snapshot up to the end of its state, and what follows that unless it is in format 1.
struct Parts {
    body: io::Take<File>,
    checksum: Option<Vec<u8>>,
}

impl Parts {
    fn open(path: &Path) -> io::Result<Option<Self>> {
        let mut file = match File::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        let (start, mut tail) = (file.metadata()?.len().saturating_sub(TAIL_BYTES), Vec::new());
        file.seek(SeekFrom::Start(start))?;
        file.read_to_end(&mut tail)?;
        file.rewind()?;
        let (end, checksum) = if tail.ends_with(PLAIN_ENDING) {
            (tail.len() - 1, None)
        } else {
            let comma = tail.iter().rposition(|byte| *byte == b',').unwrap_or(0);
            (comma, Some(tail.split_off(comma)))
        };
        Ok(Some(Self { body: file.take(start + end as u64), checksum }))
    }
}

/// Keeps the checksum of all that is read or written through it.
struct Summed<T> {
    inner: T,
    sum: crc32fast::Hasher,
}

impl<T> Summed<T> {
    fn new(inner: T) -> Self {
        Self { inner, sum: crc32fast::Hasher::new() }
    }
}

impl<T: Read> Read for Summed<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|count| self.sum.update(&buffer[..*count]))
    }
}

impl<T: Write> Write for Summed<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write(bytes).inspect(|count| self.sum.update(&bytes[..*count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
