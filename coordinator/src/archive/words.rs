//! The words that a mission can be searched by. A volume has them apart from its missions, so that a search parses only
//! the missions that it may find.
//!
//! Each word is in lower case, between two [`GAP`]s, and each mission's end with [`END`]. No text holds either byte.

use dispatch::Mission;
use model::{Name, Step};
use proto::v1::MissionState;

use crate::messages;

const GAP: u8 = 0xfe;
const END: u8 = 0xff;

/// What a search for a text looks through.
pub(crate) fn texts_of(mission: &Mission) -> impl Iterator<Item = String> {
    let request = &mission.request;
    let names = [&request.name, &request.request_id, &request.by].into_iter().flatten();
    let confirmers = mission.notes().receipts.iter().map(|receipt| &receipt.by);
    let names = names.chain(mission.robot_or_pinned()).chain(mission.recipients());
    let names = names.chain(confirmers).map(Name::to_string);
    names.chain(request.steps.iter().map(Step::to_string)).chain(mission.failure.clone())
}

pub(super) fn write(mission: &Mission, words: &mut Vec<u8>) {
    let places = mission.request.steps.iter().filter_map(|step| match step {
        Step::Go(place) => Some(place.to_string()),
        _ => None,
    });
    // Release 0.1.0 may have spelt it otherwise.
    let robot = mission.robot_or_pinned().filter(|name| !name.is_composed()).map(Name::composed);
    let texts = texts_of(mission).chain(places).chain(robot.as_ref().map(Name::to_string));
    let state = messages::mission_state(mission.state).as_str_name().to_owned();
    for word in texts.map(|text| text.to_lowercase()).chain([state]) {
        words.push(GAP);
        words.extend(word.as_bytes());
    }
    words.extend([GAP, END]);
}

/// Something that a mission's words must hold, if a search is to find it.
#[derive(Debug, Clone)]
pub(crate) struct Clue(Vec<u8>);

impl Clue {
    /// Of a robot, a place, a person or a request.
    pub(crate) fn name(name: &Name) -> Self {
        Self::word(&name.as_str().to_lowercase())
    }

    pub(crate) fn state(state: MissionState) -> Self {
        Self::word(state.as_str_name())
    }

    /// Any part of a word.
    pub(crate) fn text(text: &str) -> Self {
        Self(text.to_lowercase().into())
    }

    fn word(word: &str) -> Self {
        Self([&[GAP], word.as_bytes(), &[GAP]].concat())
    }
}

/// The positions of the missions that have one clue of every list, in order.
pub(super) fn positions_with(words: &[u8], clues: &[Vec<Clue>]) -> Vec<usize> {
    let ends = Vec::from_iter(memchr::memchr_iter(END, words));
    let mut met = vec![0; ends.len()];
    for (number, choices) in clues.iter().enumerate() {
        for at in choices.iter().flat_map(|Clue(bytes)| memchr::memmem::find_iter(words, bytes)) {
            if let Some(count) = met.get_mut(ends.partition_point(|end| *end < at)) {
                *count += usize::from(*count == number);
            }
        }
    }
    (0..met.len()).filter(|position| met[*position] == clues.len()).collect()
}
