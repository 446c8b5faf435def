//! A route as a file, to keep or to take to another site.
//!
//! The sealed body is the messages of `Site.ExportRoute`, each after its length as a varint.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, ensure};
use formats::durable;
use formats::sealed::Seal;
use prost::Message;
use proto::v1::RoutePart;

/// Version 1 has only level pinhole cameras, and is read alike.
const SEAL: Seal = Seal { magic: *b"CICROUTE", version: 2 };
/// A route's 1 GiB of pictures, and room for the rest.
const MAX_BYTES: u64 = 1100 << 20;

pub(super) fn write(path: &Path, parts: &[RoutePart]) -> anyhow::Result<()> {
    let body: Vec<Vec<u8>> = parts.iter().map(Message::encode_length_delimited_to_vec).collect();
    durable::export(path, &SEAL.close(&body.concat()))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Returns at least one part.
pub(super) fn read(path: &Path) -> anyhow::Result<Vec<RoutePart>> {
    let parse = || {
        let mut file = Vec::new();
        File::open(path)?.take(MAX_BYTES).read_to_end(&mut file)?;
        let (mut body, mut parts) = (SEAL.open(&file)?, Vec::new());
        while !body.is_empty() {
            parts.push(RoutePart::decode_length_delimited(&mut body)?);
        }
        ensure!(!parts.is_empty(), "it holds no route");
        Ok(parts)
    };
    parse().with_context(|| format!("cannot read the route in {}", path.display()))
}
