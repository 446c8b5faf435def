//! The types of `companions.proto`.

use std::time::Duration;

use geometry::Pose;
use model::{
    Attitude, BodyKind, Doppler, Gondola, Inertial, Ping, Reckoning, Sample, Task, Thrust, Timed,
};
use proto::v1::{self, sample, task};
use tonic::Status;

use super::{FromWire, ToWire, finite, finite_optional};

impl ToWire for BodyKind {
    type Wire = v1::BodyKind;

    fn to_wire(&self) -> v1::BodyKind {
        match self {
            Self::Ground => v1::BodyKind::Ground,
            Self::Person => v1::BodyKind::Person,
            Self::Blimp => v1::BodyKind::Blimp,
            Self::Underwater => v1::BodyKind::Underwater,
        }
    }
}

impl FromWire for BodyKind {
    fn from_wire(kind: v1::BodyKind) -> Result<Self, Status> {
        Ok(match kind {
            v1::BodyKind::Unspecified | v1::BodyKind::Ground => Self::Ground,
            v1::BodyKind::Person => Self::Person,
            v1::BodyKind::Blimp => Self::Blimp,
            v1::BodyKind::Underwater => Self::Underwater,
        })
    }
}

impl ToWire for Task {
    type Wire = v1::Task;

    fn to_wire(&self) -> v1::Task {
        let task = match *self {
            Self::TakeOff(height_m) => task::Task::TakeOffM(height_m),
            Self::Hover { height_m, seconds } => {
                task::Task::Hover(task::Hover { height_m, seconds })
            }
            Self::Cruise(short_m) => task::Task::CruiseM(short_m),
            Self::Land => task::Task::Land(task::Land {}),
            Self::Survey(ref waypoints) => {
                task::Task::Survey(task::Survey { waypoints: waypoints.to_wire() })
            }
        };
        v1::Task { task: Some(task) }
    }
}

impl FromWire for Task {
    fn from_wire(task: v1::Task) -> Result<Self, Status> {
        Ok(match task.task.ok_or_else(|| Status::invalid_argument("a task is empty"))? {
            task::Task::TakeOffM(height_m) => Self::TakeOff(finite(height_m, "take_off_m")?),
            task::Task::Hover(task::Hover { height_m, seconds }) => Self::Hover {
                height_m: finite(height_m, "height_m")?,
                seconds: finite(seconds, "seconds")?,
            },
            task::Task::CruiseM(short_m) => Self::Cruise(finite(short_m, "cruise_m")?),
            task::Task::Land(_) => Self::Land,
            task::Task::Survey(survey) => Self::Survey(Vec::from_wire(survey.waypoints)?),
        })
    }
}

impl ToWire for Reckoning {
    type Wire = v1::Reckoning;

    fn to_wire(&self) -> v1::Reckoning {
        let Self { placement, pose, floor, height_m, ahead_m } = *self;
        v1::Reckoning {
            placement,
            pose: pose.as_ref().map(ToWire::to_wire),
            floor,
            height_m,
            ahead_m,
        }
    }
}

impl FromWire for Reckoning {
    fn from_wire(
        v1::Reckoning { placement, pose, floor, height_m, ahead_m }: v1::Reckoning,
    ) -> Result<Self, Status> {
        Ok(Self {
            placement,
            pose: Pose::optional(pose)?,
            floor,
            height_m: finite_optional(height_m, "height_m")?,
            ahead_m: finite_optional(ahead_m, "ahead_m")?,
        })
    }
}

impl ToWire for Thrust {
    type Wire = v1::Thrust;

    fn to_wire(&self) -> v1::Thrust {
        v1::Thrust { forward: self.forward, left_turn: self.left_turn, up: self.up }
    }
}

impl FromWire for Thrust {
    fn from_wire(v1::Thrust { forward, left_turn, up }: v1::Thrust) -> Result<Self, Status> {
        let thrust = Some(Self { forward, left_turn, up }).filter(|thrust| thrust.is_sound());
        thrust.ok_or_else(|| Status::invalid_argument("each part of a thrust is from -1 to 1"))
    }
}

impl ToWire for [f64; 3] {
    type Wire = sample::Vector;

    fn to_wire(&self) -> sample::Vector {
        let [x, y, z] = *self;
        sample::Vector { x, y, z }
    }
}

impl FromWire for [f64; 3] {
    fn from_wire(sample::Vector { x, y, z }: sample::Vector) -> Result<Self, Status> {
        Ok([finite(x, "x")?, finite(y, "y")?, finite(z, "z")?])
    }
}

impl ToWire for Timed {
    type Wire = v1::Sample;

    fn to_wire(&self) -> v1::Sample {
        let sample = match self.1.clone() {
            Sample::Inertial(Inertial { time_s, acceleration, turn_rate, field, pressure_pa }) => {
                sample::Sample::Inertial(sample::Inertial {
                    time_s,
                    acceleration: Some(acceleration.to_wire()),
                    turn_rate: Some(turn_rate.to_wire()),
                    field: field.as_ref().map(ToWire::to_wire),
                    pressure_pa,
                })
            }
            Sample::Attitude(Attitude(angles)) => sample::Sample::Attitude(angles.to_wire()),
            Sample::Doppler(Doppler { velocity, deviation }) => {
                sample::Sample::Doppler(sample::Doppler {
                    velocity: Some(velocity.to_wire()),
                    deviation,
                })
            }
            Sample::Ping(Ping { vehicle_from_beam, bin_m, strengths }) => {
                let vehicle_from_beam = Some(vehicle_from_beam.to_wire());
                sample::Sample::Ping(sample::Ping { vehicle_from_beam, bin_m, strengths })
            }
            Sample::Gondola(Gondola { below_m, ahead_m }) => {
                sample::Sample::Gondola(sample::Gondola { below_m, ahead_m })
            }
            Sample::Battery(level) => sample::Sample::Battery(level),
        };
        v1::Sample { taken_us: self.0.as_micros() as u64, sample: Some(sample) }
    }
}

impl FromWire for Timed {
    fn from_wire(v1::Sample { taken_us, sample }: v1::Sample) -> Result<Self, Status> {
        let sample = match sample.ok_or_else(|| Status::invalid_argument("a sample is empty"))? {
            sample::Sample::Inertial(it) => Sample::Inertial(Inertial {
                time_s: finite(it.time_s, "time_s")?,
                acceleration: FromWire::required(it.acceleration, "acceleration")?,
                turn_rate: FromWire::required(it.turn_rate, "turn_rate")?,
                field: FromWire::optional(it.field)?,
                pressure_pa: finite_optional(it.pressure_pa, "pressure_pa")?,
            }),
            sample::Sample::Attitude(angles) => {
                Sample::Attitude(Attitude(FromWire::from_wire(angles)?))
            }
            sample::Sample::Doppler(it) => Sample::Doppler(Doppler {
                velocity: FromWire::required(it.velocity, "velocity")?,
                deviation: finite(it.deviation, "deviation")?,
            }),
            sample::Sample::Ping(it) => Sample::Ping(Ping {
                vehicle_from_beam: Pose::required(it.vehicle_from_beam, "vehicle_from_beam")?,
                bin_m: finite(it.bin_m, "bin_m")?,
                strengths: it.strengths,
            }),
            sample::Sample::Gondola(it) => Sample::Gondola(Gondola {
                below_m: finite_optional(it.below_m, "below_m")?,
                ahead_m: finite_optional(it.ahead_m, "ahead_m")?,
            }),
            sample::Sample::Battery(level) => Sample::Battery(finite(level, "battery")?),
        };
        Ok((Duration::from_micros(taken_us), sample))
    }
}
