use jiff::tz::TimeZone;
use model::PlaceKind;

use super::*;
use crate::journal::Verified;

fn fleet(folder: &tempfile::TempDir) -> Arc<Fleet> {
    let journal = Verified::<State>::read(folder.path()).unwrap().open().unwrap();
    let dispatcher = Dispatcher::new(State::default(), TimeZone::UTC, now());
    let files = Files::Folder(folder.path().to_owned());
    Arc::new(Fleet::new(0, dispatcher, Box::new(journal), files, CancellationToken::new()))
}

fn add_place(dispatcher: &mut Dispatcher, name: &str) {
    dispatcher.edit_site().set_place(name.parse().unwrap(), PlaceKind::Stop);
}

#[tokio::test]
async fn a_panic_half_way_through_a_change_leaves_none_of_it_in_the_journal() {
    let folder = tempfile::tempdir().unwrap();
    let fleet = fleet(&folder);
    fleet.tell(|dispatcher| add_place(dispatcher, "before")).await.unwrap();
    let broken = fleet.tell(|dispatcher| {
        add_place(dispatcher, "half");
        panic!("a fault in a handler");
    });
    assert_eq!(broken.await.unwrap_err().code(), tonic::Code::Internal);
    fleet.tell(|dispatcher| add_place(dispatcher, "after")).await.unwrap_err();
    let stored = fleet.close().unwrap().load().unwrap();
    assert_eq!(Vec::from_iter(stored.site.places.keys().map(Name::as_str)), ["before"]);
}

#[tokio::test]
async fn a_stop_is_stored_while_the_dispatcher_is_busy() {
    let folder = tempfile::tempdir().unwrap();
    let (fleet, stop) = (fleet(&folder), SiteStop::new("desk".parse().unwrap(), 7));
    let ((begin, begun), (end, ended)) =
        (tokio::sync::oneshot::channel(), std::sync::mpsc::channel());
    let long_edit = fleet.tell(move |dispatcher| {
        add_place(dispatcher, "slow");
        begin.send(()).unwrap();
        ended.recv_timeout(Duration::from_secs(240)).unwrap()
    });
    let stopping = async {
        begun.await.unwrap();
        fleet.change_site_stop(|_| Some(stop.clone())).await.unwrap();
        assert!(fleet.links().is_empty());
        end.send(()).unwrap();
    };
    tokio::join!(long_edit, stopping).0.unwrap();
    let state = fleet.read(|dispatcher| Ok(dispatcher.state().clone())).await.unwrap();
    assert_eq!((&state.stop, state.site.places.len()), (&Some(stop), 1));
    assert_eq!(fleet.close().unwrap().load().unwrap(), state);
}

#[tokio::test]
async fn a_removed_robot_is_gone_from_the_links_when_its_removal_is_answered() {
    let folder = tempfile::tempdir().unwrap();
    let (fleet, name): (_, Name) = (fleet(&folder), "r".parse().unwrap());
    let profile = Profile {
        boot: 1,
        radius_m: 0.2,
        max_speed: 0.5,
        endurance_s: 3600.0,
        capabilities: [].into(),
        marker: None,
        body: model::BodyKind::Ground,
        build: Default::default(),
    };
    let word = Word { report: Report::default(), is_camera_calibrated: None };
    fleet.connect(name.clone(), profile, word, Link::new().0).await.unwrap();
    fleet.disconnect(name.clone()).await.unwrap();
    // The removal then follows a renewal of the board as closely as it can.
    while fleet.links().is_empty() {
        fleet.tell(|_| ()).await.unwrap();
    }
    fleet.change(move |dispatcher, now| dispatcher.handle_remove(now, &name)).await.unwrap();
    assert!(fleet.links().is_empty());
}
