//! What can be chosen about each body. `examples/robots` explains each key.

use model::{Attitude, BodyKind, Doppler, Gondola, Inertial, Ping};
use serde::Deserialize;
use walking::{STOREYS_M, USUAL_STOREY_M};

use crate::Controller;

/// A kind of companion, and how it is to work.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Settings {
    Person(PersonSettings),
    Blimp(BlimpSettings),
    Underwater(UnderwaterSettings),
}

/// The table `[person]`.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PersonSettings {
    /// From one floor to the next.
    pub storey_m: f64,
}

impl Default for PersonSettings {
    fn default() -> Self {
        Self { storey_m: USUAL_STOREY_M }
    }
}

/// The table `[blimp]`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BlimpSettings {
    /// What holds its height.
    pub controller: Controller,
}

/// The table `[underwater]`.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct UnderwaterSettings {
    /// What keeps its track.
    pub method: sonar::Method,
    /// The metres a second that full thrust stands for.
    pub max_speed: f64,
    /// The radians a second that a full turning command stands for.
    pub max_turn: f64,
}

impl Default for UnderwaterSettings {
    fn default() -> Self {
        Self { method: sonar::Method::default(), max_speed: 0.3, max_turn: 0.3 }
    }
}

impl Settings {
    /// The default settings for a kind of body, if it is a companion's.
    pub fn usual(body: BodyKind) -> Option<Self> {
        match body {
            BodyKind::Ground => None,
            BodyKind::Person => Some(Self::Person(PersonSettings::default())),
            BodyKind::Blimp => Some(Self::Blimp(BlimpSettings::default())),
            BodyKind::Underwater => Some(Self::Underwater(UnderwaterSettings::default())),
        }
    }

    /// Says which of them is out of range, if any is.
    pub fn check(self) -> Result<(), String> {
        match self {
            Self::Person(it) if !STOREYS_M.contains(&it.storey_m) => {
                let (least, most) = STOREYS_M.into_inner();
                Err(format!("[person] storey_m must be from {least} to {most}"))
            }
            Self::Underwater(it)
                if ![it.max_speed, it.max_turn].iter().all(|most| (0.05..=1.0).contains(most)) =>
            {
                Err("[underwater] max_speed and max_turn must be from 0.05 to 1".to_owned())
            }
            _ => Ok(()),
        }
    }

    /// The kind of body that these settings are for.
    pub fn body(self) -> BodyKind {
        match self {
            Self::Person(_) => BodyKind::Person,
            Self::Blimp(_) => BodyKind::Blimp,
            Self::Underwater(_) => BodyKind::Underwater,
        }
    }

    /// The sensors that it cannot do without.
    pub fn sensors(self) -> &'static [&'static str] {
        match self {
            Self::Person(_) => &[Inertial::SENSOR],
            Self::Blimp(_) => &[Gondola::SENSOR],
            Self::Underwater(_) => &[Ping::SENSOR, Doppler::SENSOR, Attitude::SENSOR],
        }
    }
}
