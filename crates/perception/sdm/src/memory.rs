//! What the memory holds.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use crate::Kernel;
use crate::kernel::MAX_VARIANTS;

/// Sequences of addresses of one length.
///
/// A clone shares the addresses, so a writer can prepare the next memory while queries read this one.
#[derive(Clone)]
pub struct Memory {
    address_len: usize,
    pub(crate) kernel: Kernel,
    sequences: BTreeMap<u64, Sequence>,
}

/// Why some bytes do not fit a memory.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The memory was made for addresses that it cannot compare.
    #[error("an address has 1 to {most} bytes, not {0}", most = Memory::MAX_ADDRESS_LEN)]
    AddressLen(usize),
    /// A sequence is empty, or ends in the middle of an address.
    #[error("{bytes} bytes are not one or more whole addresses of {address_len} bytes")]
    Ragged {
        /// The length of what was given.
        bytes: usize,
        /// The length of the memory's addresses.
        address_len: usize,
    },
    /// A query has no variants, or one of the wrong length.
    #[error("a query needs one or more variants of {0} bytes each")]
    Query(usize),
    /// An index was asked about a query with too many variants.
    #[error("an index takes queries of at most {MAX_VARIANTS} variants, not {0}")]
    Variants(usize),
    /// An index was asked to sketch a sequence that its memory lacks.
    #[error("the memory has no sequence {0}")]
    NoSequence(u64),
}

/// Starts on a cache line, so that vector loads do not straddle two.
#[derive(Clone)]
struct Sequence {
    lines: Arc<Vec<CacheLine>>,
    bytes: usize,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

impl Memory {
    /// The longest address: far more than a view needs, and far below where a distance overflows.
    pub const MAX_ADDRESS_LEN: usize = 1 << 16;

    /// An empty memory, searched with the fastest kernel for this CPU.
    pub fn new(address_len: usize) -> Self {
        Self { address_len, kernel: Kernel::detect(), sequences: BTreeMap::new() }
    }

    /// The same memory, searched with another kernel.
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// The bytes in each address.
    pub fn address_len(&self) -> usize {
        self.address_len
    }

    /// Stores concatenated addresses as a sequence, in place of any that has this id.
    pub fn insert(&mut self, sequence: u64, addresses: &[u8]) -> Result<(), Error> {
        let (bytes, address_len) = (addresses.len(), self.address_len);
        if !(1..=Self::MAX_ADDRESS_LEN).contains(&address_len) {
            return Err(Error::AddressLen(address_len));
        }
        if bytes == 0 || !bytes.is_multiple_of(address_len) {
            return Err(Error::Ragged { bytes, address_len });
        }
        let mut lines = vec![CacheLine::zeroed(); bytes.div_ceil(size_of::<CacheLine>())];
        bytemuck::cast_slice_mut(&mut lines)[..bytes].copy_from_slice(addresses);
        self.sequences.insert(sequence, Sequence { lines: Arc::new(lines), bytes });
        Ok(())
    }

    /// Takes over the sequences of another memory, in place of any with their ids.
    pub fn merge(&mut self, other: Self) -> Result<(), Error> {
        if other.address_len != self.address_len {
            return Err(Error::Ragged { bytes: other.address_len, address_len: self.address_len });
        }
        self.sequences.extend(other.sequences);
        Ok(())
    }

    /// Forgets a sequence, if it is there.
    pub fn remove(&mut self, sequence: u64) {
        self.sequences.remove(&sequence);
    }

    /// A clone that holds just one sequence, and so keeps no other alive.
    pub fn only(&self, sequence: u64) -> Self {
        let kept = self.sequences.get(&sequence).map(|stored| (sequence, stored.clone()));
        Self { sequences: kept.into_iter().collect(), ..*self }
    }

    /// A sequence's addresses, concatenated. Clones of a memory give the very same slice.
    pub fn addresses(&self, sequence: u64) -> Option<&[u8]> {
        let Sequence { lines, bytes } = self.sequences.get(&sequence)?;
        Some(&bytemuck::cast_slice(lines)[..*bytes])
    }

    /// How many locations a sequence has: 0 if it is not there.
    pub fn locations(&self, sequence: u64) -> usize {
        self.sequences.get(&sequence).map_or(0, |stored| stored.bytes / self.address_len)
    }

    /// The ids of the sequences, in rising order.
    pub fn sequences(&self) -> impl Iterator<Item = u64> {
        self.sequences.keys().copied()
    }

    /// Checks that a query can be compared with this memory's addresses.
    pub fn check_query(&self, variants: &[&[u8]]) -> Result<(), Error> {
        let fits = |variant: &&[u8]| variant.len() == self.address_len;
        let well_formed = !variants.is_empty() && variants.iter().all(fits);
        well_formed.then_some(()).ok_or(Error::Query(self.address_len))
    }
}

impl fmt::Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Memory")
            .field("address_len", &self.address_len)
            .field("sequences", &self.sequences.len())
            .finish_non_exhaustive()
    }
}
