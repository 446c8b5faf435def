//! The control loop.

use std::time::{Duration, Instant};

use opentelemetry::KeyValue;
use tokio_util::sync::CancellationToken;
use wire::trace;

use crate::Devices;
use crate::robot::Robot;

/// Nobody is shown a picture that is older than this, lest they drive by it.
const STALE_PICTURE: Duration = Duration::from_secs(1);

/// Reads, decides and drives, once for each tick of the devices' clock.
pub(crate) fn run(mut devices: Devices, robot: &Robot, stop: &CancellationToken) {
    let durations = trace::meter()
        .f64_histogram("cicerone.robot.step.duration")
        .with_unit("s")
        .with_description("From a step's readings to its command")
        .with_boundaries(trace::QUICK_BOUNDS_S.into())
        .build();
    let attributes = [KeyValue::new("cicerone.robot", robot.presence.name.to_string())];
    let mut described = None;
    loop {
        let readings = devices.next_readings();
        if stop.is_cancelled() {
            return;
        }
        if let Some(camera) = devices.described_camera().filter(|camera| Some(*camera) != described)
        {
            robot.describe_camera(*described.insert(camera));
        }
        let began = Instant::now();
        let (twist, gaze, manoeuvre) = robot.step(&readings);
        devices.camera.point(gaze);
        devices.base.hand_over(manoeuvre);
        devices.base.drive(twist);
        durations.record(began.elapsed().as_secs_f64(), &attributes);
        robot.frame.send_modify(|shown| {
            let newest = readings.frame.or(shown.take());
            *shown =
                newest.filter(|frame| readings.now.saturating_sub(frame.taken) < STALE_PICTURE);
        });
    }
}
