//! The three services as separate processes.

use proto::v1::GetStatusRequest;
use proto::v1::agent_client::AgentClient;
use tonic::Code;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use wire::{Peer, Token};

use crate::harness::{self, Service, eventually};
use crate::site::Site;

#[test]
fn a_route_taught_to_one_robot_is_followed_by_another() {
    let mut site = Site::start();
    let mut teacher = site.start_agent("teacher");
    site.ask("teach start teacher");
    let corners = [[3.0, 6.2], [8.0, 6.2], [13.0, 6.2], [17.6, 6.2], [17.6, 10.2]];
    let goal = site.steer("teacher", site.watch("teacher").0, &corners);
    let route = site.ask("teach save teacher --from lab --to office");
    assert!(
        route["length_m"].as_f64().unwrap() > 22.0 && route["views"].as_u64().unwrap() < 200,
        "{route}"
    );
    site.ask("robot step teacher --forward 1.5");
    site.retire("teacher", &mut teacher);

    let mut follower = site.start_agent("follower");
    site.ask("robot put follower lab");
    let mission = site.ask("mission go office --robot follower --wait");
    assert_eq!(mission["state"], "succeeded");
    let (end, contacts) = site.watch("follower");
    assert!(end.distance(goal) < 0.15 && contacts == 0, "{end:?} is not {goal:?}");
    assert_eq!(site.robot("follower").unwrap()["place"], "office");

    for service in [&mut follower, &mut site.coordinator, &mut site.memory, &mut site.simulator] {
        service.stop();
    }
}

#[test]
fn killing_the_servers_loses_no_route_place_or_queued_mission() {
    let mut site = Site::start();
    let mut teacher = site.start_agent("teacher");
    site.teach_short_route();
    site.ask("robot step teacher --forward -2");
    site.ask("robot put teacher lab");
    site.ask("place set bay --kind parking");
    teacher.stop();
    eventually("the robot to go", || {
        site.robot("teacher").filter(|robot| robot["state"] == "offline")
    });
    assert_eq!(site.ask("mission go door")["state"], "queued");

    let lists =
        |site: &Site| ["route list", "place list", "mission list"].map(|words| site.ask(words));
    let before = lists(&site);
    site.restart("coordinator");
    site.restart("memory-server");
    assert_eq!(lists(&site), before);
    assert_eq!(before.map(|list| list.as_array().unwrap().len()), [1, 3, 1]);

    let _teacher = site.start_agent("teacher");
    assert_eq!(site.ask("mission watch 1")["state"], "succeeded");
}

#[test]
fn a_route_that_cannot_be_stored_is_kept_for_another_try() {
    let mut site = Site::start();
    let _teacher = site.start_agent("teacher");
    site.ask("teach start teacher");
    assert!(site.refusal("teach save teacher --from lab --to door").contains("drive further"));
    site.ask("robot step teacher --forward 2");
    site.memory.kill();
    assert!(site.refusal("teach save teacher --from lab --to door").contains("memory server"));
    site.restart("memory-server");
    assert!(
        site.ask("teach save teacher --from lab --to door")["length_m"].as_f64().unwrap() > 1.9
    );
}

#[test]
fn mistakes_get_one_clear_error_and_change_nothing() {
    let site = Site::start();
    let _teacher = site.start_agent("teacher");
    site.teach_short_route();
    let routes = site.ask("route list");

    assert_eq!(site.refusal("mission go moon"), "there is no place \"moon\"");
    assert_eq!(
        site.refusal("mission go lab"),
        "no taught route leads to \"lab\" from where any robot is"
    );
    assert_eq!(site.refusal("mission go door --robot hal"), "there is no robot \"hal\"");
    assert!(site.refusal("route delete lab-to-door --token guess").ends_with("the token is wrong"));
    assert!(
        harness::error(site.agent_command("follower").args(["--token", "guess"]))
            .ends_with("the token is wrong")
    );
    assert!(
        harness::error(&mut site.agent_command("hal"))
            .ends_with("no robot \"hal\", only teacher, follower")
    );
    assert!(site.refusal("robot step teacher --forward NaN").contains("not a finite number"));
    for service in ["coordinator", "memory-server", "demo"] {
        let in_use = site.refusal(&format!("{service} --listen {}", site.coordinator.address));
        assert!(in_use.ends_with("the port is in use"), "{in_use}");
    }
    assert!(
        site.refusal("coordinator --listen 127.0.0.1:0")
            .ends_with("another coordinator has it open")
    );

    assert_eq!(site.ask("route list"), routes);
    assert_eq!(site.ask("mission list"), serde_json::json!([]));
}

#[test]
fn a_robot_stops_short_of_a_wall_and_says_why() {
    let site = Site::start();
    let _teacher = site.start_agent("teacher");
    assert!(site.refusal("robot step teacher --forward -5").contains("an obstacle"));
    let (pose, contacts) = site.watch("teacher");
    assert!(pose.y < 0.6 && contacts == 0, "{pose:?}");
}

#[test]
fn the_emergency_stop_stays_latched_through_a_restart() {
    let site = Site::start();
    let mut teacher = site.start_agent("teacher");
    site.ask("robot stop teacher");
    teacher.kill();
    let _teacher = site.start_agent("teacher");
    assert!(site.refusal("robot step teacher --forward 1").contains("emergency stop"));
    site.ask("robot release teacher");
    assert_eq!(site.ask("robot step teacher --forward 1")["state"], "idle");
}

#[test]
fn a_configuration_file_stands_in_for_flags() {
    let folder = tempfile::tempdir().unwrap();
    let command = |text: &str| {
        std::fs::write(folder.path().join("memory.toml"), text).unwrap();
        harness::cicerone(folder.path(), "memory-server --config memory.toml")
    };
    Service::start(command("listen = '127.0.0.1:0'\r\ndata = 'kept here'")).stop();
    assert!(folder.path().join("kept here/memory.token").exists());
    assert_eq!(
        harness::error(&mut command("\nlisen = 1")),
        "memory.toml, line 2: there is no setting \"lisen\""
    );
    assert!(
        harness::error(&mut command("listen = 1"))
            .starts_with("memory.toml, line 1: listen: invalid")
    );
}

#[tokio::test]
async fn every_service_offers_health_and_reflection_but_only_with_the_token() {
    let site = Site::start();
    let agent = site.start_agent("teacher");
    let token = site.robot_token("teacher");
    let wrong: Token = "guess".parse().unwrap();
    let services = [
        (&site.coordinator, site.token("admin.token")),
        (&site.memory, site.token("memory.token")),
        (&site.simulator, site.token("simulator.token")),
        (&agent, token.clone()),
    ];
    for (service, token) in services {
        let peer: Peer = service.address.parse().unwrap();
        let health = async |token| {
            HealthClient::new(peer.connection(token)).check(HealthCheckRequest::default()).await
        };
        assert!(health(&wrong).await.is_err());
        health(&token).await.unwrap();

        let message_request = Some(MessageRequest::ListServices(String::new()));
        let request =
            tokio_stream::once(ServerReflectionRequest { host: String::new(), message_request });
        let mut reflection = ServerReflectionClient::new(peer.connection(&token));
        let listed =
            reflection.server_reflection_info(request).await.unwrap().into_inner().message().await;
        assert!(format!("{listed:?}").contains("cicerone.v1."));
    }
    let peer: Peer = agent.address.parse().unwrap();
    let status = async |token| {
        AgentClient::new(peer.connection(token)).get_status(GetStatusRequest {}).await
    };
    assert_eq!(status(&wrong).await.unwrap_err().code(), Code::Unauthenticated);
    assert_eq!(status(&token).await.unwrap().into_inner().name, "teacher");
}
