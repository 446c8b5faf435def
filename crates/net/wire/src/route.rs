//! Taught routes as streams of chunks.

use geometry::{Pose, Twist};
use model::{Camera, FreeRoom, LensOffset, Look, Picture, RouteId, TaughtRoute, View};
use proto::v1;
use tokio_stream::{Stream, StreamExt};
use tonic::Status;

use crate::convert::{FromWire, ToWire, parse};

/// Pictures are added to a chunk up to this size, well below gRPC's 4 MiB a message.
const CHUNK_BYTES: usize = 1 << 20;
/// The most picture data in one route.
const MAX_ROUTE_BYTES: usize = 1 << 30;

/// A whole route whose pictures are still compressed.
#[derive(Debug, Clone, PartialEq)]
pub struct PackedRoute {
    /// Which teaching this is.
    pub id: RouteId,
    /// The camera that took the pictures.
    pub camera: Camera,
    /// The views, not yet checked: [`unpack_view`] does that.
    pub views: Vec<v1::View>,
    /// The views from all round its start.
    pub panorama: Vec<v1::View>,
}

impl PackedRoute {
    /// Compresses a route's pictures.
    pub fn pack(route: &TaughtRoute) -> Result<Self, Status> {
        let views = route.views.iter().map(pack_view).collect::<Result<_, _>>()?;
        let panorama = route.panorama.iter().map(pack_view).collect::<Result<_, _>>()?;
        Ok(Self { id: route.id, camera: route.camera, views, panorama })
    }

    /// Checks and decodes every view.
    pub fn unpack(&self) -> Result<TaughtRoute, Status> {
        let unpack = |views: &[v1::View]| {
            views
                .iter()
                .enumerate()
                .map(|(index, view)| unpack_view(index, view))
                .collect::<Result<_, _>>()
        };
        let panorama = unpack(&self.panorama)
            .map_err(|why| Status::invalid_argument(format!("the panorama's {}", why.message())))?;
        Ok(TaughtRoute { id: self.id, camera: self.camera, views: unpack(&self.views)?, panorama })
    }

    /// Compresses a look's pictures.
    pub fn pack_look(look: &Look) -> Result<Self, Status> {
        let mut packed = Self::pack(&look.pass)?;
        for (view, offset) in packed.views.iter_mut().zip(&look.offsets) {
            view.offset = Some(offset.to_wire());
        }
        Ok(packed)
    }

    /// Checks and decodes every view of a look.
    pub fn unpack_look(&self) -> Result<Look, Status> {
        let offsets = self.views.iter().map(|view| LensOffset::required(view.offset, "offset"));
        Ok(Look { offsets: offsets.collect::<Result<_, _>>()?, pass: self.unpack()? })
    }

    /// The room that its pictures take.
    pub fn picture_bytes(&self) -> u64 {
        self.views.iter().chain(&self.panorama).map(|view| view.picture.len() as u64).sum()
    }

    /// The header that opens the route's stream.
    pub fn header(&self) -> v1::RouteHeader {
        v1::RouteHeader {
            route_id: self.id.to_string(),
            camera: Some(self.camera.to_wire()),
            view_count: self.views.len() as u32,
            panorama: self.panorama.clone(),
        }
    }

    /// The route as messages to send.
    pub fn into_chunks(self) -> Vec<v1::RouteChunk> {
        let mut chunks = Vec::new();
        let mut chunk = v1::RouteChunk { header: Some(self.header()), views: Vec::new() };
        let mut bytes: usize = self.panorama.iter().map(|view| view.picture.len()).sum();
        for view in self.views {
            if bytes + view.picture.len() > CHUNK_BYTES {
                chunks.push(std::mem::take(&mut chunk));
                bytes = 0;
            }
            bytes += view.picture.len();
            chunk.views.push(view);
        }
        chunks.push(chunk);
        chunks
    }

    /// [`Self::receive`], for chunks that are all at hand.
    pub fn from_chunks(chunks: Vec<v1::RouteChunk>) -> Result<Self, Status> {
        let received = Self::receive(futures_util::stream::iter(chunks.into_iter().map(Ok)));
        futures_util::FutureExt::now_or_never(received)
            .unwrap_or_else(|| Err(Status::internal("a list made us wait")))
    }

    /// Collects a route, and refuses one that is cut short or too large.
    pub async fn receive(
        mut chunks: impl Stream<Item = Result<v1::RouteChunk, Status>> + Unpin,
    ) -> Result<Self, Status> {
        let first = chunks.try_next().await?.unwrap_or_default();
        let header = first.header.ok_or_else(|| Status::invalid_argument("header is missing"))?;
        let id = parse(&header.route_id, "route_id")?;
        let camera = Camera::required(header.camera, "camera")?;
        let expected = header.view_count as usize;
        TaughtRoute::check_view_count(expected)
            .map_err(|error| Status::invalid_argument(error.to_string()))?;

        if header.panorama.len() > TaughtRoute::MAX_PANORAMA {
            return Err(Status::invalid_argument(format!(
                "a panorama has at most {} views",
                TaughtRoute::MAX_PANORAMA
            )));
        }

        let picture_bytes =
            |views: &[v1::View]| views.iter().map(|v| v.picture.len()).sum::<usize>();
        let mut views = first.views;
        let mut bytes = picture_bytes(&views);
        while views.len() <= expected
            && let Some(chunk) = chunks.try_next().await?
        {
            bytes += picture_bytes(&chunk.views);
            if bytes > MAX_ROUTE_BYTES {
                return Err(Status::resource_exhausted("a route has at most 1 GiB of pictures"));
            }
            views.extend(chunk.views);
        }
        if views.len() != expected {
            let problem =
                format!("the header announced {expected} views, but {} came", views.len());
            return Err(Status::invalid_argument(problem));
        }
        Ok(Self { id, camera, views, panorama: header.panorama })
    }
}

/// The matches of an answer, for a caller that would rather ask again than miss one.
pub fn whole(answer: v1::LocaliseResponse) -> Result<Vec<v1::Match>, Status> {
    match answer.missing_route_ids.len() {
        0 => Ok(answer.matches),
        count => Err(Status::unavailable(format!(
            "no server that answers holds {count} of the routes just now"
        ))),
    }
}

/// A picture as the bytes of a message.
pub fn pack_picture(picture: &Picture) -> Result<Vec<u8>, Status> {
    formats::picture::to_png(picture)
        .map_err(|error| Status::invalid_argument(format!("cannot encode a picture: {error}")))
}

/// The picture in the bytes of a message.
pub fn unpack_picture(file: &[u8]) -> Result<Picture, Status> {
    formats::picture::decode(file, View::MAX_SIDE_PX).map_err(|error| {
        let limit = View::MAX_SIDE_PX;
        let wanted = format!("a PNG or JPEG file of at most {limit} pixels a side");
        Status::invalid_argument(format!("the picture is not {wanted}: {error}"))
    })
}

fn pack_view(view: &View) -> Result<v1::View, Status> {
    Ok(v1::View {
        picture: pack_picture(&view.picture)?,
        pose: Some(view.pose.to_wire()),
        motion: Some(view.motion.to_wire()),
        room_m: if view.room == FreeRoom::default() { Vec::new() } else { view.room.0.to_vec() },
        on_map: view.on_map.as_ref().map(ToWire::to_wire),
        offset: None,
    })
}

/// Checks and decodes the view with this index in its route.
pub fn unpack_view(index: usize, view: &v1::View) -> Result<View, Status> {
    let unpack = || -> Result<View, Status> {
        Ok(View {
            picture: unpack_picture(&view.picture)?,
            pose: Pose::required(view.pose, "pose")?,
            motion: Twist::optional(view.motion)?.unwrap_or_default(),
            room: unpack_room(&view.room_m)?,
            on_map: Pose::optional(view.on_map)?,
        })
    };
    unpack().map_err(|why| Status::invalid_argument(format!("view {index}: {}", why.message())))
}

pub(crate) fn unpack_room(room_m: &[f32]) -> Result<FreeRoom, Status> {
    match room_m.try_into() {
        _ if room_m.is_empty() => Ok(FreeRoom::default()),
        Ok(sectors) if room_m.iter().all(|m| m.is_finite() && *m >= 0.0) => Ok(FreeRoom(sectors)),
        _ => Err(Status::invalid_argument("room_m holds no distances, or 36 finite ones")),
    }
}

/// Whether a memory server's refusal to send a route means that its file is missing or cannot be used.
pub fn is_lost(refusal: &Status) -> bool {
    use tonic::Code::{DataLoss, FailedPrecondition, NotFound};
    matches!(refusal.code(), NotFound | DataLoss | FailedPrecondition)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn route() -> TaughtRoute {
        let view = |n: u32| View {
            picture: Picture::from_fn(640, 480, |x, y| [((x * x * y + n) % 251) as u8].into()),
            pose: Pose::new(n.into(), 0.0, 0.1),
            motion: Twist::new(0.5, 0.0),
            room: FreeRoom([n as f32; FreeRoom::SECTORS]),
            on_map: Some(Pose::new(3.0, n.into(), 1.0)),
        };
        let camera = Camera::ideal(1.0, 0.5, Pose::default());
        TaughtRoute {
            id: RouteId(7),
            camera,
            views: (0..8).map(view).collect(),
            panorama: vec![view(9)],
        }
    }

    async fn receive(chunks: Vec<v1::RouteChunk>) -> Result<PackedRoute, Status> {
        PackedRoute::receive(tokio_stream::iter(chunks.into_iter().map(Ok))).await
    }

    #[tokio::test]
    async fn a_route_crosses_in_several_chunks_unchanged() {
        let chunks = PackedRoute::pack(&route()).unwrap().into_chunks();
        assert!(chunks.len() > 1);
        assert_eq!(receive(chunks).await.unwrap().unpack().unwrap(), route());
    }

    #[tokio::test]
    async fn a_stream_that_is_cut_short_is_refused() {
        let mut chunks = PackedRoute::pack(&route()).unwrap().into_chunks();
        chunks.pop();
        assert!(receive(chunks).await.unwrap_err().message().contains("announced 8 views"));
    }

    #[test]
    fn a_corrupt_picture_is_named_by_its_view() {
        let mut packed = PackedRoute::pack(&route()).unwrap();
        packed.views[3].picture.truncate(100);
        assert!(packed.unpack().unwrap_err().message().starts_with("view 3: the picture is not"));
    }
}
