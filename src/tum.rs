//! Tracks as TUM files, with one pose a line: `time x y z qx qy qz qw`.

use std::path::Path;

use anyhow::Context;
use formats::durable;
use geometry::Pose;

/// Each pose is a time in seconds, a position and a quaternion.
pub(crate) fn write(
    file: &Path,
    poses: impl Iterator<Item = (f64, [f64; 3], [f64; 4])>,
) -> anyhow::Result<()> {
    let text = String::from_iter(poses.map(|(time_s, [x, y, z], [qx, qy, qz, qw])| {
        format!("{time_s:.6} {x:.6} {y:.6} {z:.6} {qx:.9} {qy:.9} {qz:.9} {qw:.9}\n")
    }));
    durable::export(file, text.as_bytes())
        .with_context(|| format!("cannot write {}", file.display()))
}

/// The same for poses on level ground.
pub(crate) fn write_planar(
    file: &Path,
    poses: impl Iterator<Item = (f64, Pose)>,
) -> anyhow::Result<()> {
    let in_space = |(time_s, Pose { x, y, yaw })| {
        let (z, w) = (yaw / 2.0).sin_cos();
        (time_s, [x, y, 0.0], [0.0, 0.0, z, w])
    };
    write(file, poses.map(in_space))
}
