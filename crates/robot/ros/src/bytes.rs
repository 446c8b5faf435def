//! Messages as bytes. ROS 1 packs fields end to end. ROS 2 uses CDR, which aligns each number to its
//! size, and ends each string with a NUL.

/// The four bytes that open a message in little-endian CDR.
const CDR_HEADER: [u8; 4] = [0, 1, 0, 0];

/// How a message was serialised.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Dialect {
    Ros1,
    Ros2,
}

/// A place in a message.
#[derive(Debug)]
pub struct Reader<'a> {
    bytes: &'a [u8],
    at: usize,
    pub(crate) dialect: Dialect,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(bytes: &'a [u8], dialect: Dialect) -> Option<Self> {
        let bytes = match dialect {
            Dialect::Ros1 => bytes,
            Dialect::Ros2 => bytes.strip_prefix(&CDR_HEADER[..2])?.get(2..)?,
        };
        Some(Self { bytes, at: 0, dialect })
    }

    pub(crate) fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        let taken = self.bytes.get(self.at..)?.get(..len)?;
        self.at += len;
        Some(taken)
    }

    pub(crate) fn number<const SIZE: usize>(&mut self) -> Option<[u8; SIZE]> {
        if self.dialect == Dialect::Ros2 {
            self.at = self.at.next_multiple_of(SIZE);
        }
        self.take(SIZE)?.try_into().ok()
    }

    /// The count before a string or a list.
    pub(crate) fn count(&mut self) -> Option<usize> {
        self.number().map(|bytes| u32::from_le_bytes(bytes) as usize)
    }
}

/// A message in CDR, so far.
#[derive(Debug, Default)]
pub struct Writer(pub(crate) Vec<u8>);

impl Writer {
    pub(crate) fn number<const SIZE: usize>(&mut self, bytes: [u8; SIZE]) {
        self.0.resize(self.0.len().next_multiple_of(SIZE), 0);
        self.0.extend(bytes);
    }

    pub(crate) fn count(&mut self, count: usize) {
        self.number((count as u32).to_le_bytes());
    }

    pub(crate) fn finish(self) -> Vec<u8> {
        [&CDR_HEADER[..], &self.0].concat()
    }
}
