//! Asking the memory server about the pictures of a robot that is lost, or driven by hand.
//!
//! They are encoded on board, which spares the network and the server most of their work.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use behaviours::{Pilot, Resemblance};
use model::{Camera, LookLabel, Picture, RouteId};
use opentelemetry::context::FutureExt;
use proto::v1::memory_client::MemoryClient;
use proto::v1::robot_link_client::RobotLinkClient;
use proto::v1::{self, GetSearchScopeRequest, LocaliseRequest, SearchScope};
use tonic::{Code, Status};
use vision::{Encoding, Query};
use wire::convert::parse;
use wire::route::pack_picture;
use wire::{Connection, FromWire, ToWire};

use crate::Config;
use crate::input::Input;
use crate::outage::Outage;
use crate::robot::Robot;

/// A coordinator that has not answered in this time is done without.
const PATIENCE: Duration = Duration::from_secs(2);

/// Answers each of the pilot's questions, however long the memory server is away.
pub(crate) async fn keep_answering(robot: &Robot, config: &Config) -> Infallible {
    let mut outage = Outage::new("memory server", &config.memory);
    let mut coordinator = RobotLinkClient::new(config.coordinator.connection(&config.token));
    loop {
        let pictures = robot.until(Pilot::question).await;
        let scope = search_scope(&mut coordinator).await;
        let asked =
            look_up(robot, &pictures, scope).with_context(robot.presence.plan_span.context());
        let found = match asked.await.inspect(|_| outage.end()) {
            Ok(found) => found,
            Err(failure) => match outage.endure(&failure).await {
                Ok(()) => continue,
                Err(refusal) => {
                    tracing::warn!("{refusal}");
                    Vec::new()
                }
            },
        };
        robot.give(Input::Answer(found));
    }
}

/// Without the coordinator's word it is the whole memory. The coordinator believes no sighting on another floor.
async fn search_scope(coordinator: &mut RobotLinkClient<Connection>) -> SearchScope {
    match tokio::time::timeout(PATIENCE, coordinator.get_search_scope(GetSearchScopeRequest {}))
        .await
    {
        Ok(Ok(scope)) => scope.into_inner(),
        Ok(Err(_)) | Err(_) => SearchScope::default(),
    }
}

async fn look_up(
    robot: &Robot,
    pictures: &[Arc<Picture>],
    scope: SearchScope,
) -> Result<Vec<Resemblance>, Status> {
    if scope.limited && scope.route_ids.is_empty() {
        return Ok(Vec::new());
    }
    let camera = robot.ask(Pilot::camera);
    let looks = Vec::<(RouteId, LookLabel)>::from_wire(scope.looks)?;
    let match_count = Resemblance::wanted(!looks.is_empty()) as u32;
    let terms = LocaliseRequest { match_count, route_ids: scope.route_ids, ..Default::default() };
    let mut found = Vec::new();
    for (index, picture) in pictures.iter().enumerate() {
        let sight = Sight::encode(Arc::clone(picture), camera).await?;
        for like in wire::route::whole(sight.localise(robot.memory.clone(), &terms).await?)? {
            let route = parse(&like.route_id, "route_id")?;
            let (view, distance) = (like.view as usize, like.distance);
            found.push(Resemblance { picture: index, route, view, distance }.as_taught(&looks));
        }
    }
    Ok(found)
}

/// A picture, and its encoding as the server would make it.
struct Sight {
    picture: Arc<Picture>,
    camera: Camera,
    encoding: v1::Encoding,
}

impl Sight {
    async fn encode(picture: Arc<Picture>, camera: Camera) -> Result<Self, Status> {
        wire::blocking(move || {
            let query = Query::of_camera(&picture, &camera);
            let (address, blank) = (query.encoding().as_bytes().to_vec(), query.is_blank());
            let encoding = v1::Encoding { version: Encoding::VERSION, address, blank };
            Ok(Self { picture, camera, encoding })
        })
        .await
    }

    /// Sends the encoding, and then the picture if the server's encodings are of another version.
    async fn localise(
        &self,
        mut memory: MemoryClient<Connection>,
        terms: &LocaliseRequest,
    ) -> Result<v1::LocaliseResponse, Status> {
        let encoded = LocaliseRequest { encoding: Some(self.encoding.clone()), ..terms.clone() };
        let answer = match memory.localise(encoded).await {
            Err(refusal) if refusal.code() == Code::FailedPrecondition => {
                let (picture, camera) = (pack_picture(&self.picture)?, Some(self.camera.to_wire()));
                memory.localise(LocaliseRequest { picture, camera, ..terms.clone() }).await
            }
            answer => answer,
        };
        Ok(answer?.into_inner())
    }
}

#[cfg(test)]
mod tests {
    use geometry::{Pose, Twist};
    use memory_server::{MemoryServer, Search};
    use model::{FreeRoom, TaughtRoute, View};
    use tokio_util::sync::CancellationToken;
    use wire::route::PackedRoute;

    use super::*;

    const VIEWS: u32 = 6;

    /// Tiles of uneven grey, moved to the side by some pixels.
    fn picture(view: u32, shift: u32) -> Picture {
        let grey = |x: u32, y: u32| crc32fast::hash(&[x as u8, y as u8, view as u8]) as u8;
        Picture::from_fn(160, 120, |x, y| [grey((x + shift) / 10, y / 10)].into())
    }

    /// A real server that holds one route.
    async fn serve(data: &std::path::Path, camera: Camera) -> MemoryClient<Connection> {
        let config = memory_server::Config { data: data.to_owned(), search: Search::Cpu };
        let listener = wire::Listener::bind(([127, 0, 0, 1], 0).into()).await.unwrap();
        let peer: wire::Peer = listener.address().to_string().parse().unwrap();
        let token: wire::Token = "test".parse().unwrap();
        let mut memory = MemoryClient::new(peer.connection(&token));
        let server = MemoryServer::open(config).unwrap();
        tokio::spawn(server.serve(listener, token, CancellationToken::new()));
        let view = |n| View {
            on_map: None,
            picture: picture(n, 0),
            pose: Pose::new(n.into(), 0.0, 0.0),
            motion: Twist::new(0.5, 0.0),
            room: FreeRoom::default(),
        };
        let views = (0..VIEWS).map(view).collect();
        let route = TaughtRoute { id: RouteId(1), camera, views, panorama: Vec::new() };
        let chunks = PackedRoute::pack(&route).unwrap().into_chunks();
        memory.put_route(tokio_stream::iter(chunks)).await.unwrap();
        memory
    }

    #[tokio::test]
    async fn an_encoding_gets_the_answer_of_the_picture_which_is_sent_only_to_another_version() {
        let level = Camera::ideal(1.1, 0.5, Pose::default());
        let terms = LocaliseRequest { match_count: VIEWS, ..Default::default() };
        for camera in [level, Camera { pitch_rad: 0.15, roll_rad: -0.05, ..level }] {
            let data = tempfile::tempdir().unwrap();
            let memory = serve(data.path(), camera).await;
            let ask = async |sight: &Sight| sight.localise(memory.clone(), &terms).await.unwrap();
            for (seen, view) in [(picture(4, 3), Some(4)), (Picture::new(160, 120), None)] {
                let mut sight = Sight::encode(Arc::new(seen), camera).await.unwrap();
                // With another picture in its place, only the encoding can give the right answer.
                let seen = std::mem::replace(&mut sight.picture, Arc::new(picture(1, 0)));
                let by_encoding = ask(&sight).await;
                let fix = by_encoding.fix.as_ref().unwrap();
                assert_eq!((fix.confidence > 0.5).then_some(fix.view), view);

                sight.picture = seen;
                sight.encoding.version += 1;
                sight.encoding.address.fill(0);
                assert_eq!(ask(&sight).await, by_encoding);
            }
        }
    }
}
