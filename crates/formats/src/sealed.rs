//! The envelope of Cicerone's own binary files: eight bytes that say what kind it is, a version, the
//! body, and a CRC-32 of all that. Both numbers are 32 bits, little-endian.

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
    /// They begin differently.
    #[error("it is another kind of file")]
    OtherKind,
    /// They were cut short or changed.
    #[error("it is damaged: its checksum is wrong")]
    Damaged,
    /// Their version is unknown.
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
        let rest = file.strip_prefix(&self.magic).ok_or(BrokenSeal::OtherKind)?;
        let (version, rest) = rest.split_first_chunk().ok_or(BrokenSeal::Damaged)?;
        // A newer format may not end in this checksum.
        if u32::from_le_bytes(*version) > self.version {
            return Err(BrokenSeal::Newer(u32::from_le_bytes(*version)));
        }
        let (body, checksum) = rest.split_last_chunk::<4>().ok_or(BrokenSeal::Damaged)?;
        let is_whole =
            crc32fast::hash(&file[..file.len() - checksum.len()]).to_le_bytes() == *checksum;
        is_whole.then_some(body).ok_or(BrokenSeal::Damaged)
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
        for at in 0..file.len() {
            let mut changed = file.clone();
            changed[at] ^= 1;
            assert!(SEAL.open(&changed).is_err() && SEAL.open(&file[..at]).is_err(), "byte {at}");
        }
    }

    #[test]
    fn a_newer_version_is_not_taken_for_damage() {
        assert_eq!(SEAL.open(&Seal { version: 2, ..SEAL }.close(b"")), Err(BrokenSeal::Newer(2)));
    }
}
