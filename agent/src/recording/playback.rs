//! Reading a run back, and giving it to a new pilot.

use behaviours::{Pilot, Settings};
use geometry::Twist;
use model::{Body, Line, Picture, Readings};
use prost::Message;
use proto::v1::RecordedInput;
use proto::v1::recorded_input::Input as Recorded;
use ros::bag::Entry;
use ros::messages::{CompressedImage, Input};
use tonic::Status;
use wire::FromWire;

use super::record::{unpack_input, unpack_start, unpack_step};
use super::routes::RecordedRoutes;
use super::{INPUTS, PICTURES};

/// Why a recording cannot be played, or played on.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum PlaybackError {
    #[error(
        "it starts in the middle of a run\n\
         help: give the run's files in order from its first, unless that has had to make room"
    )]
    Middle,
    #[error(
        "{0} inputs are missing here: a file was left out, or the robot's disk was too slow or full"
    )]
    Gap(u64),
    #[error("it goes back in time here\nhelp: give the files of one run, in order")]
    Order,
    #[error("{0}")]
    Unreadable(String),
}

impl From<Status> for PlaybackError {
    fn from(status: Status) -> Self {
        Self::Unreadable(status.message().to_owned())
    }
}

/// One turn of the control loop, as it was recorded.
#[derive(Debug)]
pub struct Step {
    /// What the sensors said.
    pub readings: Readings,
    /// What the base was told.
    pub command: Twist,
    /// What the new pilot tells it, if there is one.
    pub replayed: Option<Twist>,
}

type Adjustment = Box<dyn FnOnce(Settings) -> Settings>;

/// Takes the messages of a run's files in order.
#[derive(Default)]
pub struct Playback {
    /// The robot as the latest file describes it.
    pub body: Option<Body>,
    adjust: Option<Adjustment>,
    replay: Option<Replay>,
    picture: Option<Picture>,
    number: u64,
}

struct Replay {
    pilot: Pilot,
    routes: RecordedRoutes,
}

impl Playback {
    /// Also replays, which takes every input from the start of the run. `adjust` gets the recorded settings.
    pub fn replaying(adjust: impl FnOnce(Settings) -> Settings + 'static) -> Self {
        Self { adjust: Some(Box::new(adjust)), ..Self::default() }
    }

    /// The step that a message completes, if it does.
    pub fn take(&mut self, entry: &Entry) -> Result<Option<Step>, PlaybackError> {
        if entry.topic.name == PICTURES {
            self.picture = entry.decode().and_then(|image: CompressedImage| image.grey().ok());
        }
        if entry.topic.name != INPUTS {
            return Ok(None);
        }
        let input =
            entry.decode().and_then(|Input { data }| RecordedInput::decode(&data.0[..]).ok());
        let Some(RecordedInput { number, input: Some(input) }) = input else {
            return Err(PlaybackError::Unreadable(
                "an input is damaged, or from a newer Cicerone".to_owned(),
            ));
        };
        if number > 0 {
            self.check_number(number)?;
        }
        match (input, &mut self.replay) {
            (Recorded::Start(start), _) => {
                let (body, settings) = unpack_start(start)?;
                self.body = Some(body);
                if let Some(settings) = self.adjust.take().map(|adjust| adjust(settings)) {
                    let pilot = Pilot::new(body, settings.clone());
                    self.replay =
                        Some(Replay { pilot, routes: RecordedRoutes::new(settings.follower) });
                }
            }
            (Recorded::Step(step), replay) => {
                let (readings, command) = unpack_step(step, self.picture.take())?;
                let replayed = replay.as_mut().map(|replay| replay.pilot.step(&readings));
                return Ok(Some(Step { readings, command, replayed }));
            }
            (Recorded::Camera(camera), None) => {
                let camera = FromWire::from_wire(camera)?;
                self.body.iter_mut().for_each(|body| body.camera = camera);
            }
            (other, Some(replay)) => replay.give(other)?,
            (_, None) => {}
        }
        Ok(None)
    }

    fn check_number(&mut self, number: u64) -> Result<(), PlaybackError> {
        let last = std::mem::replace(&mut self.number, number);
        match number.saturating_sub(last) {
            0 => Err(PlaybackError::Order),
            1 => Ok(()),
            _ if self.replay.is_none() => Ok(()),
            _ if last == 0 => Err(PlaybackError::Middle),
            apart => Err(PlaybackError::Gap(apart - 1)),
        }
    }
}

impl Replay {
    fn give(&mut self, message: Recorded) -> Result<(), Status> {
        let message = match message {
            Recorded::Views(chunk) => return self.routes.take_chunk(chunk),
            Recorded::Line(line) => {
                return Line::from_wire(line).map(|it| self.routes.take_line(&it));
            }
            other => other,
        };
        let course = |id, looks: Vec<_>| self.routes.course(id, &looks);
        // An order that is refused now was refused then.
        _ = unpack_input(message, course)?.map(|input| input.give_to(&mut self.pilot));
        Ok(())
    }
}
