//! The control loop.

use tokio_util::sync::CancellationToken;

use crate::Devices;
use crate::robot::Robot;

/// Reads, decides and drives, once for each tick of the devices' clock.
pub(crate) fn run(mut devices: Devices, robot: &Robot, stop: &CancellationToken) {
    // An agent whose loop has died must not go on looking healthy.
    let _stop_when_done = stop.clone().drop_guard();
    loop {
        let readings = devices.next_readings();
        if stop.is_cancelled() {
            return;
        }
        devices.base.drive(robot.with_pilot(|pilot| pilot.step(&readings)));
    }
}
