//! What MCAP and ROS 1's format share: records, most of them inside chunks that may be compressed.

use std::io::{self, Read};
use std::ops::ControlFlow::{self, Continue};

use super::records::{Framing, Records, Stretch};
use super::{Item, MAX_RECORD_LEN, Sink};
use crate::unpack::Compression;

/// What a record means.
pub(crate) enum Meaning<'a> {
    Item(Item),
    Chunk(Chunk<'a>),
    /// The last record of a file that was closed.
    End,
    /// An index, or something else that is not needed.
    Nothing,
}

pub(crate) struct Chunk<'a> {
    pub(super) compression: Option<Compression>,
    pub(super) packed: &'a [u8],
    pub(super) unpacked_len: u64,
    /// Of the unpacked bytes, or 0.
    pub(super) checksum: u32,
}

/// A format, with whatever it must remember from one record to the next.
pub(crate) trait Format: Framing + Default {
    /// Whether a closed file has a [`Meaning::End`].
    const MARKS_ITS_END: bool;

    /// The record may be shorter than it says.
    fn meaning<'a>(&mut self, record: &'a [u8]) -> Result<Meaning<'a>, String>;
}

fn over_the_limit(what: &str, len: u64) -> String {
    format!("{what} claims {len} bytes, and the limit is {} MiB", MAX_RECORD_LEN >> 20)
}

impl Chunk<'_> {
    /// Of a chunk that is not whole, the result is as much as can be unpacked.
    fn unpack(&self, is_whole: bool) -> Result<Vec<u8>, String> {
        if self.unpacked_len > MAX_RECORD_LEN {
            return Err(over_the_limit("a chunk", self.unpacked_len));
        }
        let mut bytes = Vec::new();
        // One byte more lets the end be noticed without growing.
        let reserved =
            bytes.try_reserve_exact(self.unpacked_len as usize + 1).map_err(io::Error::from);
        let unpacked = reserved.and_then(|()| match self.compression {
            Some(compression) => compression.unpack(self.packed, self.unpacked_len, &mut bytes),
            None => { self.packed }.read_to_end(&mut bytes),
        });
        match unpacked {
            _ if !is_whole => Ok(bytes),
            Err(cause) => Err(format!("a chunk cannot be unpacked: {cause}")),
            Ok(_) if self.checksum != 0 && crc32fast::hash(&bytes) != self.checksum => {
                Err("a chunk does not match its checksum".to_owned())
            }
            Ok(len) if len as u64 > self.unpacked_len && self.compression.is_some() => {
                Err("a chunk holds more than it claims".to_owned())
            }
            Ok(_) => Ok(bytes),
        }
    }
}

#[derive(Default)]
struct Reader<F> {
    format: F,
    has_ended: bool,
    is_cut_off: bool,
}

/// Where records are read from.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    File,
    Chunk,
    /// A chunk that is known to lack its end.
    PartOfChunk,
}

impl<F: Format> Reader<F> {
    fn read(
        &mut self,
        records: &mut Records<impl Read, F>,
        level: Level,
        sink: Sink,
    ) -> ControlFlow<()> {
        let damage = |cause: &str| Item::Damage(cause.to_owned());
        while let Some(stretch) = records.next() {
            let (record, is_whole, is_last) = match stretch {
                Stretch::Record(record) => (record, true, false),
                Stretch::Overstated(record) => (record, false, false),
                Stretch::Unfinished(record) => (record, false, true),
                Stretch::Noise(claimed) => {
                    let cause = claimed.map(|len| over_the_limit("a record", len));
                    sink(damage(cause.as_deref().unwrap_or("some bytes are no record")))?;
                    continue;
                }
            };
            self.is_cut_off |= is_last && level == Level::File;
            match self.format.meaning(record) {
                Ok(Meaning::Chunk(chunk)) if level == Level::File => {
                    let inner = if is_whole { Level::Chunk } else { Level::PartOfChunk };
                    // One that only overstates its length has all its bytes, which must then be sound.
                    match chunk.unpack(is_whole || (!is_last && chunk.compression.is_some())) {
                        Ok(bytes) => self.read(&mut Records::within(bytes), inner, sink)?,
                        Err(cause) => sink(Item::Damage(cause))?,
                    }
                }
                _ if is_last && level != Level::Chunk => {}
                Ok(Meaning::Item(item)) if is_whole => sink(item)?,
                Ok(Meaning::End) => self.has_ended = true,
                Ok(Meaning::Nothing) if !is_last => {}
                Ok(_) => sink(damage("a record has the wrong length"))?,
                Err(cause) => sink(Item::Damage(cause))?,
            }
        }
        Continue(())
    }
}

/// Reads a file from its first record.
pub(crate) fn read<F: Format>(file: impl Read, sink: Sink) -> io::Result<()> {
    let (mut reader, mut records) = (Reader::<F>::default(), Records::new(file));
    if reader.read(&mut records, Level::File, sink).is_break() {
        return Ok(());
    }
    match records.failure {
        None if !reader.is_cut_off && (reader.has_ended || !F::MARKS_ITS_END) => {}
        Some(cause) if !is_damage(&cause) => return Err(cause),
        Some(cause) if cause.kind() != io::ErrorKind::UnexpectedEof => {
            _ = sink(Item::Damage(format!("the rest of the file cannot be unpacked: {cause}")));
        }
        _ => _ = sink(Item::CutOff),
    }
    Ok(())
}

/// Whether an error is a decompressor's complaint, and neither a limit nor the system's.
pub(crate) fn is_damage(error: &io::Error) -> bool {
    use io::ErrorKind::{FileTooLarge, OutOfMemory};
    error.raw_os_error().is_none() && !matches!(error.kind(), FileTooLarge | OutOfMemory)
}
