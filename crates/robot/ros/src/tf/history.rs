//! A pose that changes over time.

use std::time::Duration;

use glam::{DQuat, DVec3};

use super::Isometry;

#[derive(Debug, Clone, Copy)]
struct Sample {
    time: Duration,
    translation: DVec3,
    rotation: DQuat,
}

impl Sample {
    fn pose(&self) -> Isometry {
        Isometry::from_rotation_translation(self.rotation, self.translation)
    }
}

/// Samples of a pose, in order of time.
#[derive(Debug, Default)]
pub struct History(Vec<Sample>);

impl History {
    /// Samples may come in any order. Of two with one time, the later counts.
    pub fn push(&mut self, time: Duration, pose: Isometry) {
        let rotation = DQuat::from_mat3(&pose.matrix3);
        let sample = Sample { time, translation: pose.translation, rotation };
        match self.0.binary_search_by_key(&time, |it| it.time) {
            Ok(same) => self.0[same] = sample,
            Err(place) => self.0.insert(place, sample),
        }
    }

    /// How many samples it has.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Drops every second sample but the last, and returns how many that were.
    pub fn thin(&mut self) -> usize {
        let (len, mut numbers) = (self.len(), 1..);
        self.0.retain(|_| numbers.next().is_some_and(|number| number % 2 == 1 || number == len));
        self.0.shrink_to_fit();
        len - self.len()
    }

    /// Every sample.
    pub fn samples(&self) -> impl Iterator<Item = (Duration, Isometry)> {
        self.0.iter().map(|sample| (sample.time, sample.pose()))
    }

    /// Between two samples it is interpolated. Before the first and after the last it stands still.
    pub fn at(&self, time: Duration) -> Option<Isometry> {
        let next = self.0.partition_point(|sample| sample.time < time);
        let (Some(from), Some(to)) = (self.0.get(next.wrapping_sub(1)), self.0.get(next)) else {
            return self.0.get(next).or(self.0.last()).map(Sample::pose);
        };
        let share = (time - from.time).div_duration_f64(to.time - from.time);
        let rotation = from.rotation.slerp(to.rotation, share).normalize();
        Some(Isometry::from_rotation_translation(
            rotation,
            from.translation.lerp(to.translation, share),
        ))
    }
}
