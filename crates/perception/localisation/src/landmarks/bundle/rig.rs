//! The unknowns that all views share: the camera's mount and lens, and the steady errors of odometry.

use geometry::{Point, Pose};
use model::{Camera, Distortion, Lens};
use nalgebra::{Matrix6, Vector6};

use super::equations::Equations;

/// How far a mount may be from what is stated: forward, left, yaw, pitch, roll and delay.
const MOUNT_DEVIATIONS: [f64; 6] = [0.005, 0.01, 0.05, 0.1, 0.05, 0.1];
/// The standard deviations of odometry's turn scale error and of its drift per metre. The rest of the block is unused.
const WHEEL_DEVIATIONS: [f64; 6] = [0.04, 0.035, 1.0, 1.0, 1.0, 1.0];
/// An unknown lens is fitted by the equidistant model, which unlike plumb bob stays well behaved out to the corners
/// of a wide one. These coefficients, from the series of the tangent, make it a pinhole.
const PINHOLE: [f64; 4] = [1.0 / 3.0, 2.0 / 15.0, 17.0 / 315.0, 62.0 / 2835.0];
/// How far the lens may be from the stated pinhole: the logarithm of its field of view, the share of a pinhole's
/// stretching that it lacks, two more coefficients, and its centre in widths of the picture.
const LENS_DEVIATIONS: [f64; 6] = [0.1, 0.7, 0.08, 0.04, 0.003, 0.003];

/// What is to be found of the camera.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::landmarks) enum Unknowns {
    Mount,
    MountAndLens,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Mount {
    pub(super) robot_from_camera: Pose,
    pub(super) pitch_rad: f64,
    pub(super) roll_rad: f64,
    pub(super) delay_s: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Rig {
    stated: Camera,
    stated_width_rad: f64,
    /// The differences from what is stated, in the order of their deviations above.
    pub(super) mount: Vector6<f64>,
    pub(super) wheels: Vector6<f64>,
    lens: Option<Vector6<f64>>,
}

/// The standard deviations of what was found of a camera.
#[derive(Debug, Clone, Copy)]
pub(in crate::landmarks) struct CameraErrors {
    pub(in crate::landmarks) field_of_view_rad: f64,
    pub(in crate::landmarks) yaw_rad: f64,
    pub(in crate::landmarks) pitch_rad: f64,
    pub(in crate::landmarks) roll_rad: f64,
    pub(in crate::landmarks) delay_s: f64,
}

impl Rig {
    /// The step that derivatives are taken over.
    pub(super) const NUDGE: f64 = 1e-6;

    pub(super) fn new(stated: Camera, unknowns: Unknowns) -> Self {
        let lens = (unknowns == Unknowns::MountAndLens).then(Vector6::zeros);
        Self {
            stated,
            stated_width_rad: stated.lens.field_of_view_rad(),
            mount: Vector6::zeros(),
            wheels: Vector6::zeros(),
            lens,
        }
    }

    pub(super) fn camera(&self) -> Camera {
        let Mount { robot_from_camera, pitch_rad, roll_rad, delay_s } = self.mount_of(&self.mount);
        let lens = self.lens.map_or(self.stated.lens, |lens| self.lens_of(&lens));
        Camera { lens, robot_from_camera, pitch_rad, roll_rad, delay_s, ..self.stated }
    }

    pub(super) fn mount_of(&self, unknowns: &Vector6<f64>) -> Mount {
        let ([x, y, yaw, pitch, roll, delay], stated) = ((*unknowns).into(), &self.stated);
        let place = stated.robot_from_camera;
        Mount {
            robot_from_camera: Pose::new(place.x + x, place.y + y, place.yaw + yaw),
            pitch_rad: stated.pitch_rad + pitch,
            roll_rad: stated.roll_rad + roll,
            delay_s: stated.delay_s + delay,
        }
    }

    pub(super) fn is_lens_unknown(&self) -> bool {
        self.lens.is_some()
    }

    fn lens_of(&self, unknowns: &Vector6<f64>) -> Lens {
        let [log_width, barrel, k2, k3, x, y] = (*unknowns).into();
        let mut k = PINHOLE.map(|k| k * (1.0 - barrel));
        (k[1], k[2]) = (k[1] + k2, k[2] + k3);
        let edge_rad = self.stated_width_rad / 2.0 * f64::exp(log_width);
        let stretch = 1.0 + k.iter().rev().fold(0.0, |sum, k| (sum + k) * edge_rad * edge_rad);
        Lens {
            focal: Point::splat(0.5 / (edge_rad * stretch)),
            centre: Point::new(x, y),
            distortion: Distortion::Equidistant(k),
            calibrated_size: None,
        }
    }

    /// The lens with each of its unknowns nudged in turn, if it has any.
    pub(super) fn nudged_lenses(&self) -> Option<[Lens; 6]> {
        let lens = self.lens?;
        Some(std::array::from_fn(|unknown| {
            self.lens_of(&(lens + Vector6::ith(unknown, Self::NUDGE)))
        }))
    }

    pub(super) fn add_priors(&self, equations: &mut Equations, [mount, wheels, lens]: [usize; 3]) {
        for (block, value, deviations) in [
            (mount, self.mount, MOUNT_DEVIATIONS),
            (wheels, self.wheels, WHEEL_DEVIATIONS),
            (lens, self.lens.unwrap_or_default(), LENS_DEVIATIONS),
        ] {
            let weights = Matrix6::from_diagonal(&deviations.map(f64::recip).into());
            equations.add(&[(block, weights)], -weights * value);
        }
    }

    pub(super) fn apply(&mut self, [mount_change, wheel_change, lens_change]: [Vector6<f64>; 3]) {
        self.mount += mount_change;
        self.wheels += wheel_change;
        // A long step can overshoot into a lens that folds its picture over.
        self.lens = self.lens.map(|lens| {
            let mut steps =
                [1.0, 0.5, 0.25, 0.1].into_iter().map(|share| lens + lens_change * share);
            steps.find(|next| self.lens_of(next).check().is_ok()).unwrap_or(lens)
        });
    }

    /// Takes the covariances of the mount's unknowns and of the lens's.
    pub(super) fn errors(&self, mount: &Matrix6<f64>, lens: &Matrix6<f64>) -> CameraErrors {
        let [.., yaw_rad, pitch_rad, roll_rad, delay_s]: [f64; 6] =
            mount.diagonal().map(f64::sqrt).into();
        let width_rad = self.camera().lens.field_of_view_rad();
        let slopes = self.nudged_lenses().map_or_else(Vector6::zeros, |nudged| {
            nudged.map(|lens| (lens.field_of_view_rad() - width_rad) / Self::NUDGE).into()
        });
        let field_of_view_rad = slopes.dot(&(lens * slopes)).sqrt();
        CameraErrors { field_of_view_rad, yaw_rad, pitch_rad, roll_rad, delay_s }
    }
}
