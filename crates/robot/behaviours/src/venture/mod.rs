//! Work off the routes. Each kind is a [`Quest`], which a [`Sortie`] keeps within the robot's zone.

mod chase;
mod homing;
mod rover;
mod tape;
mod trail;
mod wander;

use std::fmt::Debug;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use geometry::{Point, Twist};
use model::{Body, Gaze, Grant, Outcome, Square, Venture};
use sift::Goal;

use self::chase::Chase;
use self::homing::Homing;
use self::rover::Rover;
use self::tape::TapeSearch;
use self::trail::Retrace;
pub(crate) use self::trail::Trail;
use crate::Settings;
use crate::journey::Shuffle;
use crate::proposal::{ITS_TURN, Proposal};
use crate::senses::Senses;

/// Longer than a robot takes to stop.
const FORESIGHT_S: f64 = 0.7;
/// A gap between steps counts for no more than this.
const LONGEST_STEP: Duration = Duration::from_millis(200);

/// What a quest goes by. Points are in the frame of odometry.
pub(crate) struct Field<'a> {
    senses: &'a Senses,
    body: &'a Body,
    settings: &'a Settings,
    zone: Zone,
    /// The time for which the quest has had the wheels.
    elapsed: Duration,
}

/// The disc in which the robot's middle must stay.
#[derive(Debug, Clone, Copy)]
struct Zone {
    middle: Point,
    radius_m: f64,
}

/// What a quest shows of itself.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Status {
    /// A word or two for operators.
    pub(crate) behaviour: &'static str,
    /// Where the camera should point.
    pub(crate) gaze: Gaze,
    /// The square that the robot has come to stand on.
    pub(crate) square: Option<Square>,
    /// Where its leader is in the frame of odometry, while it has that in sight. The zone then moves with it.
    pub(crate) leader: Option<Point>,
}

trait Quest: Debug + Send {
    fn step(&mut self, field: &Field, rover: &mut Rover) -> ControlFlow<Outcome, Proposal>;
    fn status(&self) -> Status;
}

/// One plan's venture.
#[derive(Debug)]
pub(crate) struct Sortie {
    quest: Box<dyn Quest>,
    rover: Rover,
    undocking: Option<Shuffle>,
    middle: Point,
    venture: Venture,
    /// When the quest last had a step.
    pursued: Option<Duration>,
    elapsed: Duration,
    last_step: (Duration, Point),
    pub(crate) driven_m: f64,
}

impl Sortie {
    /// `None` for want of the venture's photo. The trail is that of a robot which is to come back.
    pub(crate) fn new(
        venture: Venture,
        goal: Option<&Arc<Goal>>,
        trail: Option<&Trail>,
        undocking: Option<Shuffle>,
        senses: &Senses,
    ) -> Option<Self> {
        let here = senses.odometry().position();
        let quest: Box<dyn Quest> = match venture {
            Venture::Photo(_) => Box::new(Homing::new(goal?.clone())),
            Venture::Tape => Box::<TapeSearch>::default(),
            Venture::Follow { marker, distance_m } => Box::new(Chase::new(marker, distance_m)),
            Venture::Return => Box::new(Retrace::new(trail)),
        };
        Some(Self {
            quest,
            rover: Rover::default(),
            undocking,
            middle: trail.map_or(here, Trail::start),
            venture,
            pursued: None,
            elapsed: Duration::ZERO,
            last_step: (senses.now, here),
            driven_m: 0.0,
        })
    }

    /// A quest that is held up does not know where its leader is by now.
    pub(crate) fn status(&self, now: Duration) -> Status {
        let status = self.quest.status();
        Status { leader: status.leader.filter(|_| self.pursued == Some(now)), ..status }
    }

    pub(crate) fn step(
        &mut self,
        grant: &Grant,
        senses: &Senses,
        body: &Body,
        settings: &Settings,
    ) -> ControlFlow<Outcome, Proposal> {
        let here = senses.odometry().position();
        let (then, there) = std::mem::replace(&mut self.last_step, (senses.now, here));
        self.driven_m += there.distance(here);
        self.rover.observe(senses);
        if self.venture != Venture::Return && senses.camera_is_frozen() {
            return Break(Outcome::Failed("its camera's picture is frozen".to_owned()));
        }
        let is_leashed = matches!(self.venture, Venture::Follow { .. });
        if grant.zone_m <= 0.0 || (is_leashed && self.driven_m >= grant.until_m) {
            return Continue(Proposal::WaitFor(ITS_TURN));
        }
        self.undocking.take_if(|shuffle| shuffle.step(senses).is_none());
        if let Some(twist) = self.undocking.and_then(|shuffle| shuffle.step(senses)) {
            return Continue(Proposal::Move(twist));
        }
        self.pursued = Some(senses.now);
        if self.quest.status().leader.is_some() {
            self.middle = here;
        }
        self.elapsed += senses.now.saturating_sub(then).min(LONGEST_STEP);
        let zone = Zone { middle: self.middle, radius_m: grant.zone_m };
        let field = Field { senses, body, settings, zone, elapsed: self.elapsed };
        Continue(match self.quest.step(&field, &mut self.rover)? {
            Proposal::Move(twist) if field.trespasses(twist) => {
                Proposal::Move(Twist::new(0.0, twist.turn))
            }
            proposal => proposal,
        })
    }
}

impl Field<'_> {
    /// Whether a move would take the robot out of its zone, or further out.
    fn trespasses(&self, twist: Twist) -> bool {
        let from_middle_m = |pose: geometry::Pose| pose.position().distance(self.zone.middle);
        let pose = self.senses.odometry();
        from_middle_m(pose * twist.over(FORESIGHT_S)) > self.zone.radius_m.max(from_middle_m(pose))
    }
}

impl Zone {
    /// How far it reaches from a point in a direction.
    fn reach_m(self, from: Point, direction: Point) -> f64 {
        let offset = self.middle - from;
        let radius_m = self.radius_m.max(offset.length());
        direction.dot(offset)
            + (radius_m.powi(2) - direction.perp_dot(offset).powi(2)).max(0.0).sqrt()
    }
}
