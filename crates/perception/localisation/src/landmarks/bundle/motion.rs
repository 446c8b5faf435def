//! What odometry and a flat floor say of the viewpoints and the mount.

use geometry::{Point, Pose, wrap_angle};
use model::Camera;
use nalgebra::{Matrix6, Vector6};

use super::BundleView;
use super::equations::Equations;
use super::rig::{Mount, Rig};
use crate::landmarks::estimate::JITTER_S;
use crate::landmarks::viewpoint::{HEIGHT, PITCH, ROLL, ground_of};

/// Odometry's error between two views, once its steady errors are taken out: forward, sideways, in heading and in
/// height. Each is a constant, a share of the distance, and a share of the turn.
const STEP_ERRORS: [[f64; 3]; 4] =
    [[0.0005, 0.01, 0.01], [0.0005, 0.007, 0.01], [0.002, 0.02, 0.03], [0.0002, 0.01, 0.0]];
/// The distance between views that are this many apart counts too. The jitter of a picture's time can be a large part
/// of one step, but does not add up.
const SCALE_GAP: usize = 5;
/// How far a camera sways from its usual pitch and roll.
const SWAY_RAD: f64 = 0.008;
/// An error of this many standard deviations has half its weight: it may be a skid, or a ramp.
const HALVING_MISFIT: f64 = 2.5;
/// The first view is held where odometry puts it, to within this many metres and radians.
const ANCHOR: f64 = 1e-4;

/// Takes the blocks of the mount and of the wheels.
pub(super) fn add_odometry(
    equations: &mut Equations,
    views: &[BundleView],
    rig: &Rig,
    blocks: [usize; 2],
) {
    let viewpoint = |view: usize| (view, *views[view].keyframe.viewpoint.coordinates());
    let (mount, wheels) = ((blocks[0], rig.mount), (blocks[1], rig.wheels));
    let Camera { height_m, delay_s, .. } = rig.camera();
    let Some(first) = views.first() else { return };
    let anchor_errors = |[viewpoint, mount]: [Vector6<f64>; 2]| {
        let mount = rig.mount_of(&mount);
        let off = first.odometry.at(mount.delay_s).to(robot_pose(&viewpoint, &mount));
        with_sway([off.x, off.y, off.yaw, viewpoint[HEIGHT] - height_m], &viewpoint, &mount)
            .component_div(&Vector6::new(ANCHOR, ANCHOR, ANCHOR, ANCHOR, SWAY_RAD, SWAY_RAD))
    };
    add(equations, [viewpoint(0), mount], anchor_errors, PITCH);

    for gap in [1, SCALE_GAP] {
        for (view, (earlier, later)) in views.iter().zip(views.iter().skip(gap)).enumerate() {
            let mut deviations = deviations(earlier, later, delay_s);
            if gap > 1 {
                deviations.as_mut_slice()[1..].fill(f64::INFINITY);
            }
            let errors = |[from, to, mount, wheels]: [Vector6<f64>; 4]| {
                let (mount, turn_scale, drift_per_m) = (rig.mount_of(&mount), wheels[0], wheels[1]);
                let counted =
                    earlier.odometry.at(mount.delay_s).to(later.odometry.at(mount.delay_s));
                let moved = robot_pose(&from, &mount).to(robot_pose(&to, &mount));
                let turn = counted.yaw * (1.0 + turn_scale) + drift_per_m * counted.x;
                let off = chord(moved) - chord(counted);
                let off = [off.x, off.y, wrap_angle(moved.yaw - turn), to[HEIGHT] - from[HEIGHT]];
                with_sway(off, &to, &mount).component_div(&deviations)
            };
            add(equations, [viewpoint(view), viewpoint(view + gap), mount, wheels], errors, 0);
        }
    }
}

fn robot_pose(viewpoint: &Vector6<f64>, mount: &Mount) -> Pose {
    ground_of(viewpoint) * mount.robot_from_camera.inverse()
}

/// A motion's step as seen from its middle heading, which a wrong turn leaves alone.
fn chord(motion: Pose) -> Point {
    Point::from_angle(-motion.yaw / 2.0).rotate(motion.position())
}

fn with_sway(
    [x, y, yaw, height]: [f64; 4],
    viewpoint: &Vector6<f64>,
    mount: &Mount,
) -> Vector6<f64> {
    Vector6::new(
        x,
        y,
        yaw,
        height,
        viewpoint[PITCH] - mount.pitch_rad,
        viewpoint[ROLL] - mount.roll_rad,
    )
}

fn deviations(earlier: &BundleView, later: &BundleView, delay_s: f64) -> Vector6<f64> {
    let step = earlier.odometry.at(delay_s).to(later.odometry.at(delay_s));
    let [forward, aside, heading, height] = STEP_ERRORS.map(|[least, per_m, per_rad]| {
        least + per_m * step.position().length() + per_rad * step.yaw.abs()
    });
    let [first, second] =
        [earlier, later].map(|view| view.odometry.motion_within(delay_s, JITTER_S));
    let (forward, heading) =
        (forward.hypot(first.x.hypot(second.x)), heading.hypot(first.yaw.hypot(second.yaw)));
    Vector6::new(forward, aside, heading, height, SWAY_RAD, SWAY_RAD)
}

/// Adds six errors in standard deviations, which depend on some blocks. From `first_robust` on, each may be an outlier.
fn add<const BLOCKS: usize>(
    equations: &mut Equations,
    blocks: [(usize, Vector6<f64>); BLOCKS],
    errors: impl Fn([Vector6<f64>; BLOCKS]) -> Vector6<f64>,
    first_robust: usize,
) {
    let values = blocks.map(|(_, value)| value);
    let now = errors(values);
    let weights = Vector6::from_fn(|row, _| match row < first_robust {
        true => 1.0,
        false => (1.0 + (now[row] / HALVING_MISFIT).powi(2)).sqrt().recip(),
    });
    let slopes: [_; BLOCKS] = std::array::from_fn(|block| {
        let slope = |unknown: usize| {
            let mut nudged = values;
            nudged[block][unknown] += Rig::NUDGE;
            (errors(nudged) - now).component_mul(&weights) / Rig::NUDGE
        };
        (blocks[block].0, Matrix6::from_columns(&std::array::from_fn::<_, 6, _>(slope)))
    });
    equations.add(&slopes, -now.component_mul(&weights));
}
