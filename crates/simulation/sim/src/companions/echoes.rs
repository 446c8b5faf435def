//! A mechanically scanned sonar with the settings and the noise of Hernández et al.'s.

use geometry::{Pose, Segment, wrap_angle};
use model::Ping;
use rand::{RngExt, SeedableRng};

use crate::ranging::first_hit;
use crate::{Random, noise};

const BINS: usize = 500;
const BIN_M: f64 = 0.1;
const STEP_RAD: f64 = 1.8_f64.to_radians();
const RANGE_NOISE_M: f64 = 0.1;
const BEARING_NOISE_RAD: f64 = 1.8_f64.to_radians();
/// The head is this far ahead of the vehicle's middle.
const FORWARD_M: f64 = 0.33;

/// The strength of a near wall that is met head-on, and the range at which that has halved.
const STRENGTH: f64 = 200.0;
const HALVING_M: f64 = 80.0;
/// The water's own strength is speckle with about this mean, and the transducer rings for about this far.
const SPECKLE: f64 = 25.0;
const RINGING_M: f64 = 0.8;
/// An echo's half width is at least this, and grows with how slantwise a beam of this half width meets the wall.
const PULSE_M: f64 = 0.25;
const HALF_BEAM_RAD: f64 = 0.75_f64.to_radians();
const MISSED_ECHO_CHANCE: f64 = 0.05;
/// Of fish, the bottom or the surface, at any range.
const FALSE_ECHO_CHANCE: f64 = 0.05;

/// The head, which steps on after each ping.
#[derive(Debug)]
pub struct Echoes {
    bearing_rad: f64,
    random: Random,
}

impl Echoes {
    /// The seed decides all noise.
    pub fn new(seed: u64) -> Self {
        Self { bearing_rad: 0.0, random: Random::seed_from_u64(seed) }
    }

    /// The next beam of a vehicle among some walls.
    pub fn ping(&mut self, walls: &[Segment], vehicle: Pose) -> Ping {
        self.bearing_rad = wrap_angle(self.bearing_rad - STEP_RAD);
        let (vehicle_from_beam, random) =
            (Pose::new(FORWARD_M, 0.0, self.bearing_rad), &mut self.random);
        let beam =
            vehicle * vehicle_from_beam * Pose::new(0.0, 0.0, noise(random, BEARING_NOISE_RAD));

        // Each has a range, a half width and a strength.
        let mut peaks = vec![[0.0, RINGING_M, 2.0 * STRENGTH]];
        let hit = first_hit(walls, beam.position(), beam.direction());
        if let Some((range_m, wall)) = hit.filter(|_| !random.random_bool(MISSED_ECHO_CHANCE)) {
            let head_on =
                (wall.to - wall.from).normalize().perp_dot(beam.direction()).abs().max(0.01);
            let width_m = PULSE_M.max(range_m * HALF_BEAM_RAD * (head_on.powi(-2) - 1.0).sqrt());
            let strength = STRENGTH * head_on.sqrt() * 0.5_f64.powf(range_m / HALVING_M);
            peaks.push([range_m + noise(random, RANGE_NOISE_M), width_m, strength]);
        }
        if random.random_bool(FALSE_ECHO_CHANCE) {
            peaks.push([random.random_range(0.0..BINS as f64 * BIN_M), PULSE_M, 0.75 * STRENGTH]);
        }
        let strength = |bin: usize| {
            let of_peak = |[range_m, width_m, strength]: &[f64; 3]| {
                let off = (bin as f64 * BIN_M - range_m) / width_m;
                if off.abs() < 4.0 { strength * (-off * off / 2.0).exp() } else { 0.0 }
            };
            (peaks.iter().map(of_peak).sum::<f64>() + random.random_range(0.0..2.0 * SPECKLE)) as u8
        };
        Ping { vehicle_from_beam, bin_m: BIN_M, strengths: (0..BINS).map(strength).collect() }
    }
}
