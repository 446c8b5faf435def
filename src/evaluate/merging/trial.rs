//! One seeded pair of maps, and what merging makes of it.

use geometry::{Grid, Point};
use mapping::{Doubt, MergeError, Random};
use rand::{RngExt, SeedableRng};

use super::floor::Floor;
use super::mapper::Mapper;

/// A merge is right if it is within this at the middle of the overlap.
const RIGHT_M: f64 = 0.5;
const RIGHT_RAD: f64 = 3_f64.to_radians();
/// The least length of corridor that both maps have.
const OVERLAP_M: f64 = 10.0;

/// What the second map of a pair is of.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Second {
    AnotherDay,
    AnotherBuilding,
    TwinWing,
    OtherPartitions,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Verdict {
    /// With the metres by which it is out.
    Right(f64),
    Wrong,
    Refused(Doubt),
}

pub(super) struct Trial {
    pub(super) maps: [Grid; 2],
    /// The middle of the overlap as it lies on each map, if they are of one floor.
    truth: Option<[geometry::Pose; 2]>,
}

impl Trial {
    pub(super) fn new(second: Second, seed: u64) -> anyhow::Result<Self> {
        let random = &mut Random::seed_from_u64(seed);
        let first = Floor::new(random);
        let other = match second {
            Second::AnotherDay => first.clone().on_another_day(random),
            Second::AnotherBuilding => Floor::new(random),
            Second::TwinWing => first.clone().twin(random),
            Second::OtherPartitions => first.clone().with_other_partitions().on_another_day(random),
        };
        let overlap_m = random.random_range(OVERLAP_M..first.length_m);
        let from_m = random.random_range(0.0..first.length_m - overlap_m);
        let spans_m = [
            [0.0, from_m + overlap_m],
            [if second == Second::AnotherBuilding { 0.0 } else { from_m }, other.length_m],
        ];
        let mappers = [Mapper::new(random), Mapper::new(random)];
        let maps = [
            mappers[0].map(&first, spans_m[0], random)?,
            mappers[1].map(&other, spans_m[1], random)?,
        ];
        let truth = mappers.map(|mapper| mapper.pose_of(Point::new(from_m + overlap_m / 2.0, 0.0)));
        Ok(Self { maps, truth: (second == Second::AnotherDay).then_some(truth) })
    }

    pub(super) fn verdict(&self) -> anyhow::Result<Verdict> {
        let pose = match mapping::merge(&self.maps[0], &self.maps[1..], true) {
            Ok((_, placements)) => placements[1].pose,
            Err(MergeError::NotPlaced(_, doubt)) => return Ok(Verdict::Refused(doubt)),
            Err(other) => return Err(other.into()),
        };
        let error = self.truth.map(|[first, second]| first.to(pose * second));
        let right = error
            .filter(|error| error.position().length() <= RIGHT_M && error.yaw.abs() <= RIGHT_RAD);
        Ok(right.map_or(Verdict::Wrong, |error| Verdict::Right(error.position().length())))
    }
}
