//! Text files as people save them. All text is decoded here.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8};

const MAX_MIB: u64 = 16;

/// Why a text file could not be used.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {}: {cause}", path.display())]
pub struct TextError {
    path: PathBuf,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("it is larger than {0} MiB")]
    TooLarge(u64),
    #[error("line {0} is neither UTF-8 nor UTF-16 with a byte-order mark; save the file as UTF-8")]
    Encoding(usize),
}

/// Reads UTF-8, or whatever a byte-order mark announces, with any kind of line end.
pub fn read(path: &Path) -> Result<String, TextError> {
    read_up_to(path, MAX_MIB)
}

/// Like [`read`], for a kind of file that machines write and that may be larger.
pub(crate) fn read_up_to(path: &Path, max_mib: u64) -> Result<String, TextError> {
    let text = load(path, max_mib).and_then(|bytes| decode(&bytes));
    text.map_err(|cause| TextError { path: path.to_owned(), cause })
}

/// Like [`read_up_to`], for a log of numbers whose comments may be in any code page. Their letters are lost.
pub(crate) fn read_numbers(path: &Path, max_mib: u64) -> Result<String, TextError> {
    let bytes = load(path, max_mib).map_err(|cause| TextError { path: path.to_owned(), cause })?;
    Ok(decode_leniently(&bytes).0)
}

/// A number with a decimal point or comma.
pub(crate) fn number(text: &str) -> Option<f64> {
    text.parse().or_else(|_| text.replace(',', ".").replace('\u{2212}', "-").parse()).ok()
}

/// The cells of a row of numbers, without their quotes, and without the empty ones at its end.
pub(crate) fn cells(row: &str, delimiter: char) -> Vec<&str> {
    let mut cells =
        Vec::from_iter(row.split(delimiter).map(|cell| cell.trim().trim_matches('"').trim()));
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// The number of the line that a byte is on, from 1.
pub fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1
}

fn load(path: &Path, max_mib: u64) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    File::open(path)?.take((max_mib << 20) + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > max_mib << 20 {
        return Err(Cause::TooLarge(max_mib));
    }
    Ok(bytes)
}

/// The text, and whether some bytes were not of its encoding.
fn decode_leniently(bytes: &[u8]) -> (String, bool) {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    (text.replace("\r\n", "\n").replace('\r', "\n"), malformed)
}

fn decode(bytes: &[u8]) -> Result<String, Cause> {
    let (text, malformed) = decode_leniently(bytes);
    let is_bad = |c: char| c == '\0' || (malformed && c == char::REPLACEMENT_CHARACTER);
    match text.lines().position(|line| line.contains(is_bad)) {
        Some(line) => Err(Cause::Encoding(line + 1)),
        None => Ok(text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_and_line_ends_make_no_difference() {
        let utf16: Vec<u8> = "\u{feff}é\r\nb".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in ["é\nb".as_bytes(), "\u{feff}é\rb".as_bytes(), &utf16] {
            assert_eq!(decode(bytes).unwrap(), "é\nb");
        }
    }

    #[test]
    fn a_code_page_is_refused_with_its_line() {
        assert!(matches!(decode(b"a\ncaf\xe9\n"), Err(Cause::Encoding(2))));
    }
}
