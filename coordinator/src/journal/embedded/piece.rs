//! An entry's pieces, as sled's keys and values.
//!
//! A key is the big-endian numbers of the entry and the piece. A value repeats its key, and has a mark and a
//! checksum, so that a salvage can find it among the bytes of a log that sled can no longer read. In
//! format 1 it is the bare text.

/// No text holds the first of these bytes.
const MARK: &[u8] = b"\xffCIC";
/// sled never syncs the files to which it moves large pages, and a page holds up to 16 values.
const TEXT_BYTES: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Piece<'a> {
    pub(super) entry: u64,
    pub(super) index: u32,
    /// How many pieces the entry has.
    pub(super) count: u32,
    pub(super) text: &'a [u8],
}

/// The keys and values for an entry.
pub(super) fn split(entry: u64, json: &[u8]) -> impl Iterator<Item = (Vec<u8>, Vec<u8>)> {
    let count = json.len().div_ceil(TEXT_BYTES) as u32;
    (0u32..).zip(json.chunks(TEXT_BYTES)).map(move |(index, text)| {
        let key = [&entry.to_be_bytes()[..], &index.to_be_bytes()].concat();
        let len = (text.len() as u16).to_be_bytes();
        let mut value = [MARK, &key, &count.to_be_bytes(), &len, text].concat();
        value.extend(crc32fast::hash(&value).to_be_bytes());
        (key, value)
    })
}

/// The number of the entry that a key belongs to.
pub(super) fn entry_of(key: &[u8]) -> Option<u64> {
    key.first_chunk().map(|number| u64::from_be_bytes(*number))
}

/// The text in a value of either format, unless that is damaged.
pub(super) fn text_of(value: &[u8]) -> Option<&[u8]> {
    if value.starts_with(MARK) { parse(value).map(|piece| piece.text) } else { Some(value) }
}

/// Every whole piece among some bytes.
pub(super) fn find_all(bytes: &[u8]) -> impl Iterator<Item = Piece<'_>> {
    memchr::memmem::find_iter(bytes, MARK).filter_map(|at| parse(&bytes[at..]))
}

fn parse(bytes: &[u8]) -> Option<Piece<'_>> {
    let (entry, rest) = bytes.strip_prefix(MARK)?.split_first_chunk()?;
    let (index, rest) = rest.split_first_chunk()?;
    let (count, rest) = rest.split_first_chunk()?;
    let (len, rest) = rest.split_first_chunk()?;
    let (text, rest) = rest.split_at_checked(u16::from_be_bytes(*len).into())?;
    let checksum = crc32fast::hash(&bytes[..bytes.len() - rest.len()]);
    let [index, count] = [index, count].map(|number| u32::from_be_bytes(*number));
    let piece = Piece { entry: u64::from_be_bytes(*entry), index, count, text };
    rest.starts_with(&checksum.to_be_bytes()).then_some(piece)
}
