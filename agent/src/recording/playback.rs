//! Reading a run back, from any of its files.

use behaviours::Settings;
use geometry::Twist;
use model::{Activity, Body, Picture, Readings};
use prost::Message;
use proto::v1::RecordedInput;
use proto::v1::recorded_input::{self as recorded, Input as Recorded};
use ros::Entry;
use ros::messages::{CompressedImage, Input};
use tonic::Status;
use wire::FromWire;

use super::record::{unpack_start, unpack_step};
use super::replay::Replay;
use super::{INPUTS, PICTURES};

/// Why a recording cannot be played on.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct PlaybackError(String);

impl From<Status> for PlaybackError {
    fn from(status: Status) -> Self {
        Self(status.message().to_owned())
    }
}

/// One turn of the control loop, as it was recorded.
#[derive(Debug)]
pub struct Step {
    /// What the sensors said.
    pub readings: Readings,
    /// What the base was told.
    pub command: Twist,
    /// What the new pilot tells it, if there is one and it has had the inputs that decide that.
    pub replayed: Option<Twist>,
}

type Adjustment = Box<dyn Fn(Settings) -> Settings>;

/// Takes the messages of a run's files in order. If another run follows, it gets a pilot of its own.
#[derive(Default)]
pub struct Playback {
    /// The robot as the latest file describes it.
    pub body: Option<Body>,
    settings: Settings,
    adjust: Option<Adjustment>,
    replay: Option<Replay>,
    picture: Option<Picture>,
    /// That of the last input, or 0.
    number: u64,
    /// How many inputs are missing or damaged after the first that has come.
    lost: u64,
}

impl Playback {
    /// Also replays. `adjust` gets the recorded settings.
    pub fn replaying(adjust: impl Fn(Settings) -> Settings + 'static) -> Self {
        Self { adjust: Some(Box::new(adjust)), ..Self::default() }
    }

    /// The step that a message completes, if it does.
    pub fn take(&mut self, entry: &Entry) -> Result<Option<Step>, PlaybackError> {
        if entry.topic.name == PICTURES {
            self.picture = entry.decode().and_then(|image: CompressedImage| image.grey().ok());
        }
        let input = Some(entry).filter(|entry| entry.topic.name == INPUTS).and_then(Entry::decode);
        // One that is damaged leaves a gap in the numbers.
        let Some(RecordedInput { number, input }) =
            input.and_then(|Input { data }| RecordedInput::decode(&data.0[..]).ok())
        else {
            return Ok(None);
        };
        if number > 0 {
            self.follow_on(number);
        }
        match (input, &mut self.replay) {
            (Some(Recorded::Start(start)), _) => {
                let (body, settings) = unpack_start(start)?;
                (self.body, self.settings) = (Some(body), settings);
            }
            (Some(Recorded::Step(step)), _) => return Ok(self.take_step(step)),
            (Some(Recorded::Camera(camera)), None) => {
                let camera = FromWire::from_wire(camera)?;
                self.body.iter_mut().for_each(|body| body.camera = camera);
            }
            (Some(other), Some(replay)) => replay.give(other)?,
            (Some(_), None) => {}
            (None, _) => self.lose(1),
        }
        Ok(None)
    }

    fn take_step(&mut self, step: recorded::Step) -> Option<Step> {
        let activity = Activity::from_wire(step.activity()).ok();
        let (readings, command) =
            unpack_step(step, self.picture.take()).map_err(|_| self.lose(1)).ok()?;
        let replayed = self.replay.as_mut().and_then(|replay| replay.step(&readings, activity));
        Some(Step { readings, command, replayed })
    }

    fn follow_on(&mut self, number: u64) {
        let last = std::mem::replace(&mut self.number, number);
        let is_new_run = last == 0 || number <= last;
        if is_new_run || self.replay.is_none() {
            let new = |(body, adjust): (Body, &Adjustment)| {
                Replay::new(body, adjust(self.settings.clone()))
            };
            self.replay = self.body.zip(self.adjust.as_ref()).map(new);
            self.replay.iter_mut().filter(|_| number > 1).for_each(Replay::miss_inputs);
        }
        if !is_new_run && number > last + 1 {
            self.lose(number - last - 1);
        }
    }

    fn lose(&mut self, inputs: u64) {
        self.lost = self.lost.saturating_add(inputs);
        self.replay.iter_mut().for_each(Replay::miss_inputs);
    }

    /// Tells of the inputs that were lost, if any were.
    pub fn warning(&self) -> Option<String> {
        (self.lost > 0).then(|| {
            format!("{} inputs are missing: a file was left out or is damaged, or the robot's disk was too slow or full", self.lost)
        })
    }
}
