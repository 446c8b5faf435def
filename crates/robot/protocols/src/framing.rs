//! Finding frames in a stream of bytes that may be split anywhere, and damaged.

/// What is at the start of some bytes.
pub(crate) enum Start {
    /// More must come to tell. The protocol's longest frame bounds how much.
    Incomplete,
    /// This many bytes that begin no frame.
    Noise(usize),
    /// A frame of this length.
    Frame(usize),
}

impl Start {
    /// For frames that begin with `mark`, and whose first `head_len` bytes give their length.
    pub(crate) fn marked(
        bytes: &[u8],
        mark: &[u8],
        head_len: usize,
        length: impl FnOnce(&[u8]) -> usize,
        is_sound: impl FnOnce(&[u8]) -> bool,
    ) -> Self {
        if bytes.iter().zip(mark).any(|(byte, wanted)| byte != wanted) {
            return Self::Noise(1);
        }
        match bytes.get(..head_len).and_then(|head| bytes.get(..length(head))) {
            Some(frame) if is_sound(frame) => Self::Frame(frame.len()),
            Some(_) => Self::Noise(1),
            None => Self::Incomplete,
        }
    }

    /// For lines of text that end in LF.
    pub(crate) fn line(bytes: &[u8], max_len: usize) -> Self {
        match memchr::memchr(b'\n', bytes) {
            Some(end) if end < max_len => Self::Frame(end + 1),
            _ if bytes.len() > max_len => Self::Noise(1),
            _ => Self::Incomplete,
        }
    }
}

/// The bytes that have come and are not yet a frame.
#[derive(Debug, Default)]
pub(crate) struct Inbox {
    bytes: Vec<u8>,
    used: usize,
}

impl Inbox {
    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.bytes.drain(..std::mem::take(&mut self.used));
        self.bytes.extend(bytes);
    }

    pub(crate) fn clear(&mut self) {
        *self = Self::default();
    }

    /// The next frame. `start` never gets an empty slice.
    pub(crate) fn next(&mut self, mut start: impl FnMut(&[u8]) -> Start) -> Option<Vec<u8>> {
        while let rest @ [_, ..] = &self.bytes[self.used..] {
            match start(rest) {
                Start::Incomplete => break,
                Start::Noise(len) => self.used += len,
                Start::Frame(len) => {
                    self.used += len;
                    return Some(rest[..len].to_vec());
                }
            }
        }
        None
    }
}

/// The little-endian number at an offset.
pub(crate) fn u16_at(bytes: &[u8], offset: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(offset..)?.first_chunk()?))
}

/// The sum of some bytes, modulo 256.
pub(crate) fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}
