//! The scans that a robot's SLAM has kept, in the types of `maps.proto`.

use geometry::{Closure, Key, Point, Pose, Sweep};
use proto::v1::map_report;
use tonic::Status;

use super::{FromWire, ToWire, finite};

/// No scanner reaches this far.
const MAX_RANGE_M: f64 = 1000.0;

impl ToWire for Key {
    type Wire = map_report::Key;

    fn to_wire(&self) -> map_report::Key {
        let flat =
            |points: &[Point]| points.iter().flat_map(|at| at.as_vec2().to_array()).collect();
        let closure = |closure: &Closure| map_report::Closure {
            earlier: closure.keys_back[0],
            later: closure.keys_back[1],
            pose: Some(closure.pose.to_wire()),
            information: closure.information.concat(),
        };
        map_report::Key {
            local: Some(self.local.to_wire()),
            information: self.information.concat(),
            origin: Some(self.sweep.origin.to_wire()),
            echoes: flat(&self.sweep.points),
            misses: flat(&self.sweep.misses),
            closures: self.closures.iter().map(closure).collect(),
        }
    }
}

impl FromWire for Key {
    fn from_wire(key: map_report::Key) -> Result<Self, Status> {
        let points = |flat: &[f32]| {
            let points =
                flat.as_chunks().0.iter().map(|at: &[f32; 2]| Point::from(at.map(f64::from)));
            points.filter(|at| at.length() < MAX_RANGE_M).collect()
        };
        let closure = |closure: map_report::Closure| {
            Ok(Closure {
                keys_back: [closure.earlier, closure.later],
                pose: Pose::required(closure.pose, "pose")?,
                information: matrix(&closure.information)?,
            })
        };
        let (local, origin) =
            (Pose::required(key.local, "local")?, Point::required(key.origin, "origin")?);
        Ok(Self {
            sweep: Sweep {
                odometry: local,
                origin,
                points: points(&key.echoes),
                misses: points(&key.misses),
            },
            local,
            information: matrix(&key.information)?,
            closures: key.closures.into_iter().map(closure).collect::<Result<_, Status>>()?,
        })
    }
}

fn matrix(numbers: &[f64]) -> Result<[[f64; 3]; 3], Status> {
    finite(numbers.iter().sum(), "information")?;
    numbers
        .as_chunks()
        .0
        .try_into()
        .map_err(|_| Status::invalid_argument("information has 9 numbers"))
}
