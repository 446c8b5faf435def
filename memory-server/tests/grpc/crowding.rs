//! Queries that meet other work: changes to the routes, and too many other queries.

use cicerone_memory_server::Search;
use model::{Picture, RouteId};
use proto::v1::memory_client::MemoryClient;
use proto::v1::{LocaliseRequest, Window};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tonic::Code;

use crate::fixture::{Server, TOKEN, VIEWS, connect, encoded_at, route};

/// The same question for each of the server's queues.
fn in_every_way(request: LocaliseRequest) -> [LocaliseRequest; 3] {
    let route_id = RouteId(1).to_string();
    let window = Some(Window { route_id, first_view: 0, view_count: VIEWS as u32 });
    let exact = LocaliseRequest { exact: true, ..request.clone() };
    [LocaliseRequest { window, ..request.clone() }, exact, request]
}

/// Robots that ask from view 3 of route 1 until `done`, and must always be told so.
fn keep_asking(server: &Server, done: &CancellationToken) -> JoinSet<u32> {
    let robot = |request: LocaliseRequest| {
        let (mut client, done) = (server.client.clone(), done.clone());
        async move {
            let mut answers = 0;
            while !done.is_cancelled() {
                let fix = client.localise(request.clone()).await.unwrap().into_inner().fix.unwrap();
                assert_eq!((fix.route_id, fix.view), (RouteId(1).to_string(), 3));
                answers += 1;
            }
            answers
        }
    };
    in_every_way(encoded_at(1, 3)).into_iter().map(robot).collect()
}

#[tokio::test]
async fn routes_come_and_go_while_queries_run() {
    for search in [Search::Cpu, Search::Gpu] {
        let data = tempfile::tempdir().unwrap();
        let mut server = Server::searching(data.path(), search).await;
        server.put(route(1)).await.unwrap();
        let done = CancellationToken::new();
        let robots = keep_asking(&server, &done);
        for id in 2..8 {
            let request = LocaliseRequest { exact: id % 2 == 0, ..encoded_at(id, 5) };
            server.put(route(id)).await.unwrap();
            assert_eq!(server.matches(request.clone()).await, [(id, 5)]);
            server.forget(id).await.unwrap();
            assert_eq!(server.matches(request).await[0].0, 1);
        }
        done.cancel();
        assert!(robots.join_all().await.iter().all(|answers| *answers > 0));
        server.stop().await;
    }
}

#[tokio::test]
async fn an_overloaded_server_refuses_without_queueing_and_then_recovers() {
    let data = tempfile::tempdir().unwrap();
    let mut server = Server::start(data.path()).await;
    server.put(route(1)).await.unwrap();
    // Quick to send, and slow to decode and encode.
    let picture = wire::route::pack_picture(&Picture::new(640, 640)).unwrap();
    let clients: Vec<_> =
        (0..32).map(|_| MemoryClient::new(connect(&server.address, TOKEN))).collect();
    for request in in_every_way(LocaliseRequest { picture, ..Default::default() }) {
        let mut calls = JoinSet::new();
        for mut client in clients.iter().cycle().take(2000).cloned() {
            let request = request.clone();
            calls.spawn(async move { client.localise(request).await.err().map(|why| why.code()) });
        }
        let refusals_in_order = calls.join_all().await;
        let first = refusals_in_order.iter().position(Option::is_some).expect("none was refused");
        assert!(refusals_in_order.iter().flatten().all(|code| *code == Code::ResourceExhausted));
        assert!(refusals_in_order[first..].contains(&None), "refusals waited for the queue");
        server.client.localise(request).await.unwrap();
    }
}
