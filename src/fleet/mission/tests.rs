use std::path::Path;

use jiff::Zoned;
use model::{BadStep, Deadline, Delivery, Fallback, MissionRequest, Otherwise, Step};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::file::{self, Source};
use crate::fleet::times::moment;

const SEEDS: u64 = 20_000;
const VERBS: &str = "go wait confirm say picture patrol charge park explore photo follow take-off \
                     hover cruise land survey deliver visit";
const WORDS: &str = "lab é 0 1 0.5 -1 80% nan inf 1e308 99999999999999999999 90s 1h 7d 9999y -2h \
                     06:30 24:00 2027-01-04 9999-12-31T23:59Z 1,2 nan,0 \u{7}";

fn step(words: &str) -> Result<Step, BadStep> {
    words.parse()
}

fn now() -> Zoned {
    "2026-03-01T22:00+01:00[+01:00]".parse().unwrap()
}

fn read_text(text: &str) -> anyhow::Result<(MissionRequest, Source)> {
    file::parse(Path::new("m.toml"), text, &now())
}

fn any<'a>(words: &'a str, random: &mut Random) -> &'a str {
    Vec::from_iter(words.split(' ')).choose(random).unwrap()
}

fn some_words(random: &mut Random) -> String {
    Vec::from_iter((0..random.random_range(0..3)).map(|_| any(WORDS, random))).join(" ")
}

/// Checks what each seed gives, if it gives anything. Enough must.
fn for_all<T>(make: impl Fn(&mut Random) -> Option<T>, check: impl Fn(T)) {
    let made = (0..SEEDS).filter_map(|seed| make(&mut Random::seed_from_u64(seed)));
    assert!(made.map(check).count() > 500);
}

#[test]
fn a_file_and_flags_give_the_same_steps() {
    let text = "steps = [{ go = 'a b' }, { wait = '1m 30s' }, { confirm = 'Ready?' }, 'picture',\n{ patrol = { route = 'r', laps = 1 } }, { charge = 0.8 }, 'park', { visit = { place = 'c', say = 'Hi' } },\n{ photo = 'p' }, { follow = { robot = 'r' } }, { step = 'go d' }]";
    let flags = [
        "go a b",
        "wait 90",
        "confirm Ready?",
        "picture",
        "patrol r",
        "charge 80%",
        "park",
        "go c",
        "say Hi",
        "photo p",
        "follow r",
        "go d",
    ];
    let (request, source) = read_text(text).unwrap();
    assert_eq!(request.steps, flags.map(|flag| step(flag).unwrap()));
    assert_eq!(
        [3, 4, 8, 9].map(|it| source.locate(it).unwrap()),
        [1, 2, 2, 3].map(|line| format!("m.toml, line {line}"))
    );
}

#[test]
fn so_do_those_of_companions() {
    for (text, flags) in [
        (
            "{ take-off = 1 }, { hover = { height_m = 2, for = '1m' } }, { cruise = 0.5 }, 'land'",
            &["take-off", "hover 2 1m", "cruise 0.5", "land"][..],
        ),
        ("{ survey = [[10, -2.5], [0, 0]] }", &["survey 10,-2.5 0,0"]),
    ] {
        let steps = read_text(&format!("steps = [{text}]")).unwrap().0.steps;
        assert_eq!(steps, Vec::from_iter(flags.iter().map(|flag| step(flag).unwrap())));
        assert!(steps.iter().all(|it| step(&it.to_string()).unwrap() == *it));
    }
}

#[test]
fn a_file_has_fallbacks_a_deadline_and_recipients() {
    let text = "deadline = '20m'\non_failure = { retries = 2, give_up = ['park'] }\nsteps = [\n\
        { try = { step = { go = 'a' }, on_failure = { retries = 1, instead = [{ go = 'b' }] } } },\n\
        { deliver = { from = 'b', to = 'c', recipient = 'nurse', return_after = '5m' } }]";
    let request = read_text(text).unwrap().0;
    assert_eq!(request.deadline, Some(Deadline::Within(1200.0)));
    assert_eq!(
        *request.fallback.clone().unwrap(),
        Fallback { retries: 2, otherwise: Otherwise::GiveUp(vec![Step::Park]) }
    );
    assert_eq!(
        request.fallbacks[&0],
        Fallback { retries: 1, otherwise: Otherwise::Instead(vec![step("go b").unwrap()]) }
    );
    let delivery = Delivery::of(&request.instructions()[1..]).unwrap();
    assert_eq!(
        (delivery.recipient.unwrap().as_str(), delivery.return_after_s),
        ("nurse", Some(300.0))
    );
}

#[test]
fn every_mistake_has_its_line() {
    for (text, wanted) in [
        ("\nstep = []", "did you mean \"steps\""),
        ("steps = [\n'park',\n{ goo = 'a' }]", "at line 3"),
        (
            "[[steps]]\ngo = 'a'\n[[steps]]\nwait = 'soon'",
            "line 3: \"soon\" is not a length of time",
        ),
        ("steps = [\n{ charge = 80 }]", "line 2: a level of charge is from 0 to 1"),
        ("steps = ['park']\npriority = 12", "line 2: a priority is from 0 to 9"),
        ("steps = ['park']\nat = '2020-01-01 10:00'", "line 2: that time has passed"),
        ("steps = ['land', 'park']", "line 1: one robot does all of a mission"),
        ("steps = ['park']\ndeadline = '2020-01-01 10:00'", "line 2: that time has passed"),
        (
            "steps = [\n{ try = { step = { deliver = { from = 'a', to = 'b' } }, on_failure = {} } }]",
            "line 2: `try` takes one step",
        ),
        ("\n\nsteps = []", "line 3: a mission has from 1 to"),
    ] {
        let error = format!("{:#}", read_text(text).err().unwrap());
        assert!(error.contains(wanted), "{error}");
    }
}

#[test]
fn any_words_are_refused_or_give_a_step_that_reads_back() {
    for_all(
        |random| step(&format!("{} {}", any(VERBS, random), some_words(random))).ok(),
        |found| assert_eq!(step(&found.to_string()).unwrap(), found),
    );
}

#[test]
fn any_moment_is_refused_or_lies_ahead() {
    for_all(
        |random| moment(&some_words(random), &now()).ok(),
        |at_ms| assert!(at_ms > now().timestamp().as_millisecond() as u64),
    );
}

/// The journal is JSON, which has no number that is not finite.
#[test]
fn any_file_is_refused_or_gives_a_mission_that_can_be_stored() {
    fn value(random: &mut Random) -> String {
        let keys = "route laps until for robot distance_m height_m name within_m prompt timeout";
        match random.random_range(0..6) {
            0 | 1 => any(WORDS, random).to_owned(),
            2 | 3 => format!("'{}'", some_words(random)),
            4 => format!("[[{}, {}]]", any(WORDS, random), any(WORDS, random)),
            _ => {
                let first = any("route='r' robot='r' name='p' height_m=1 prompt='?'", random);
                format!("{{ {first}, {} = {} }}", any(keys, random), value(random))
            }
        }
    }
    for_all(
        |random| {
            read_text(&format!("steps = [{{ {} = {} }}]", any(VERBS, random), value(random))).ok()
        },
        |(request, source)| {
            let stored = serde_json::to_string(&request).unwrap();
            assert_eq!(serde_json::from_str::<MissionRequest>(&stored).unwrap(), request);
            assert!(source.locate(request.steps.len() - 1).is_some());
        },
    );
}
