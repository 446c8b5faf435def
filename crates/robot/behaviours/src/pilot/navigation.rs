//! What passes between the pilot and the navigator of a robot with a laser or a fisheye.

use geometry::{Point, Pose, Sweep};
use model::{Beam, Bearings, Camera, Observation, Purpose, Readings};

use super::Pilot;

/// A beam without an echo vouches for this share of its reach. Dark things answer only from nearer.
const VOUCHED: f64 = 0.8;
/// Drivers leave out the beams that measured nothing. The map would then never have floor straight down a corridor,
/// so a gap is taken to be as clear as its nearer side, up to this far. The safety layer takes no such liberty.
const GAP_CLEAR_M: f64 = 3.0;
const GAP_STEP_RAD: f64 = 0.03;

impl Pilot {
    /// What the navigator needs of the step that had these readings, if they hold anything for it.
    pub fn observation(&self, readings: &Readings) -> Option<Observation> {
        let scan = self
            .senses
            .laser()
            .filter(|_| readings.laser.is_some())
            .map(|scan| (scan.taken, &scan.beams[..]));
        let upward = readings
            .ceiling
            .as_ref()
            .filter(|_| !self.body.has_laser)
            .map(|frame| (frame.taken, &[][..]));
        let (taken, beams) = scan.or(upward).filter(|(taken, _)| {
            self.senses.base_heard().is_some() && self.senses.can_place(*taken)
        })?;
        let sweep = sweep(beams, self.senses.odometry_at(taken));
        let colours = readings.frame.as_ref().and_then(|frame| {
            let then = sweep.odometry.to(self.senses.odometry_of(frame, &self.body.camera));
            let robot_from_camera = then * self.body.camera.robot_from_camera;
            Some((frame.colours.clone()?, Camera { robot_from_camera, ..self.body.camera }))
        });
        let is_exploring =
            self.journey.under_way().is_some_and(|plan| plan.purpose == Purpose::Explore);
        Some(Observation {
            taken,
            sweep,
            colours,
            is_mapping: self.is_mapping || is_exploring,
            ceiling: self.senses.ceiling.clone(),
            is_surveying: self.is_surveying,
            roaming_goal: self.journey.roaming_goal(),
            placement: self.journey.placement(),
            expected_at: self.journey.expected_at(),
        })
    }

    /// Takes the navigator's answer to an observation.
    pub fn handle_bearings(&mut self, bearings: Bearings) {
        self.senses.bearings = Some(bearings);
        self.drop_old_bearings();
    }

    /// Bearings from before the robot was last placed may be on the map of another floor.
    pub(super) fn drop_old_bearings(&mut self) {
        let placement = self.journey.placement();
        self.senses.bearings.take_if(|old| old.placement.is_some_and(|its| its != placement));
    }
}

fn sweep(beams: &[Beam], odometry: Pose) -> Sweep {
    let (echoes, silent): (Vec<&Beam>, _) = beams.iter().partition(|beam| beam.has_echo());
    let silent =
        silent.into_iter().map(|beam| Beam { range_m: VOUCHED * beam.reach_m, ..*beam }.end(0.0));
    Sweep {
        odometry,
        origin: beams.first().map(|beam| beam.robot_from_beam.position()).unwrap_or_default(),
        points: echoes.iter().map(|beam| beam.end(0.0)).collect(),
        misses: silent.chain(beams.array_windows().flat_map(across_gap)).collect(),
    }
}

fn across_gap([from, to]: &[Beam; 2]) -> impl Iterator<Item = Point> {
    let gap_rad = from.robot_from_beam.to(to.robot_from_beam).yaw;
    let steps = (gap_rad.abs() / GAP_STEP_RAD) as u32;
    let clear = Beam { range_m: from.range_m.min(to.range_m).min(GAP_CLEAR_M), ..*from };
    (1..steps).map(move |step| clear.end(gap_rad * f64::from(step) / f64::from(steps)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_between_beams_is_as_clear_as_its_nearer_side() {
        let beam = |(yaw, range_m)| Beam {
            after_s: 0.0,
            robot_from_beam: Pose::new(0.0, 0.0, yaw),
            width_rad: 0.0,
            range_m,
            reach_m: 4.0,
        };
        let Sweep { points, misses, .. } =
            sweep(&[(-0.22, 1.0), (-0.2, 2.0), (0.2, 3.5)].map(beam), Pose::default());
        assert_eq!((points.len(), misses.len()), (3, 12));
        assert!(
            misses.iter().all(|at| (at.length() - 2.0).abs() < 1e-9 && at.to_angle().abs() < 0.2)
        );
    }
}
