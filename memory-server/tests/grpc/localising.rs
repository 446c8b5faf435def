use cicerone_memory_server::Search;
use model::RouteId;
use proto::v1::{Encoding, LocaliseRequest, LocaliseResponse, Window};
use tokio::task::JoinSet;
use tonic::Code;

use crate::fixture::{Server, VIEWS, encoded_at, route, seen_at};

fn window(id: u64, first_view: u32, view_count: u32) -> Option<Window> {
    Some(Window { route_id: RouteId(id).to_string(), first_view, view_count })
}

/// The answers to robots that ask at the same time, one from each view of two routes.
async fn answers_to_a_crowd(search: Search) -> Vec<((u64, u64), LocaliseResponse)> {
    let data = tempfile::tempdir().unwrap();
    let mut server = Server::searching(data.path(), search).await;
    server.put(route(1)).await.unwrap();
    server.put(route(2)).await.unwrap();
    let mut robots = JoinSet::new();
    for (id, view) in (0..VIEWS).flat_map(|view| [(1, view), (2, view)]) {
        let mut client = server.client.clone();
        let request = LocaliseRequest { match_count: 4, ..seen_at(id, view) };
        robots.spawn(
            async move { ((id, view), client.localise(request).await.unwrap().into_inner()) },
        );
    }
    let mut answers = robots.join_all().await;
    server.stop().await;
    answers.sort_by_key(|(place, _)| *place);
    answers
}

#[tokio::test]
async fn each_robot_of_a_crowd_is_told_its_own_place() {
    for ((id, view), answer) in answers_to_a_crowd(Search::Auto).await {
        let fix = answer.fix.unwrap();
        assert_eq!((fix.route_id, fix.view), (RouteId(id).to_string(), view as u32));
        assert_eq!(answer.matches.len(), 4);
    }
}

#[tokio::test]
async fn the_gpu_answers_as_the_cpu_does() {
    assert_eq!(answers_to_a_crowd(Search::Gpu).await, answers_to_a_crowd(Search::Cpu).await);
}

#[tokio::test]
async fn an_encoding_is_answered_as_its_picture_is_and_is_lost_if_blank() {
    let data = tempfile::tempdir().unwrap();
    let mut server = Server::start(data.path()).await;
    server.put(route(1)).await.unwrap();
    let mut ask = async |request| server.client.localise(request).await.unwrap().into_inner();
    let answer = ask(encoded_at(1, 3)).await;
    assert_eq!(answer, ask(seen_at(1, 3)).await);
    assert!(answer.fix.unwrap().confidence > 0.9);
    let mut blank = encoded_at(1, 3);
    blank.encoding.as_mut().unwrap().blank = true;
    assert_eq!(ask(blank).await.fix.unwrap().confidence, 0.0);
}

#[tokio::test]
async fn the_index_finds_the_best_view_of_an_exact_search() {
    let data = tempfile::tempdir().unwrap();
    let mut server = Server::start(data.path()).await;
    // More views than the index compares in full.
    for id in 1..=30 {
        server.put(route(id)).await.unwrap();
    }
    for (id, exact) in (1..=30).flat_map(|id| [(id, false), (id, true)]) {
        let request = LocaliseRequest { exact, ..encoded_at(id, id % VIEWS) };
        assert_eq!(server.matches(request).await, [(id, (id % VIEWS) as u32)]);
    }
}

#[tokio::test]
async fn a_window_hides_everything_outside_it() {
    let data = tempfile::tempdir().unwrap();
    let mut server = Server::start(data.path()).await;
    server.put(route(1)).await.unwrap();
    server.put(route(2)).await.unwrap();
    let within = |window| LocaliseRequest { window, match_count: 64, ..seen_at(1, 3) };
    assert_eq!(server.matches(within(window(1, 2, 3))).await[0], (1, 3));
    let mut found = server.matches(within(window(2, 10, u32::MAX))).await;
    found.sort();
    assert_eq!(found, [(2, 10), (2, 11)]);
    assert_eq!(server.matches(within(window(2, u32::MAX, 5))).await, []);
}

#[tokio::test]
async fn a_list_of_routes_hides_all_others() {
    let data = tempfile::tempdir().unwrap();
    let mut server = Server::start(data.path()).await;
    for id in 1..=3 {
        server.put(route(id)).await.unwrap();
    }
    let among = |ids: &[u64]| LocaliseRequest {
        route_ids: ids.iter().map(|id| RouteId(*id).to_string()).collect(),
        match_count: 64,
        exact: true,
        ..seen_at(1, 3)
    };
    let mut all = server.matches(among(&[])).await;
    all.retain(|(id, _)| *id != 1);
    assert_eq!(server.matches(among(&[2, 3, 9])).await, all);
    assert_eq!(all.len() as u64, 2 * VIEWS);
}

#[tokio::test]
async fn an_empty_memory_gives_no_match_and_no_fix() {
    let data = tempfile::tempdir().unwrap();
    let mut server = Server::start(data.path()).await;
    let answer = server.client.localise(seen_at(1, 0)).await.unwrap();
    assert_eq!(answer.into_inner(), LocaliseResponse::default());
}

#[tokio::test]
async fn a_bad_query_is_refused_with_its_reason() {
    let data = tempfile::tempdir().unwrap();
    let mut server = Server::start(data.path()).await;
    let good = || seen_at(1, 0);
    let encoded = |change: fn(&mut Encoding)| {
        let mut request = encoded_at(1, 0);
        request.encoding.iter_mut().for_each(change);
        request
    };
    for (request, code, reason) in [
        (encoded(|sent| sent.version += 1), Code::FailedPrecondition, "send the picture"),
        (encoded(|sent| sent.address.truncate(7)), Code::InvalidArgument, "bytes, not 7"),
        (LocaliseRequest { picture: vec![1], ..encoded_at(1, 0) }, Code::InvalidArgument, "both"),
        (LocaliseRequest { picture: vec![1, 2], ..good() }, Code::InvalidArgument, "picture"),
        (LocaliseRequest { match_count: 65, ..good() }, Code::InvalidArgument, "match_count"),
        (LocaliseRequest { field_of_view_rad: f64::NAN, ..good() }, Code::InvalidArgument, "field"),
        (LocaliseRequest { window: window(9, 0, 5), ..good() }, Code::NotFound, "no route"),
    ] {
        let refusal = server.client.localise(request).await.unwrap_err();
        assert!(refusal.code() == code && refusal.message().contains(reason), "{refusal}");
    }
}
