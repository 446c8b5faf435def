use std::fs;
use std::path::Path;

use tonic::Code;
use wire::route::PackedRoute;

use crate::fixture::{Server, VIEWS, file_of, route, seen_at};

/// Leaves routes 1 and 2 in `data`, with no server running.
async fn store_two_routes(data: &Path) {
    let mut server = Server::start(data).await;
    server.put(route(1)).await.unwrap();
    server.put(route(2)).await.unwrap();
    server.stop().await;
}

fn edit(path: &Path, change: impl FnOnce(&mut [u8])) -> Vec<u8> {
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::write(path, &bytes).unwrap();
    bytes
}

#[tokio::test]
async fn routes_survive_a_restart_and_an_interrupted_save_is_swept_up() {
    let data = tempfile::tempdir().unwrap();
    store_two_routes(data.path()).await;
    let litter = data.path().join("views/.unfinished-abc");
    fs::write(&litter, "half a route").unwrap();

    let mut server = Server::start(data.path()).await;
    assert_eq!(server.ids().await, [1, 2]);
    assert_eq!(server.get(2).await.unwrap(), route(2));
    assert_eq!(server.matches(seen_at(2, 5)).await, [(2, 5)]);
    assert!(!litter.exists());
}

#[tokio::test]
async fn a_repeat_is_harmless_but_other_views_under_the_same_id_are_refused() {
    let data = tempfile::tempdir().unwrap();
    let mut server = Server::start(data.path()).await;
    let stored = server.put(route(1)).await.unwrap();
    assert_eq!((stored.view_count, stored.length_m), (VIEWS as u32, 5.5));
    assert_eq!(server.put(route(1)).await.unwrap(), stored);
    let other = PackedRoute { id: route(1).id, ..route(2) };
    assert_eq!(server.put(other).await.unwrap_err().code(), Code::AlreadyExists);
    assert_eq!(server.get(1).await.unwrap(), route(1));
}

#[tokio::test]
async fn a_forgotten_route_is_gone_for_good() {
    let data = tempfile::tempdir().unwrap();
    store_two_routes(data.path()).await;
    let mut server = Server::start(data.path()).await;
    server.forget(1).await.unwrap();
    server.forget(1).await.unwrap();
    assert_eq!(server.matches(seen_at(1, 5)).await[0].0, 2);
    assert_eq!(server.get(1).await.unwrap_err().code(), Code::NotFound);
    server.stop().await;
    assert_eq!(Server::start(data.path()).await.ids().await, [2]);
}

#[tokio::test]
async fn a_corrupt_picture_is_named_and_nothing_is_stored() {
    let data = tempfile::tempdir().unwrap();
    let mut server = Server::start(data.path()).await;
    let mut corrupt = route(1);
    corrupt.views[3].picture.truncate(60);
    corrupt.views[9].picture.clear();
    let refusal = server.put(corrupt).await.unwrap_err();
    assert_eq!(refusal.code(), Code::InvalidArgument);
    assert!(refusal.message().starts_with("view 3:"), "{refusal}");
    assert!(server.ids().await.is_empty() && !file_of(data.path(), 1).exists());
}

#[tokio::test]
async fn a_stream_that_is_cut_off_stores_nothing() {
    let data = tempfile::tempdir().unwrap();
    let mut server = Server::start(data.path()).await;
    let mut chunks = route(1).into_chunks();
    chunks[0].views.truncate(5);
    let refusal = server.client.put_route(tokio_stream::iter(chunks)).await.unwrap_err();
    assert!(refusal.message().contains("but 5 came"), "{refusal}");
    assert!(server.ids().await.is_empty() && !file_of(data.path(), 1).exists());
}

#[tokio::test]
async fn a_damaged_file_is_named_spares_the_others_and_can_be_replaced() {
    let data = tempfile::tempdir().unwrap();
    store_two_routes(data.path()).await;
    let path = file_of(data.path(), 1);
    edit(&path, |bytes| bytes[bytes.len() / 2] ^= 1);

    let mut server = Server::start(data.path()).await;
    assert_eq!(server.ids().await, [2]);
    let refusal = server.get(1).await.unwrap_err();
    assert_eq!(refusal.code(), Code::DataLoss);
    assert!(refusal.message().contains(path.to_str().unwrap()), "{refusal}");
    server.put(route(1)).await.unwrap();
    assert_eq!(server.get(1).await.unwrap(), route(1));
}

#[tokio::test]
async fn a_file_from_a_newer_version_is_refused_untouched() {
    let data = tempfile::tempdir().unwrap();
    store_two_routes(data.path()).await;
    let path = file_of(data.path(), 1);
    let newer = formats::sealed::Seal { magic: *b"CICVIEWS", version: 3 }.close(b"unknown");
    fs::write(&path, &newer).unwrap();

    let mut server = Server::start(data.path()).await;
    assert_eq!(server.ids().await, [2]);
    assert_eq!(server.get(1).await.unwrap_err().code(), Code::FailedPrecondition);
    assert_eq!(server.put(route(1)).await.unwrap_err().code(), Code::FailedPrecondition);
    assert_eq!(server.forget(1).await.unwrap_err().code(), Code::FailedPrecondition);
    assert_eq!(fs::read(&path).unwrap(), newer);
}
