use jiff::tz::TimeZone;
use model::{AlertKind, MissionRequest, Now, Step};

use super::*;
use crate::{Alert, Cause, Dispatcher, Refusal};

const VOLUME: VolumeId = 7;

fn name(text: &str) -> Name {
    text.parse().unwrap()
}

fn request(id: MissionId) -> MissionRequest {
    let request_id = Some(name(&format!("order {id}")));
    MissionRequest { request_id, ..MissionRequest::of(vec![Step::Go(name("lab"))]) }
}

/// Mission 2 is open, and an alert about mission 4 is.
fn state_with(missions: MissionId) -> State {
    let mut state = State::default();
    for id in 1..=missions {
        state.apply(Event::MissionSubmitted { id, request: request(id), at: id });
        if id != 2 {
            let ending = MissionState::Cancelled;
            state.apply(Event::MissionEnded { id, state: ending, failure: None, at: id });
        }
    }
    let alert = Alert::new(AlertKind::Failed, String::new(), 0).because(Cause::Failure);
    state.apply(Event::AlertRaised { alert: Alert { mission: Some(4), ..alert } });
    state
}

fn dispatcher_of(state: State) -> Dispatcher {
    Dispatcher::new(state, TimeZone::UTC, Now::default())
}

fn archived() -> (State, Vec<Mission>) {
    let mut dispatcher = dispatcher_of(state_with(5000));
    let missions = dispatcher.state().due_for_archive().unwrap();
    dispatcher.handle_volume_expected(VOLUME);
    dispatcher.handle_volume_written(VOLUME, &missions);
    (dispatcher.state().clone(), missions)
}

fn rename_place(state: &mut State, old: &str, new: &str) {
    state.apply(Event::PlaceRenamed { old: name(old), new: name(new) });
}

#[test]
fn the_oldest_missions_leave_but_not_those_that_are_needed() {
    assert_eq!(state_with(4000).due_for_archive(), None);
    let (state, missions) = archived();
    assert_eq!(Vec::from_iter(state.missions.keys().take(3).copied()), [2, 4, 2051]);
    assert_eq!((state.mission_count(), state.requests.len()), (5000, 5000 - 2048));
    let volume = state.archive.volume_with(1).unwrap();
    assert!(volume.ids().eq(missions.iter().map(|it| it.id)));
    let positions = [0, 1, 2, 3, 5, 2050, 2051].map(|id| volume.position(id));
    assert_eq!(positions, [None, Some(0), None, Some(1), Some(2), Some(2047), None]);
    assert!(state.archive.unused().is_empty());
    let snapshot = serde_json::to_string(&state).unwrap();
    assert_eq!(serde_json::from_str::<State>(&snapshot).unwrap(), state);
}

#[test]
fn a_volume_is_not_listed_if_its_missions_have_changed_while_it_was_written() {
    let mut state = state_with(5000);
    let missions = state.due_for_archive().unwrap();
    rename_place(&mut state, "lab", "bay");
    let mut dispatcher = dispatcher_of(state);
    dispatcher.handle_volume_expected(VOLUME);
    dispatcher.handle_volume_written(VOLUME, &missions);
    let state = dispatcher.state();
    assert_eq!((state.missions.len(), state.archive.unused()), (5000, &[VOLUME].into()));
}

#[test]
fn a_repeated_request_finds_its_mission_in_the_archive() {
    let (state, missions) = archived();
    let needs_a_volume = |id| {
        let wanted = Wanted { request_id: request(id).request_id, ..Wanted::default() };
        [wanted, Wanted::ids([id])].map(|wanted| state.locate(&wanted).is_some())
    };
    assert_eq!(
        [1, 2, 5000, 5001].map(needs_a_volume),
        [[true; 2], [false; 2], [false; 2], [false; 2]]
    );
    let mut dispatcher = dispatcher_of(state);
    dispatcher.recall(missions[..2].to_vec());
    assert_eq!(dispatcher.handle_submit(Now::default(), request(3)), Ok(3));
    let other = MissionRequest { priority: 1, ..request(3) };
    assert_eq!(dispatcher.handle_submit(Now::default(), other), Err(Refusal::RequestIdReused(3)));
}

#[test]
fn a_volume_follows_only_the_renamings_since_it_was_written() {
    let (mut state, mut missions) = archived();
    rename_place(&mut state, "lab", "bay");
    rename_place(&mut state, "bay", "dock");
    let (copy, old) = (state.archive.clone(), state.archive.volumes[&VOLUME].clone());
    assert_eq!(copy.former_names(&old, Some(&name("dock"))), [&name("bay"), &name("lab")]);
    copy.update_names(&old, &mut missions[0]);
    assert_eq!(missions[0].request.steps, [Step::Go(name("dock"))]);

    // The second is of a place that has been given the name since.
    let rest = Some((8, missions[..2].to_vec()));
    let mut dispatcher = dispatcher_of(state.clone());
    dispatcher.handle_volume_expired(&copy, VOLUME, rest.clone());
    let archive = &dispatcher.state().archive;
    archive.update_names(&archive.volumes[&8], &mut missions[1]);
    assert_eq!(missions[1].request.steps, [Step::Go(name("lab"))]);
    assert_eq!(archive.unused(), &[VOLUME].into());

    rename_place(&mut state, "dock", "pier");
    let mut dispatcher = dispatcher_of(state);
    dispatcher.handle_volume_expired(&copy, VOLUME, rest);
    assert!(dispatcher.state().archive.has_volume(VOLUME));
}

#[test]
fn a_salvage_adopts_a_volume_once_and_a_restore_drops_those_that_it_replaces() {
    let (present, missions) = archived();
    let mut salvaged = State::default();
    salvaged.apply(Event::MissionSubmitted { id: 1, request: request(1), at: 0 });
    [VOLUME, 8].into_iter().for_each(|id| salvaged.adopt_volume(id, &missions));
    let counts = (salvaged.mission_count(), salvaged.last_mission, salvaged.queue_len());
    assert_eq!(counts, (2048, 2050, 0));

    for (mut backup, unused) in [(State::default(), vec![VOLUME]), (salvaged, Vec::new())] {
        backup.succeed(&present, 0);
        assert_eq!(Vec::from_iter(backup.archive.unused().iter().copied()), unused);
    }
}
