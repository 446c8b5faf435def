//! The device's copy of a memory.

use std::borrow::Cow;
use std::collections::btree_map::{BTreeMap, Entry};
use std::ops::Range;

use sdm::{Memory, Scope};
use wgpu::{Buffer, BufferUsages};

use crate::device::{Device, Error};

/// A quarter of the 128 MiB that WebGPU promises for a binding, which keeps each dispatch short.
const SHARD_BYTES: usize = 32 << 20;
/// What WebGPU promises for each dimension of a dispatch.
pub(crate) const MAX_WORKGROUPS: usize = 65_535;
/// WGSL has no type for a byte, so addresses travel as words of this many.
pub(crate) const WORD_BYTES: usize = 4;

/// Every sequence in shards of its own, so that adding or removing one moves no other.
#[derive(Debug, Default)]
pub(crate) struct Shards(BTreeMap<u64, Resident>);

#[derive(Debug)]
struct Resident {
    /// Keeps the uploaded addresses alive, so that their place in host memory identifies them.
    source: Memory,
    shards: Vec<Shard>,
}

/// Consecutive locations of one sequence.
#[derive(Debug)]
pub(crate) struct Shard {
    pub(crate) sequence: u64,
    pub(crate) indices: Range<usize>,
    pub(crate) addresses: Buffer,
}

/// The part of a shard that is searched, and its place in the table of distances.
pub(crate) struct Run<'a> {
    pub(crate) shard: &'a Shard,
    pub(crate) first_index: usize,
    pub(crate) columns: Range<usize>,
}

impl Shards {
    /// Drops the sequences that `memory` no longer has, and uploads those that are new.
    pub(crate) fn mirror(&mut self, device: &Device, memory: &Memory) -> Result<(), Error> {
        let identity = |memory: &Memory, id| memory.addresses(id).map(std::ptr::from_ref);
        self.0.retain(|&id, resident| identity(&resident.source, id) == identity(memory, id));
        for sequence in memory.sequences() {
            if let Entry::Vacant(place) = self.0.entry(sequence) {
                let shards = device.guarded(|| upload(device, memory, sequence))?;
                place.insert(Resident { source: memory.only(sequence), shards });
            }
        }
        Ok(())
    }

    /// The runs that make up `scope`, side by side in the order of sequence and index.
    pub(crate) fn runs(&self, scope: &Scope) -> Vec<Run<'_>> {
        let (sequences, wanted) = match scope {
            Scope::Whole => (0..=u64::MAX, 0..usize::MAX),
            Scope::Window { sequence, range } => (*sequence..=*sequence, range.clone()),
        };
        let mut runs = Vec::new();
        let mut column = 0;
        for shard in self.0.range(sequences).flat_map(|(_, resident)| &resident.shards) {
            let indices = wanted.start.max(shard.indices.start)..wanted.end.min(shard.indices.end);
            if !indices.is_empty() {
                let columns = column..column + indices.len();
                column = columns.end;
                runs.push(Run { shard, first_index: indices.start, columns });
            }
        }
        runs
    }
}

fn upload(device: &Device, memory: &Memory, sequence: u64) -> Result<Vec<Shard>, Error> {
    let len = memory.address_len();
    let per_shard = (SHARD_BYTES / len).min(MAX_WORKGROUPS);
    let pieces = memory.addresses(sequence).unwrap_or_default().chunks(per_shard * len);
    let upload_piece = |(first, piece): (usize, &[u8])| {
        let addresses = device.upload(&padded(piece, len), BufferUsages::STORAGE);
        device.flush()?;
        Ok(Shard { sequence, indices: first..first + piece.len() / len, addresses })
    };
    (0..).step_by(per_shard).zip(pieces).map(upload_piece).collect()
}

/// Concatenated addresses, each filled up with zeros to a whole number of words.
pub(crate) fn padded(addresses: &[u8], address_len: usize) -> Cow<'_, [u8]> {
    let padding = &[0; WORD_BYTES][..address_len.next_multiple_of(WORD_BYTES) - address_len];
    if padding.is_empty() {
        return Cow::Borrowed(addresses);
    }
    addresses
        .chunks(address_len)
        .flat_map(|address| address.iter().chain(padding))
        .copied()
        .collect()
}
