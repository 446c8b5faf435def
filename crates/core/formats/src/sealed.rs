//! The envelope of Cicerone's own binary files: eight bytes that say what kind it is, a version, the
//! body, and a CRC-32 of all that. Both numbers are 32 bits, little-endian.

use std::io::{self, Read, Seek, SeekFrom, Write};

const HEAD_LEN: u64 = 12;
const CHECKSUM_LEN: u64 = 4;

/// One kind of file, at the newest version that this build knows.
#[derive(Debug, Clone, Copy)]
pub struct Seal {
    /// What every such file begins with.
    pub magic: [u8; 8],
    /// The version that is written.
    pub version: u32,
}

/// Why some bytes are not a whole file of their kind.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BrokenSeal {
    /// The bytes do not begin with this kind's magic number.
    #[error("it is another kind of file")]
    OtherKind,
    /// The file was cut short or changed.
    #[error("it is damaged: its checksum is wrong")]
    Damaged,
    /// The file's version is unknown to this build.
    #[error("it has format {0}, which only a newer Cicerone can read")]
    Newer(u32),
}

impl Seal {
    /// A file with this body.
    pub fn close(self, body: &[u8]) -> Vec<u8> {
        let mut file = [&self.magic[..], &self.version.to_le_bytes(), body].concat();
        file.extend(crc32fast::hash(&file).to_le_bytes());
        file
    }

    /// The body of a file.
    pub fn open(self, file: &[u8]) -> Result<&[u8], BrokenSeal> {
        let rest = self.after_head(file).map_err(|broken| match broken {
            BrokenSeal::Newer(version) if self.has_flipped_bit(file, version) => {
                BrokenSeal::Damaged
            }
            broken => broken,
        })?;
        let (body, checksum) = rest.split_last_chunk::<4>().ok_or(BrokenSeal::Damaged)?;
        let is_whole =
            crc32fast::hash(&file[..file.len() - checksum.len()]).to_le_bytes() == *checksum;
        is_whole.then_some(body).ok_or(BrokenSeal::Damaged)
    }

    /// [`Self::close`], for a body that comes in pieces.
    pub fn writer<W: Write>(self, file: W) -> io::Result<Sealing<W>> {
        let mut sealing = Sealing { file, checksum: crc32fast::Hasher::new() };
        sealing.write_all(&[&self.magic[..], &self.version.to_le_bytes()].concat())?;
        Ok(sealing)
    }

    /// [`Self::open`], for a file that may not fit in memory. It is read through once to check it.
    pub fn reader<R: Read + Seek>(self, mut file: R) -> io::Result<io::Take<R>> {
        let (mut head, mut stored) = (Vec::new(), Vec::new());
        file.by_ref().take(HEAD_LEN).read_to_end(&mut head)?;
        self.after_head(&head).map_err(io::Error::other)?;
        let body_len = file.seek(SeekFrom::End(0))?.saturating_sub(HEAD_LEN + CHECKSUM_LEN);
        file.rewind()?;
        let mut sum = Sealing { file: io::sink(), checksum: crc32fast::Hasher::new() };
        io::copy(&mut file.by_ref().take(HEAD_LEN + body_len), &mut sum)?;
        file.read_to_end(&mut stored)?;
        if stored != sum.checksum.finalize().to_le_bytes() {
            return Err(io::Error::other(BrokenSeal::Damaged));
        }
        file.seek(SeekFrom::Start(HEAD_LEN))?;
        Ok(file.take(body_len))
    }

    /// Whether a file that claims a version would be whole with a known one that differs in a single bit.
    fn has_flipped_bit(self, file: &[u8], claimed: u32) -> bool {
        let body = file.get(HEAD_LEN as usize..file.len().saturating_sub(CHECKSUM_LEN as usize));
        let mut near = (1..=self.version).filter(|known| (known ^ claimed).is_power_of_two());
        body.is_some_and(|body| {
            near.any(|version| {
                Self { version, ..self }.close(body)[HEAD_LEN as usize..]
                    == file[HEAD_LEN as usize..]
            })
        })
    }

    /// A newer format may not end in this checksum, so the version is looked at first.
    fn after_head(self, file: &[u8]) -> Result<&[u8], BrokenSeal> {
        let rest = file.strip_prefix(&self.magic).ok_or(BrokenSeal::OtherKind)?;
        match rest.split_first_chunk().map(|(version, rest)| (u32::from_le_bytes(*version), rest)) {
            Some((version, _)) if version > self.version => Err(BrokenSeal::Newer(version)),
            known => known.map(|(_, rest)| rest).ok_or(BrokenSeal::Damaged),
        }
    }
}

/// A file whose body is being written.
#[derive(Debug)]
pub struct Sealing<W> {
    file: W,
    checksum: crc32fast::Hasher,
}

impl<W: Write> Sealing<W> {
    /// Ends it with its checksum.
    pub fn close(mut self) -> io::Result<W> {
        self.file.write_all(&self.checksum.finalize().to_le_bytes())?;
        Ok(self.file)
    }
}

impl<W: Write> Write for Sealing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).inspect(|len| self.checksum.update(&bytes[..*len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SEAL: Seal = Seal { magic: *b"CICTESTS", version: 1 };

    #[test]
    fn no_cut_or_changed_byte_goes_unnoticed() {
        let file = SEAL.close(b"body");
        assert_eq!(SEAL.open(&file), Ok(&b"body"[..]));
        let read = |file: &[u8]| io::read_to_string(SEAL.reader(io::Cursor::new(file))?);
        let mut writer = SEAL.writer(Vec::new()).unwrap();
        writer.write_all(b"body").unwrap();
        assert_eq!((&writer.close().unwrap(), read(&file).unwrap().as_str()), (&file, "body"));
        for at in 0..file.len() {
            let mut changed = file.clone();
            changed[at] ^= 1;
            assert!(SEAL.open(&changed).is_err() && SEAL.open(&file[..at]).is_err(), "byte {at}");
            assert!(read(&changed).is_err() && read(&file[..at]).is_err(), "byte {at}");
        }
    }

    #[test]
    fn a_flipped_bit_is_not_taken_for_a_newer_version() {
        let mut file = SEAL.close(b"body");
        file[8] ^= 2;
        assert_eq!(SEAL.open(&file), Err(BrokenSeal::Damaged));
    }

    #[test]
    fn a_newer_version_is_not_taken_for_damage() {
        assert_eq!(SEAL.open(&Seal { version: 2, ..SEAL }.close(b"")), Err(BrokenSeal::Newer(2)));
    }
}
