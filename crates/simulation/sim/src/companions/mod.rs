//! The bodies of companions, each with its sensors.

mod blimp;
mod echoes;
mod underwater;
mod wearer;

use std::fmt::Debug;
use std::time::Duration;

use geometry::Pose;
use model::{BodyKind, Name, Thrust, Timed};
use serde::Deserialize;

use self::blimp::Blimp;
pub use self::blimp::BlimpSpec;
pub use self::echoes::Echoes;
use self::underwater::{Underwater, UnderwaterSpec};
use self::wearer::{Wearer, WearerSpec};
use crate::scene::Face;
use crate::{Random, Scene, WorldError};

/// A command counts for this long.
const WATCHDOG: Duration = Duration::from_secs(1);

/// How a simulated companion is built, as written in scenario files.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs, reason = "the names say it")]
pub enum CompanionSpec {
    Person(WearerSpec),
    Blimp(BlimpSpec),
    Underwater(UnderwaterSpec),
}

impl CompanionSpec {
    /// All that its own software is told.
    pub fn body(&self) -> BodyKind {
        match self {
            Self::Person(_) => BodyKind::Person,
            Self::Blimp(_) => BodyKind::Blimp,
            Self::Underwater(_) => BodyKind::Underwater,
        }
    }
}

/// A companion that is to be set down in a world.
#[derive(Debug, Clone)]
pub struct CompanionEntrant {
    /// What it is called.
    pub name: Name,
    /// How it is built.
    pub spec: CompanionSpec,
    /// Where it really starts.
    pub pose: Pose,
}

/// What has really become of a companion.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Truth {
    /// As seen from above.
    pub pose: Pose,
    /// Of a blimp's gondola above the floor, or of a person above the floor that they began on.
    pub height_m: f64,
    /// The least air or water that there has been between it and a wall.
    pub least_gap_m: Option<f64>,
    /// Whether a person has come to the end of their walk.
    pub has_arrived: bool,
}

trait Body: Debug + Send {
    /// Moves on by one step from `now`, and notes what it senses meanwhile. There is no thrust while commands stay away.
    fn step(
        &mut self,
        now: Duration,
        thrust: Option<Thrust>,
        scene: &Scene,
        samples: &mut Vec<Timed>,
    );

    fn truth(&self) -> Truth;

    /// As ground robots see it.
    fn faces(&self) -> Vec<Face> {
        Vec::new()
    }
}

#[derive(Debug)]
pub(crate) struct Companion {
    body: Box<dyn Body>,
    /// The latest, and when it came.
    pub(crate) command: Option<(Duration, Thrust)>,
    pub(crate) samples: Vec<Timed>,
}

impl Companion {
    pub(crate) fn new(
        spec: &CompanionSpec,
        pose: Pose,
        now: Duration,
        random: Random,
    ) -> Result<Self, WorldError> {
        let body: Box<dyn Body> = match spec {
            CompanionSpec::Person(spec) => Box::new(Wearer::new(spec, pose, now, random)?),
            CompanionSpec::Blimp(spec) => Box::new(Blimp::new(*spec, pose, random)?),
            CompanionSpec::Underwater(spec) => Box::new(Underwater::new(*spec, pose, random)?),
        };
        Ok(Self { body, command: None, samples: Vec::new() })
    }

    pub(crate) fn step(&mut self, now: Duration, scene: &Scene) {
        let thrust = self.command.filter(|(given, _)| now < *given + WATCHDOG);
        self.samples.clear();
        self.body.step(now, thrust.map(|(_, thrust)| thrust), scene, &mut self.samples);
    }

    pub(crate) fn truth(&self) -> Truth {
        self.body.truth()
    }

    pub(crate) fn faces(&self) -> Vec<Face> {
        self.body.faces()
    }
}
