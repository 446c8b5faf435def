//! Looking after routes.

use std::fs;

use proto::v1::memory_client::MemoryClient;
use proto::v1::{GetRouteRequest, LocaliseRequest};
use wire::Peer;

use crate::harness::eventually;
use crate::site::Site;

fn stored_routes(site: &Site) -> usize {
    fs::read_dir(site.folder.path().join("cicerone-data/views")).expect("a folder").count()
}

#[tokio::test(flavor = "multi_thread")]
async fn routes_are_renamed_retaught_copied_and_deleted_while_queries_run() {
    let site = Site::start();
    let _teacher = site.start_agent("teacher");
    site.teach_short_route();
    let route_id = site.ask("route list")[0]["id"].as_str().unwrap().to_owned();
    let mut memory = MemoryClient::new(
        site.memory.address.parse::<Peer>().unwrap().connection(&site.token("memory.token")),
    );
    let mut chunks = memory.get_route(GetRouteRequest { route_id }).await.unwrap().into_inner();
    let picture = chunks.message().await.unwrap().unwrap().views.remove(0).picture;
    let request =
        LocaliseRequest { picture, field_of_view_rad: 70f64.to_radians(), ..Default::default() };
    let (done, mut is_done) = tokio::sync::oneshot::channel::<()>();
    let queries = tokio::spawn(async move {
        let mut answered = 0;
        while is_done.try_recv().is_err() {
            assert!(
                memory.localise(request.clone()).await.unwrap().into_inner().matches[0].view <= 1
            );
            answered += 1;
        }
        answered
    });

    site.ask("route rename lab-to-door out");
    site.ask("route export out out.route");
    assert_eq!(site.refusal("route import out.route"), "there is a route \"out\" already");
    let copy = site.ask("route import out.route --name copy --to porch");
    site.ask("robot step teacher --forward -2");
    site.ask("teach start teacher");
    site.ask("robot step teacher --forward 1");
    let retaught = site.ask("teach save teacher --from lab --to door --name out --replace");
    assert_eq!(site.ask("route list"), serde_json::json!([copy, retaught]));
    site.ask("route delete out");
    eventually("old views to be dropped", || (stored_routes(&site) == 1).then_some(()));
    done.send(()).unwrap();
    assert!(queries.await.unwrap() > 0);

    site.ask("robot step teacher --forward -1");
    site.ask("robot put teacher lab");
    assert_eq!(site.ask("mission go porch --wait")["state"], "succeeded");
}

#[test]
fn a_damaged_route_file_is_refused() {
    let site = Site::start();
    let _teacher = site.start_agent("teacher");
    site.teach_short_route();
    site.ask("route export lab-to-door cut.route");
    let file = site.folder.path().join("cut.route");
    fs::write(&file, &fs::read(&file).unwrap()[..5000]).unwrap();
    let refusal = site.refusal("route import cut.route --replace");
    assert_eq!(refusal, "cannot read the route in cut.route: it is damaged: its checksum is wrong");
    assert_eq!(stored_routes(&site), 1);
}
