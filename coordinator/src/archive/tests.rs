use dispatch::{Event, MissionState, State};
use formats::sealed::Seal;
use model::{MissionRequest, Step};

use super::*;

const ID: VolumeId = 0xab;

/// Mission 1 goes to "Place 1", and so on. Every third has failed.
fn missions(count: u64) -> Vec<Mission> {
    let mut state = State::default();
    for id in 1..=count {
        let request = MissionRequest::of(vec![Step::Go(format!("Place {id}").parse().unwrap())]);
        let failure = (id % 3 == 0).then(|| "Two\nLines".to_owned());
        let ending = if failure.is_some() { MissionState::Failed } else { MissionState::Succeeded };
        state.apply(Event::MissionSubmitted { id, request, at: id });
        state.apply(Event::MissionEnded { id, state: ending, failure, at: id });
    }
    state.missions.into_values().map(|mission| *mission).collect()
}

#[test]
fn a_volume_gives_back_any_of_its_missions_in_any_order() {
    let missions = missions(200);
    let contents = Contents::open(ID, encode(ID, &missions).unwrap()).unwrap();
    assert_eq!(contents.all().unwrap(), missions);
    let positions = [199, 0, 64, 63, 128];
    assert!(
        contents.at(positions).map(Result::unwrap).eq(positions.map(|it| missions[it].clone()))
    );
    assert!(contents.at([200, 256]).all(|mission| mission.is_err()));
}

#[test]
fn clues_narrow_a_search_to_the_missions_that_have_one_of_each_list() {
    let contents = Contents::open(ID, encode(ID, &missions(30)).unwrap()).unwrap();
    let found = |clues: &[Vec<Clue>]| contents.positions_with(clues).unwrap();
    let place = |text: &str| Clue::name(&text.parse().unwrap());
    assert_eq!(found(&[vec![place("Place 3"), place("Place 1")]]), [0, 2]);
    assert_eq!(found(&[vec![Clue::text("ace 3")]]), [2, 29]);
    let failed = vec![Clue::state(proto::v1::MissionState::Failed)];
    assert_eq!(found(&[vec![Clue::text("place 1")], failed]), [11, 14, 17]);
    assert_eq!(found(&[vec![Clue::text("two\nlines")]]).len(), 10);
}

#[test]
fn a_harmed_volume_is_refused_and_never_panics() {
    let (missions, seal) = (missions(3), Seal { magic: *b"CICHSTRY", version: 1 });
    let file = encode(ID, &missions).unwrap();
    assert!(Contents::open(ID + 1, &file).is_err());
    for at in 0..file.len() {
        let mut flipped = file.clone();
        flipped[at] ^= 4;
        assert!(Contents::open(ID, &flipped).is_err() && Contents::open(ID, &file[..at]).is_err());
    }
    // With a right checksum, as a faulty writer would leave it.
    let body = seal.open(&file).unwrap();
    for at in 0..body.len() {
        let read = |body: &[u8]| Contents::open(ID, seal.close(body))?.all();
        let mut flipped = body.to_vec();
        flipped[at] ^= 4;
        _ = read(&flipped);
        assert!(read(&body[..at]).is_err(), "cut at {at}");
    }
}

#[test]
fn a_backup_cannot_name_a_volume_elsewhere() {
    assert_eq!(id_of(&file_of(ID)), Some(ID));
    let others = ["history/ab.missions", "history/00000000000000ab.missions/../../a", "history/"];
    assert_eq!(others.map(id_of), [None; 3]);
}
