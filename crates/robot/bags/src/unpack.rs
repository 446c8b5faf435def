//! Compressed files, chunks and messages.

use std::io::{self, BufRead, Read};

/// A way to compress.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Compression {
    Zstd,
    Gzip,
    Bzip2,
    Lz4,
}

impl Compression {
    /// That of some bytes, by how they start.
    pub(crate) fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', ..] => Some(Self::Bzip2),
            [0x04, 0x22, 0x4d, 0x18, ..] => Some(Self::Lz4),
            _ => None,
        }
    }

    /// By the name that a chunk gives it.
    pub(crate) fn named(name: &[u8]) -> Result<Option<Self>, String> {
        match name {
            b"" | b"none" => Ok(None),
            b"zstd" => Ok(Some(Self::Zstd)),
            b"bz2" => Ok(Some(Self::Bzip2)),
            b"lz4" => Ok(Some(Self::Lz4)),
            _ => Err(format!(
                "a chunk has the unknown compression \"{}\"",
                name[..name.len().min(20)].escape_ascii()
            )),
        }
    }

    pub(crate) fn decoder<'a>(self, packed: impl BufRead + 'a) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::Zstd => Box::new(zstd::Decoder::with_buffer(packed)?),
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Self::Lz4 => Box::new(lz4::Decoder::new(packed)?),
        })
    }

    /// Adds at most `max_len` bytes to `into`, and one more if there are more. What came before an error stays there.
    pub(crate) fn unpack(
        self,
        packed: &[u8],
        max_len: u64,
        into: &mut Vec<u8>,
    ) -> io::Result<usize> {
        self.decoder(packed)?.take(max_len + 1).read_to_end(into)
    }
}
