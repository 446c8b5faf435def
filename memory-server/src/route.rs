//! A route together with the encodings of its pictures.

use geometry::Pose;
use proto::v1;
use rayon::prelude::*;
use tonic::Status;
use vision::Encoding;
use wire::FromWire;
use wire::route::{PackedRoute, unpack_view};

/// A route whose views have all been checked and encoded.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct EncodedRoute {
    /// The route as it was received.
    pub(crate) packed: PackedRoute,
    pub(crate) encoding_version: u32,
    /// One encoding for each view, concatenated.
    pub(crate) encodings: Vec<u8>,
}

impl EncodedRoute {
    /// Checks and encodes each view, or names the first bad one. Keeps no picture decoded.
    pub(crate) fn encode(packed: PackedRoute) -> Result<Self, Status> {
        let mut encodings = vec![0; packed.views.len() * Encoding::BYTES];
        let encode_view = |(index, (view, encoding)): (usize, (&v1::View, &mut [u8]))| {
            let picture = unpack_view(index, view)?.picture;
            encoding.copy_from_slice(Encoding::of_camera(&picture, &packed.camera).as_bytes());
            Ok(())
        };
        let views = packed.views.par_iter().zip(encodings.par_chunks_mut(Encoding::BYTES));
        let refusal = views.enumerate().map(encode_view).find_map_first(Result::err);
        refusal.map_or(Ok(Self { packed, encoding_version: Encoding::VERSION, encodings }), Err)
    }

    /// Whether the encodings can be compared with the queries that this program makes.
    pub(crate) fn is_current(&self) -> bool {
        self.encoding_version == Encoding::VERSION
            && self.encodings.len() == self.packed.views.len() * Encoding::BYTES
    }

    /// What a listing says about the route.
    pub(crate) fn summary(&self) -> v1::StoredRoute {
        let PackedRoute { id, views, .. } = &self.packed;
        let poses: Vec<_> =
            views.iter().flat_map(|view| Pose::required(view.pose, "pose")).collect();
        v1::StoredRoute {
            route_id: id.to_string(),
            view_count: views.len() as u32,
            length_m: poses.array_windows().map(|[a, b]| a.distance(*b)).sum(),
        }
    }
}
