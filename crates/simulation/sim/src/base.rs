//! Two driven wheels that lag and slip, and the biased odometry that counts their turns. An omnidirectional
//! base has a third, across them.

use geometry::{Pose, Twist};

use crate::skid::Skids;
use crate::spec::RobotSpec;
use crate::{Random, noise};

/// Metres a second squared that a wheel can gain or lose.
const WHEEL_ACCELERATION: f64 = 1.2;
/// Metres that a wheel slips in the first metre that it rolls; it grows with the square root.
const SLIP_M: f64 = 0.003;
/// The same sideways, on rollers or legs.
const SIDE_SLIP_M: f64 = 0.02;

#[derive(Debug)]
pub(crate) struct Base {
    spec: RobotSpec,
    random: Random,
    /// Left and right, in metres a second, as the encoders measure them.
    wheels: [f64; 2],
    side: f64,
    skids: Option<Skids>,
    pub(crate) odometry: Pose,
}

impl Base {
    pub(crate) fn new(spec: &RobotSpec, random: Random) -> Self {
        let skids = spec.skid_every_m.map(|every_m| Skids::new(every_m, spec.skid_m));
        Self {
            spec: spec.clone(),
            random,
            wheels: [0.0; 2],
            side: 0.0,
            skids,
            odometry: Pose::default(),
        }
    }

    /// The velocity that the encoders measure.
    pub(crate) fn velocity(&self) -> Twist {
        Twist { side: self.side, ..self.twist_of(self.wheels) }
    }

    /// Drives towards a velocity for some seconds, and returns the true motion.
    pub(crate) fn roll(&mut self, command: Twist, seconds: f64) -> Pose {
        let spread = command.turn * self.spec.wheelbase_m / 2.0;
        let limit = WHEEL_ACCELERATION * seconds;
        for (wheel, wanted) in
            self.wheels.iter_mut().zip([command.speed - spread, command.speed + spread])
        {
            *wheel += (wanted - *wheel).clamp(-limit, limit);
        }
        if self.spec.body().is_omnidirectional {
            self.side += (command.side - self.side).clamp(-limit, limit);
        }
        self.odometry = self.odometry * self.velocity().over(seconds);

        let mut rolled_m = self.wheels.map(|wheel| wheel * seconds);
        if let Some(skids) = &mut self.skids {
            rolled_m = skids.grip(rolled_m, &mut self.random);
        }
        let slipped_m = rolled_m.map(|m| m + noise(&mut self.random, SLIP_M * m.abs().sqrt()));
        let counted = self.twist_of(slipped_m);
        let length_m = counted.speed / (1.0 + self.spec.odometry_scale_error);
        let drift_rad = self.spec.heading_drift_deg_per_m.to_radians() * length_m;
        let arc =
            Pose::arc(length_m, counted.turn / (1.0 + self.spec.odometry_turn_error) - drift_rad);
        if self.side == 0.0 {
            return arc;
        }
        let slid_m = self.side * seconds / (1.0 + self.spec.odometry_scale_error);
        arc * Pose::new(
            0.0,
            slid_m + noise(&mut self.random, SIDE_SLIP_M * slid_m.abs().sqrt()),
            0.0,
        )
    }

    fn twist_of(&self, [left, right]: [f64; 2]) -> Twist {
        Twist::new((left + right) / 2.0, (right - left) / self.spec.wheelbase_m)
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn odometry_errs_as_the_spec_says() {
        let spec =
            toml::from_str("odometry_scale_error = 0.05\nheading_drift_deg_per_m = 2").unwrap();
        let mut base = Base::new(&spec, Random::seed_from_u64(0));
        let (mut truth, mut length_m) = (Pose::default(), 0.0);
        while length_m < 20.0 {
            let motion = base.roll(Twist::new(0.5, 0.0), 0.02);
            (truth, length_m) = (truth * motion, length_m + motion.x);
        }
        assert!((base.odometry.x - 21.0).abs() < 0.1 && base.odometry.yaw == 0.0);
        assert!((truth.yaw.to_degrees() + 40.0).abs() < 8.0, "{truth:?}");
    }
}
