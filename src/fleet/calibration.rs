//! `cicerone robot calibrate`, and the warning for teaching without it.

use cli::output;
use model::{Name, Order};
use proto::v1::{CalibrationQuality, Camera};
use serde_json::{Value, json};
use tonic::Status;

use super::{Printer, robot};
use crate::client::Client;

pub(super) async fn run(client: &mut Client, robot: &Name, print: Printer) -> anyhow::Result<()> {
    let answer = robot::give(client, robot, Order::Calibrate).await?;
    let result = describe(&answer.camera.unwrap_or_default(), answer.calibration);
    if print.json { output::json(&result) } else { Ok(output::fields(&result)?) }
}

/// Scripts rely on the names. An older agent says nothing of its errors.
fn describe(camera: &Camera, quality: Option<CalibrationQuality>) -> Value {
    let lens = camera.lens.as_ref();
    json!({
        "field_of_view_deg": camera.field_of_view_rad.to_degrees(),
        "field_of_view_error_deg": quality.map(|it| it.field_of_view_error_rad.to_degrees()),
        "distortion_model": lens.map(|lens| &lens.distortion_model),
        "distortion": lens.map(|lens| &lens.distortion),
        "pitch_deg": camera.pitch_rad.to_degrees(),
        "roll_deg": camera.roll_rad.to_degrees(),
        "tilt_error_deg": quality.map(|it| it.tilt_error_rad.to_degrees()),
        "mounting_yaw_deg": camera.robot_from_camera.unwrap_or_default().yaw.to_degrees(),
        "mounting_yaw_error_deg": quality.map(|it| it.yaw_error_rad.to_degrees()),
        "delay_s": camera.delay_s,
        "delay_error_s": quality.map(|it| it.delay_error_s),
        "landmarks": quality.map(|it| it.landmarks),
        "misfit_deg": quality.map(|it| it.misfit_rad.to_degrees()),
    })
}

/// A route keeps the camera that it was taught with, so calibrating afterwards does not mend it.
pub(super) async fn warn_if_lacking(client: &mut Client, robot: &Name) -> Result<(), Status> {
    let robots = robot::list(client).await?;
    if robots.iter().any(|it| it.name == robot.as_str() && it.camera_calibrated == Some(false)) {
        output::note(format_args!(
            "warning: the camera of \"{robot}\" is not calibrated, so robots may follow this route poorly\n\
             help: run `cicerone robot calibrate` before teaching; a route keeps the camera that it was taught with"
        ));
    }
    Ok(())
}
