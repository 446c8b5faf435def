//! Whether the laser faces the way that its mount says.

use anyhow::bail;
use cli::output;
use geometry::Sweep;
use mapping::{MountVerdict, Remount};

use super::Bench;

/// What the laser sees, while the robot is at rest.
pub(super) fn sweep(bench: &Bench) -> Option<Sweep> {
    let (beams, odometry) = (&bench.latest.laser.as_ref()?.beams, bench.latest.odometry?.pose);
    let points = beams.iter().filter(|beam| beam.has_echo()).map(|beam| beam.end(0.0)).collect();
    Some(Sweep {
        odometry,
        origin: beams.first()?.robot_from_beam.position(),
        points,
        misses: Vec::new(),
    })
}

/// Takes the sweeps from before, between and after the moves. Without a camera's word on the wheels, a laser that
/// contradicts them may be right.
pub(super) fn verify(sweeps: &[Sweep], wheels_are_confirmed: bool) -> anyhow::Result<()> {
    let pairs = Vec::from_iter(sweeps.array_windows().cloned());
    let or_wheels = |fault: &str| {
        if wheels_are_confirmed { String::new() } else { format!(", unless {fault}") }
    };
    Ok(output::line(match mapping::check_mount(&pairs) {
        MountVerdict::Wrong(Remount { is_mirrored: true, .. }) => bail!(
            "the laser's scans are mirrored: it hangs upside down{}\nhelp: change upside_down in its mount, and check again",
            or_wheels("the left and the right wheel are swapped")
        ),
        MountVerdict::Wrong(remount) if remount.is_another_mount() => {
            let degrees = (remount.turn_rad.to_degrees() / 5.0).round() * 5.0;
            let doubt = if degrees.abs() > 160.0 {
                or_wheels("both motors run backwards")
            } else {
                String::new()
            };
            bail!(
                "the laser is turned by about {degrees}° from what its mount says{doubt}\nhelp: add {degrees} to yaw_deg in its mount"
            )
        }
        MountVerdict::Contradiction => {
            bail!(
                "the laser's scans contradict odometry\nhelp: check the wheels' size and counts, and that the laser is this robot's"
            )
        }
        MountVerdict::Wrong(_) => {
            "laser: it faces about as its mount says, but that or the wheels' size is a little off"
        }
        MountVerdict::Agrees => "laser: its scans move as odometry says",
        MountVerdict::Unknown => {
            "laser: it cannot tell which way it faces; try again nearer to a corner"
        }
    })?)
}
