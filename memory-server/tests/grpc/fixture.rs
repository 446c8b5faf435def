//! A running server, and routes to give it.

use std::path::{Path, PathBuf};

use cicerone_memory_server::{Config, Error, MemoryServer, Search};
use geometry::{Pose, Twist};
use model::{Camera, FreeRoom, Picture, RouteId, TaughtRoute, View};
use proto::v1;
use proto::v1::memory_client::MemoryClient;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;
use tonic::Status;
use vision::{Encoding, Query};
use wire::route::{PackedRoute, pack_picture};
use wire::{Connection, Listener, Peer};

pub(crate) const TOKEN: &str = "right";
pub(crate) const VIEWS: u64 = 12;
const FIELD_OF_VIEW_RAD: f64 = 1.1;

pub(crate) struct Server {
    pub(crate) address: String,
    pub(crate) client: MemoryClient<Connection>,
    shutdown: CancellationToken,
    task: JoinHandle<Result<(), Error>>,
}

impl Server {
    pub(crate) async fn start(data: &Path) -> Self {
        Self::searching(data, Search::Cpu).await
    }

    pub(crate) async fn searching(data: &Path, search: Search) -> Self {
        let server = MemoryServer::open(Config { data: data.to_owned(), search }).unwrap();
        let listener = Listener::bind(([127, 0, 0, 1], 0).into()).await.unwrap();
        let address = listener.address().to_string();
        let shutdown = CancellationToken::new();
        let task = tokio::spawn(server.serve(listener, TOKEN.parse().unwrap(), shutdown.clone()));
        Self { client: MemoryClient::new(connect(&address, TOKEN)), address, shutdown, task }
    }

    pub(crate) async fn stop(self) {
        self.shutdown.cancel();
        self.task.await.unwrap().unwrap();
    }

    pub(crate) async fn put(&mut self, route: PackedRoute) -> Result<v1::StoredRoute, Status> {
        Ok(self.client.put_route(tokio_stream::iter(route.into_chunks())).await?.into_inner())
    }

    pub(crate) async fn get(&mut self, id: u64) -> Result<PackedRoute, Status> {
        let request = v1::GetRouteRequest { route_id: RouteId(id).to_string() };
        PackedRoute::receive(self.client.get_route(request).await?.into_inner()).await
    }

    pub(crate) async fn forget(&mut self, id: u64) -> Result<(), Status> {
        let request = v1::DeleteStoredRouteRequest { route_id: RouteId(id).to_string() };
        self.client.delete_stored_route(request).await.map(drop)
    }

    pub(crate) async fn ids(&mut self) -> Vec<u64> {
        let list = self.client.list_stored_routes(v1::ListStoredRoutesRequest {}).await.unwrap();
        list.get_ref().routes.iter().map(|route| number(&route.route_id)).collect()
    }

    /// The route and view of each match, best first.
    pub(crate) async fn matches(&mut self, request: v1::LocaliseRequest) -> Vec<(u64, u32)> {
        let answer = self.client.localise(request).await.unwrap().into_inner();
        answer.matches.iter().map(|found| (number(&found.route_id), found.view)).collect()
    }
}

pub(crate) fn connect(address: &str, token: &str) -> Connection {
    address.parse::<Peer>().unwrap().connection(&token.parse().unwrap())
}

fn number(route_id: &str) -> u64 {
    route_id.parse::<RouteId>().unwrap().0
}

pub(crate) fn file_of(data: &Path, id: u64) -> PathBuf {
    data.join(format!("views/{}.views", RouteId(id)))
}

/// Tiles of random grey, unlike those of any other view.
fn picture(id: u64, view: u64) -> Picture {
    let tiles: [[u8; 16]; 12] = SmallRng::seed_from_u64(id * VIEWS + view).random();
    Picture::from_fn(160, 120, |x, y| [tiles[y as usize / 10][x as usize / 10]].into())
}

/// A straight route with a view every half metre.
pub(crate) fn route(id: u64) -> PackedRoute {
    let view = |n| View {
        on_map: None,
        picture: picture(id, n),
        pose: Pose::new(n as f64 / 2.0, 0.0, 0.0),
        motion: Twist::new(0.5, 0.0),
        room: FreeRoom::default(),
    };
    let camera = Camera::ideal(FIELD_OF_VIEW_RAD, 0.5, Pose::default());
    let views = (0..VIEWS).map(view).collect();
    PackedRoute::pack(&TaughtRoute { id: RouteId(id), camera, views, panorama: Vec::new() })
        .unwrap()
}

/// A whole-memory query from a robot that stands at a view.
pub(crate) fn seen_at(id: u64, view: u64) -> v1::LocaliseRequest {
    v1::LocaliseRequest {
        picture: pack_picture(&picture(id, view)).unwrap(),
        field_of_view_rad: FIELD_OF_VIEW_RAD,
        ..Default::default()
    }
}

/// The same query as [`seen_at`], from a robot that encodes on board.
pub(crate) fn encoded_at(id: u64, view: u64) -> v1::LocaliseRequest {
    let query = Query::of(&picture(id, view), Some(FIELD_OF_VIEW_RAD));
    let address = query.encoding().as_bytes().to_vec();
    let encoding = v1::Encoding { version: Encoding::VERSION, address, blank: query.is_blank() };
    v1::LocaliseRequest { encoding: Some(encoding), ..Default::default() }
}
