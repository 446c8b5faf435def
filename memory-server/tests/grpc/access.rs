use cicerone_memory_server::{Config, Error, MemoryServer, Search};
use proto::v1;
use proto::v1::memory_client::MemoryClient;
use tonic::Code;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use wire::{Failover, Peer};

use crate::fixture::{Server, TOKEN, connect};

/// How the memory, health and reflection services each refuse a caller, if they do.
async fn refusals(
    link: InterceptedService<Failover, impl Interceptor + Clone>,
) -> [Option<Code>; 3] {
    let list =
        MemoryClient::new(link.clone()).list_stored_routes(v1::ListStoredRoutesRequest {}).await;
    let health = HealthClient::new(link.clone()).check(HealthCheckRequest::default()).await;
    let nothing = tokio_stream::empty::<ServerReflectionRequest>();
    let reflection = ServerReflectionClient::new(link).server_reflection_info(nothing).await;
    [list.err(), health.err(), reflection.err()].map(|refusal| refusal.map(|why| why.code()))
}

#[tokio::test]
async fn every_service_needs_the_right_token() {
    let data = tempfile::tempdir().unwrap();
    let mut server = Server::start(data.path()).await;
    let bare = server.address.parse::<Peer>().unwrap().relay();
    let refused = [Some(Code::Unauthenticated); 3];
    assert_eq!(refusals(connect(&server.address, TOKEN)).await, [None; 3]);
    assert_eq!(refusals(InterceptedService::new(bare, Ok)).await, refused);
    assert_eq!(refusals(connect(&server.address, "robot")).await, [Some(Code::Unavailable); 3]);

    let sha256 = access::Fingerprint::of(b"robot").0.into();
    let keys = vec![v1::callers::Key { sha256, role: v1::Role::Robot.into() }];
    let answers =
        server.client.admit_callers(tokio_stream::once(v1::Callers { keys, term: 0 })).await;
    answers.unwrap().into_inner().message().await.unwrap();
    assert_eq!(
        refusals(connect(&server.address, "robot")).await,
        [Some(Code::PermissionDenied), None, None]
    );
    assert_eq!(refusals(connect(&server.address, "wrong")).await, refused);
}

#[tokio::test]
async fn a_folder_has_one_server_at_a_time() {
    let data = tempfile::tempdir().unwrap();
    let second = || MemoryServer::open(Config { data: data.path().into(), search: Search::Cpu });
    let first = Server::start(data.path()).await;
    assert!(matches!(second(), Err(Error::InUse(_))));
    first.stop().await;
    assert!(second().is_ok());
}
