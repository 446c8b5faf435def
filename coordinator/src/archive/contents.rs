//! A volume's file. Within its seal are its id, and then parts: each a length and a Zstandard frame. Both numbers are
//! little-endian, of 64 and 32 bits. The first part has the [`words`], and each other up to 64 missions as lines of JSON.

use std::io::{self, Read};
use std::ops::Range;

use dispatch::{Mission, VolumeId};
use formats::sealed::Seal;

use super::words::{self, Clue};

const SEAL: Seal = Seal { magic: *b"CICHSTRY", version: 1 };
/// Enough to compress well, and few enough that unpacking them for the sake of one takes no time to speak of.
const MISSIONS_PER_PART: usize = 64;
/// Far more than the largest missions come to.
const MAX_PART_BYTES: u64 = 256 << 20;

/// The file for some missions, which are in order.
pub(crate) fn encode(id: VolumeId, missions: &[Mission]) -> io::Result<Vec<u8>> {
    let (mut body, mut text) = (id.to_le_bytes().to_vec(), Vec::new());
    let mut add_part = |text: &mut Vec<u8>| {
        let frame = zstd::bulk::compress(&std::mem::take(text), zstd::DEFAULT_COMPRESSION_LEVEL)?;
        body.extend(u32::try_from(frame.len()).map_err(io::Error::other)?.to_le_bytes());
        body.extend(frame);
        io::Result::Ok(())
    };
    missions.iter().for_each(|mission| words::write(mission, &mut text));
    add_part(&mut text)?;
    for part in missions.chunks(MISSIONS_PER_PART) {
        for mission in part {
            serde_json::to_writer(&mut text, mission)?;
            text.push(b'\n');
        }
        add_part(&mut text)?;
    }
    Ok(SEAL.close(&body))
}

/// A volume whose checksum is right. Its errors complete the sentence "cannot read FILE: …".
pub(crate) struct Contents {
    body: Vec<u8>,
    parts: Vec<Range<usize>>,
}

impl Contents {
    pub(crate) fn open(id: VolumeId, file: impl AsRef<[u8]>) -> io::Result<Self> {
        let body = SEAL.open(file.as_ref()).map_err(io::Error::other)?;
        let mut rest = body
            .strip_prefix(&id.to_le_bytes())
            .ok_or_else(|| io::Error::other("it holds another volume"))?;
        let mut parts = Vec::new();
        while !rest.is_empty() {
            let (len, after) = rest.split_first_chunk().ok_or_else(malformed)?;
            rest = after.get(u32::from_le_bytes(*len) as usize..).ok_or_else(malformed)?;
            parts.push(body.len() - after.len()..body.len() - rest.len());
        }
        Ok(Self { body: body.to_vec(), parts })
    }

    /// The positions of the missions that have one clue of every list, in order.
    pub(crate) fn positions_with(&self, clues: &[Vec<Clue>]) -> io::Result<Vec<usize>> {
        Ok(words::positions_with(&self.unpack(0)?, clues))
    }

    /// The missions at some positions, each parsed only when it is asked for.
    pub(crate) fn at(
        &self,
        positions: impl IntoIterator<Item = usize>,
    ) -> impl Iterator<Item = io::Result<Mission>> {
        // Part 0 has no missions, so it stands for none.
        let (mut unpacked, mut text, mut ends) = (0, Vec::new(), Vec::new());
        positions.into_iter().map(move |position| {
            let (part, line) = (1 + position / MISSIONS_PER_PART, position % MISSIONS_PER_PART);
            if part != unpacked {
                (text, unpacked) = (self.unpack(part)?, part);
                ends = memchr::memchr_iter(b'\n', &text).collect();
            }
            let end = *ends.get(line).ok_or_else(malformed)?;
            let start = line.checked_sub(1).map_or(0, |before| ends[before]);
            Ok(serde_json::from_slice(&text[start..end])?)
        })
    }

    pub(crate) fn all(&self) -> io::Result<Vec<Mission>> {
        self.at(self.positions_with(&[])?).collect()
    }

    fn unpack(&self, part: usize) -> io::Result<Vec<u8>> {
        let frame = &self.body[self.parts.get(part).ok_or_else(malformed)?.clone()];
        let mut text = Vec::new();
        zstd::Decoder::with_buffer(frame)?.take(MAX_PART_BYTES).read_to_end(&mut text)?;
        Ok(text)
    }
}

fn malformed() -> io::Error {
    io::Error::other("it is damaged: a part of it is missing")
}
