use std::collections::BTreeMap;
use std::fs;

use dispatch::{Event, State};
use geometry::Pose;
use layout::{Route, Shape};
use model::RouteId;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;

const ROUTES: u64 = 21;

fn open(path: &Path) -> SledJournal<State> {
    Verified::read(path).unwrap().open().unwrap()
}

fn refusal(path: &Path) -> String {
    Verified::<State>::read(path).err().unwrap().to_string()
}

/// Each is long enough for several pieces.
fn append_route(journal: &mut SledJournal<State>, state: &mut State, id: u64) {
    let [name, from, to] =
        ["name", "from", "to"].map(|text| format!("{text} {id}").parse().unwrap());
    let shape = Shape::through(&[Pose::default(), Pose::new(100.0, 0.1, 0.0)], 0.5);
    let route = Route::new(RouteId(u64::MAX - id), name, [from, to], shape);
    let event = Event::RouteAdded { route, meetings: Vec::new() };
    state.apply(event.clone());
    journal.append(&[event]).unwrap();
}

fn take_snapshot(journal: &mut SledJournal<State>, trims: bool) {
    journal.begin_snapshot(trims);
    journal.snapshotting.take().unwrap().join().unwrap();
}

/// A journal's files, by their paths within its folder.
type Files = BTreeMap<PathBuf, Vec<u8>>;

fn files(folder: &Path) -> Files {
    let events = trial::files(&folder.join("events")).unwrap();
    let events = events.into_iter().map(|file| Path::new("events").join(file));
    let paths = trial::files(folder).unwrap().into_iter().chain(events);
    paths.map(|file| (file.clone(), fs::read(folder.join(file)).unwrap())).collect()
}

fn unpack(files: &Files) -> (tempfile::TempDir, PathBuf) {
    let data = tempfile::tempdir().unwrap();
    let folder = data.path().join("journal");
    fs::create_dir_all(folder.join("events/blobs")).unwrap();
    files.iter().for_each(|(file, bytes)| fs::write(folder.join(file), bytes).unwrap());
    (data, folder)
}

/// A journal that has had a restart, and a snapshot if `trims` is given.
fn stored(trims: Option<bool>) -> (Files, State) {
    let (folder, mut state) = (tempfile::tempdir().unwrap(), State::default());
    let mut journal = open(folder.path());
    (0..10).for_each(|id| append_route(&mut journal, &mut state, id));
    trims.into_iter().for_each(|trims| take_snapshot(&mut journal, trims));
    append_route(&mut journal, &mut state, 10);
    let (_data, folder) = unpack(&files(folder.path()));
    let mut journal = open(&folder);
    (11..ROUTES).for_each(|id| append_route(&mut journal, &mut state, id));
    assert_eq!(journal.load().unwrap(), state);
    (files(&folder), state)
}

#[derive(Debug, Clone)]
enum Harm {
    Flip(Index, u8),
    Cut(Index),
    Empty,
    Delete,
}

fn harm() -> impl Strategy<Value = Harm> {
    prop_oneof![
        6 => (any::<Index>(), 0..8u8).prop_map(|(at, bit)| Harm::Flip(at, bit)),
        2 => any::<Index>().prop_map(Harm::Cut),
        1 => Just(Harm::Empty),
        1 => Just(Harm::Delete),
    ]
}

impl Harm {
    fn inflict(&self, files: &mut Files, file: &Path) {
        let bytes = files.get_mut(file).unwrap();
        // sled's log ends in a long run of one filler.
        let used = bytes
            .iter()
            .rposition(|byte| Some(byte) != bytes.last())
            .map_or(bytes.len(), |at| at + 2);
        match self {
            Self::Flip(at, bit) => bytes[at.index(used)] ^= 1 << bit,
            Self::Cut(at) => bytes.truncate(at.index(used)),
            Self::Empty => bytes.clear(),
            Self::Delete => _ = files.remove(file),
        }
    }
}

#[test]
fn a_harmed_journal_opens_whole_or_is_refused_untouched_with_the_files_name() {
    let journals = [None, Some(false), Some(true)].map(stored);
    let config = ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    };
    proptest!(config, |(journal in 0..3usize, file in any::<Index>(), harm in harm())| {
        let (mut harmed, state) = journals[journal].clone();
        let mut names = Vec::from_iter(harmed.iter().filter(|(_, bytes)| !bytes.is_empty()).map(|(name, _)| name.clone()));
        names.extend(["events/db"; 4].map(PathBuf::from));
        let file = file.get(&names);
        harm.inflict(&mut harmed, file);
        let (_data, folder) = unpack(&harmed);
        match Verified::<State>::read(&folder) {
            Ok(verified) => {
                let (mut journal, mut state) = (verified.open().unwrap(), state);
                append_route(&mut journal, &mut state, ROUTES);
                let (_data, copy) = unpack(&files(&folder));
                prop_assert!(*Verified::<State>::read(&copy).unwrap().state() == state);
            }
            Err(refusal) => {
                let (refusal, file) = (refusal.to_string(), folder.join(file).display().to_string());
                prop_assert!(refusal.contains(&file) && refusal.contains("help:"), "{file}: {refusal}");
                prop_assert!(files(&folder) == harmed);
            }
        }
    });
}

#[test]
fn a_salvage_finds_the_entries_behind_a_damaged_one() {
    let (mut harmed, state) = stored(None);
    let log = harmed.get_mut(Path::new("events/db")).unwrap();
    let spots = Vec::from_iter(memchr::memmem::find_iter(log, b"name 12"));
    spots.into_iter().for_each(|at| log[at] ^= 1);
    let (_data, folder) = unpack(&harmed);
    assert!(refusal(&folder).contains("events/db is damaged"));

    let (remains, mut salvaged) = (Remains::lock(&folder).unwrap(), State::default());
    for entry in remains.entries::<State>().unwrap() {
        match entry {
            Entry::Events(events) => events.into_iter().for_each(|event| salvaged.apply(event)),
            entry => assert!(matches!(entry, Entry::Lost(lost) if lost == (12..13))),
        }
    }
    assert_eq!(salvaged.site.routes.len(), state.site.routes.len() - 1);
    assert_eq!(files(&remains.replace_with(&salvaged).unwrap().unwrap()), harmed);
    assert_eq!(*Verified::<State>::read(&folder).unwrap().state(), salvaged);
}

#[test]
fn the_entries_stand_in_for_a_snapshot_until_they_are_trimmed() {
    for trims in [false, true] {
        let (mut harmed, state) = stored(Some(trims));
        let snapshot = harmed.get_mut(Path::new(snapshot::FILE)).unwrap();
        let at = memchr::memmem::find(snapshot, b"name 3").unwrap();
        snapshot[at] = b'g';
        let (_data, folder) = unpack(&harmed);
        match trims {
            false => assert_eq!(open(&folder).load().unwrap(), state),
            true => assert!(refusal(&folder).contains("snapshot.json is damaged")),
        }
    }
}

#[test]
fn old_entries_are_dropped_and_the_snapshot_before_stands_in_for_the_latest() {
    let (folder, mut state) = (tempfile::tempdir().unwrap(), State::default());
    let mut journal = open(folder.path());
    for id in 0..9 {
        append_route(&mut journal, &mut state, id);
        if id % 3 == 1 {
            take_snapshot(&mut journal, false);
        }
    }
    let (first, _) = journal.events.db.first().unwrap().unwrap();
    assert_eq!(piece::entry_of(&first), Some(4));
    append_route(&mut journal, &mut state, 9);
    let whole = files(folder.path());
    let [latest, earlier] = [snapshot::FILE, snapshot::EARLIER_FILE].map(Path::new);
    // A crash between the two renames leaves no latest.
    for harm in [Harm::Empty, Harm::Delete] {
        for lost in [&[latest][..], &[earlier], &[latest, earlier]] {
            let mut harmed = whole.clone();
            lost.iter().for_each(|file| harm.inflict(&mut harmed, file));
            let (_data, folder) = unpack(&harmed);
            if lost.len() == 2 {
                assert!(refusal(&folder).contains("snapshot.json is"));
                continue;
            }
            let entries = Remains::lock(&folder).unwrap().entries::<State>().unwrap();
            assert!(!entries.iter().any(|entry| matches!(entry, Entry::Lost(_))));
            assert_eq!(open(&folder).load().unwrap(), state);
        }
    }
}

#[test]
fn what_a_start_on_a_full_disk_leaves_does_no_harm() {
    let (mut files, state) = stored(None);
    files.insert("events/snap.00000000FFFFFFFF.generating".into(), Vec::new());
    let (_data, folder) = unpack(&files);
    assert_eq!(open(&folder).load().unwrap(), state);
}

#[test]
fn a_second_coordinator_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let _first = open(folder.path());
    assert!(refusal(folder.path()).contains("another coordinator has it open"));
}

#[test]
fn a_newer_format_is_refused_untouched() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("format"), "4\n").unwrap();
    assert!(refusal(folder.path()).contains("format 4, which only a newer"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
