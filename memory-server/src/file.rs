//! A view file: one route, in the layout that `docs/memory.md` describes.

use std::io;
use std::path::Path;

use formats::durable;
use formats::sealed::{BrokenSeal, Seal};
use model::{Camera, RouteId, TaughtRoute};
use prost::Message;
use proto::v1;
use tonic::Status;
use wire::FromWire;
use wire::route::PackedRoute;

use crate::route::EncodedRoute;

/// A new encoding does not change the version. Version 1 has only level pinhole cameras, and is read alike.
const SEAL: Seal = Seal { magic: *b"CICVIEWS", version: 2 };

/// Why a view file gives no route.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unusable {
    #[error("it is damaged: {0}")]
    Damaged(&'static str),
    #[error("it has format {0}, from a newer Cicerone; this one reads format {known}", known = SEAL.version)]
    Newer(u32),
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl Unusable {
    /// For a caller that has asked for what is in some file.
    pub(crate) fn status(&self, file: impl std::fmt::Display) -> Status {
        let message = format!("cannot read {file}: {self}");
        match self {
            Self::Damaged(_) => Status::data_loss(message),
            Self::Newer(_) => Status::failed_precondition(message),
            Self::Io(_) => Status::internal(message),
        }
    }
}

/// The route in the file at `path`, which must be the one with this id.
pub(crate) fn read(path: &Path, id: RouteId) -> Result<EncodedRoute, Unusable> {
    parse(&std::fs::read(path)?, id)
}

/// Replaces the file at `path` whole, and returns once that is on disk.
pub(crate) fn write(path: &Path, route: &EncodedRoute) -> io::Result<()> {
    durable::write(path, &serialise(route))
}

pub(crate) fn serialise(route: &EncodedRoute) -> Vec<u8> {
    let body = v1::StoredViews {
        header: Some(route.packed.header()),
        views: route.packed.views.clone(),
        encoding_version: route.encoding_version,
        encodings: route.encodings.clone(),
    };
    SEAL.close(&body.encode_to_vec())
}

pub(crate) fn parse(bytes: &[u8], id: RouteId) -> Result<EncodedRoute, Unusable> {
    let v1::StoredViews { header, views, encoding_version, encodings } =
        Message::decode(SEAL.open(bytes)?)
            .map_err(|_| Unusable::Damaged("its body is malformed"))?;
    let header = header
        .filter(|header| header.route_id.parse() == Ok(id))
        .ok_or(Unusable::Damaged("it does not hold the route that it is named for"))?;
    let camera = Camera::required(header.camera, "camera")
        .map_err(|_| Unusable::Damaged("its camera is impossible"))?;
    TaughtRoute::check_view_count(views.len())
        .map_err(|_| Unusable::Damaged("it has an impossible number of views"))?;
    Ok(EncodedRoute {
        packed: PackedRoute { id, camera, views, panorama: header.panorama },
        encoding_version,
        encodings,
    })
}

impl From<BrokenSeal> for Unusable {
    fn from(broken: BrokenSeal) -> Self {
        match broken {
            BrokenSeal::OtherKind => Self::Damaged("it is not a view file"),
            BrokenSeal::Damaged => Self::Damaged("its checksum does not match"),
            BrokenSeal::Newer(version) => Self::Newer(version),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus as Random;
    use rand::{RngExt, SeedableRng};

    use super::*;

    const ID: RouteId = RouteId(7);

    fn route() -> EncodedRoute {
        let camera = Camera::ideal(1.0, 0.5, Default::default());
        let views = vec![v1::View { picture: vec![1, 2, 3], ..Default::default() }; 2];
        let packed = PackedRoute { id: ID, camera, panorama: views.clone(), views };
        EncodedRoute { packed, encoding_version: 9, encodings: vec![4, 5] }
    }

    #[test]
    fn a_route_comes_back_unchanged_but_only_under_its_own_id() {
        assert_eq!(parse(&serialise(&route()), ID).unwrap(), route());
        assert!(matches!(parse(&serialise(&route()), RouteId(8)), Err(Unusable::Damaged(_))));
    }

    #[test]
    fn any_body_under_a_right_checksum_is_refused_or_reads_back() {
        let (whole, mut accepted) = (serialise(&route()), 0);
        for mut random in (0..5000).map(Random::seed_from_u64) {
            let mut body = SEAL.open(&whole).unwrap().to_vec();
            let at = random.random_range(0..body.len());
            body[at] = random.random();
            let Ok(found) = parse(&SEAL.close(&body), ID) else { continue };
            assert!(found.packed.camera.check().is_ok() && found.summary().length_m.is_finite());
            assert_eq!(parse(&serialise(&found), ID).unwrap(), found);
            accepted += 1;
        }
        assert!(accepted > 100);
    }

    #[test]
    fn every_flipped_bit_and_every_cut_is_noticed() {
        let whole = serialise(&route());
        for bit in 0..whole.len() * 8 {
            let mut bytes = whole.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(parse(&bytes, ID).is_err(), "bit {bit}");
        }
        for len in 0..whole.len() {
            assert!(matches!(parse(&whole[..len], ID), Err(Unusable::Damaged(_))), "{len} bytes");
        }
    }
}
