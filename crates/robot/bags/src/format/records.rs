//! Cutting a stream into records that give their own length, and finding the next one after damage.

use std::io::{self, Read};
use std::marker::PhantomData;

use super::MAX_RECORD_LEN;

/// While a record is searched for, a longer one is taken for chance.
const MAX_FOUND_LEN: u64 = 32 << 20;
const READ_LEN: usize = 1 << 16;

/// How the records of a format start.
pub(crate) trait Framing {
    /// The most that it takes to know a record's length.
    const HEAD_LEN: usize;

    /// The length of the record that some bytes start with, if they could start one.
    fn length(bytes: &[u8]) -> Option<u64>;

    /// Whether such a record is of a kind that reading may resume at.
    fn is_landmark(bytes: &[u8]) -> bool;
}

/// The next stretch of a stream.
pub(super) enum Stretch<'a> {
    Record(&'a [u8]),
    /// A record that the next one begins within, since it overstates its length.
    Overstated(&'a [u8]),
    /// A record that the stream ends within.
    Unfinished(&'a [u8]),
    /// Bytes that are no record, or one that claims this many bytes.
    Noise(Option<u64>),
}

pub(super) struct Records<R, F> {
    source: Option<R>,
    /// Why the source ended early, if it did.
    pub(super) failure: Option<io::Error>,
    buffer: Vec<u8>,
    used: usize,
    framing: PhantomData<F>,
}

impl<F: Framing> Records<io::Empty, F> {
    pub(super) fn within(chunk: Vec<u8>) -> Self {
        Self { source: None, failure: None, buffer: chunk, used: 0, framing: PhantomData }
    }
}

impl<R: Read, F: Framing> Records<R, F> {
    pub(super) fn new(source: R) -> Self {
        Self {
            source: Some(source),
            failure: None,
            buffer: Vec::new(),
            used: 0,
            framing: PhantomData,
        }
    }

    /// The bytes from an offset on, of which there are at least `len` unless the stream ends. Memory grows only as
    /// they come.
    fn peek(&mut self, offset: usize, len: usize) -> &[u8] {
        while let Some(source) = &mut self.source
            && self.buffer.len() - self.used < offset + len
        {
            if self.used >= self.buffer.len() / 2 {
                self.buffer.drain(..std::mem::take(&mut self.used));
            }
            let lacking = offset + len - (self.buffer.len() - self.used);
            let wanted = lacking.min(self.buffer.len()).max(READ_LEN);
            let read = (self.buffer.try_reserve_exact(wanted).map_err(io::Error::from))
                .and_then(|()| source.take(wanted as u64).read_to_end(&mut self.buffer));
            if !matches!(read, Ok(1..)) {
                (self.source, self.failure) = (None, read.err());
            }
        }
        self.buffer.get(self.used + offset..).unwrap_or_default()
    }

    fn length_at(&mut self, offset: usize) -> Option<u64> {
        F::length(self.peek(offset, F::HEAD_LEN))
    }

    /// Whether a record starts there, or the stream ends just there.
    fn is_boundary(&mut self, offset: usize) -> bool {
        let is_end = |records: &mut Self| records.peek(offset - 1, 2).len() == 1;
        self.length_at(offset).is_some_and(|len| len <= MAX_RECORD_LEN) || is_end(self)
    }

    /// One likely start proves little among random bytes, so the next must fit too.
    fn can_resume_at(&mut self, offset: usize) -> bool {
        let Some(len @ ..=MAX_FOUND_LEN) = self.length_at(offset) else { return false };
        F::is_landmark(self.peek(offset, F::HEAD_LEN)) && self.is_boundary(offset + len as usize)
    }

    fn take(&mut self, len: usize) -> &[u8] {
        self.used += len;
        &self.buffer[self.used - len..self.used]
    }

    pub(super) fn next(&mut self) -> Option<Stretch<'_>> {
        let is_short = self.peek(0, F::HEAD_LEN).len() < F::HEAD_LEN;
        self.peek(0, 1).first()?;
        let len = match self.length_at(0) {
            Some(len @ ..=MAX_RECORD_LEN) => len as usize,
            claimed => {
                self.used += 1;
                while !self.peek(0, 1).is_empty() && !self.can_resume_at(0) {
                    self.used += 1;
                }
                let is_stub = is_short && claimed.is_none() && self.peek(0, 1).is_empty();
                return Some(if is_stub {
                    Stretch::Unfinished(&[])
                } else {
                    Stretch::Noise(claimed)
                });
            }
        };
        if self.is_boundary(len) {
            return Some(Stretch::Record(self.take(len)));
        }
        // Either this length is wrong, or what follows is damaged, or the stream ends.
        let there = self.peek(0, len).len().min(len);
        Some(match (1..there).find(|offset| self.can_resume_at(*offset)) {
            Some(next) => Stretch::Overstated(self.take(next)),
            None if there < len => Stretch::Unfinished(self.take(there)),
            None => Stretch::Record(self.take(len)),
        })
    }
}
