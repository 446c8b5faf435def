//! Wheels that now and then lose their grip, on a cable, a threshold or a wet patch.

use rand::RngExt;

use crate::Random;

/// The share of its roll that a skidding wheel loses.
const LOST_SHARE: f64 = 0.7;
/// Which of the left and the right wheel a skid may take.
const WHEELS: [[f64; 2]; 3] = [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];

#[derive(Debug)]
pub(crate) struct Skids {
    /// The mean distance between skids, and the mean that a wheel loses in one.
    every_m: f64,
    skid_m: f64,
    /// What each wheel has yet to lose.
    due_m: [f64; 2],
}

impl Skids {
    pub(crate) fn new(every_m: f64, skid_m: f64) -> Self {
        Self { every_m, skid_m, due_m: [0.0; 2] }
    }

    /// How much of what each wheel has rolled has moved the robot.
    pub(crate) fn grip(&mut self, rolled_m: [f64; 2], random: &mut Random) -> [f64; 2] {
        let driven_m = rolled_m[0].abs().midpoint(rolled_m[1].abs());
        if random.random::<f64>() < driven_m / self.every_m {
            let size_m = self.skid_m * random.random_range(0.5..1.5);
            self.due_m = WHEELS[random.random_range(0..WHEELS.len())].map(|is_hit| is_hit * size_m);
        }
        std::array::from_fn(|wheel| {
            let lost_m = self.due_m[wheel].min(LOST_SHARE * rolled_m[wheel].abs());
            self.due_m[wheel] -= lost_m;
            rolled_m[wheel] - lost_m.copysign(rolled_m[wheel])
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn skids_are_as_rare_and_as_large_as_the_spec_says() {
        let (mut skids, mut random) = (Skids::new(10.0, 0.03), Random::seed_from_u64(0));
        let moved = Vec::from_iter((0..200_000).map(|_| skids.grip([0.01; 2], &mut random)));
        let begun = moved.array_windows().filter(|[a, b]| *a == [0.01; 2] && a != b).count();
        assert!((170..230).contains(&begun), "{begun} in 2 km");
        // Each wheel has a part in two of three.
        let lost_m = 2000.0 - moved.iter().map(|[left, _]| left).sum::<f64>();
        assert!((lost_m / begun as f64 - 0.02).abs() < 0.004, "{lost_m}");
    }
}
