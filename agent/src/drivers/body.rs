//! A ground robot's body, from its file's tables and the parts that its drivers offer.

use model::{Body, Camera, Fisheye, Gaze, Marker, Outline};
use protocols::Part;
use protocols::settings::Positive;
use serde::Deserialize;

use super::worker::Worker;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct BodyTable {
    radius_m: Option<Positive>,
    pub(super) outline: Option<Outline>,
    max_speed: Option<Positive>,
    max_turn: Option<Positive>,
    acceleration: Option<Positive>,
    marker: Option<Marker>,
    #[serde(default)]
    omnidirectional: bool,
}

impl BodyTable {
    fn radius_m(&self) -> Result<f64, String> {
        match (self.radius_m, self.outline.as_ref().map(Outline::radius_m)) {
            (Some(given), Some(least_m)) if given.0 < least_m => Err(format!(
                "[body] radius_m does not hold the outline\nhelp: make it at least {}, or leave it out",
                (least_m * 1000.0).ceil() / 1000.0
            )),
            (Some(Positive(radius_m)), _) | (None, Some(radius_m)) => Ok(radius_m),
            (None, None) => Err("[body] needs radius_m, or an outline".to_owned()),
        }
    }
}

/// Cautious enough for any of the robots that have a driver.
const USUAL_MAX_SPEED: f64 = 0.4;
const USUAL_MAX_TURN: f64 = 1.0;
const USUAL_ACCELERATION: f64 = 0.5;

/// The one part of a kind that the drivers offer, if there is one.
fn only(
    workers: &[Worker],
    kind: &str,
    is_it: impl Fn(&Part) -> bool,
) -> Result<Option<Part>, String> {
    let mut found = workers
        .iter()
        .filter_map(|worker| Some((worker.name, worker.parts().into_iter().find(&is_it)?)));
    match (found.next(), found.next()) {
        (Some((first, _)), Some((second, _))) => {
            Err(format!("[{first}] and [{second}] both give the robot {kind}; keep one"))
        }
        (first, _) => Ok(first.map(|(_, part)| part)),
    }
}

/// Its camera, if it has one, is yet to be described.
pub(super) fn describe(
    body: &BodyTable,
    has_camera_table: bool,
    fisheye: Option<Fisheye>,
    workers: &[Worker],
) -> Result<Body, String> {
    let has =
        |kind, wanted: Part| only(workers, kind, |part| *part == wanted).map(|part| part.is_some());
    let Some(Part::Base { run_on_s }) =
        only(workers, "a base", |part| matches!(part, Part::Base { .. }))?
    else {
        return Err("the robot has no base\nhelp: add [pioneer], [x80], [srv1], [create2], [arduino], or a base under [rosbridge]".to_owned());
    };
    let is_sensor = |worker: &&Worker| matches!(worker.parts()[..], [Part::Sensor(_), ..]);
    if let Some(idle) = workers.iter().find(is_sensor) {
        return Err(format!("a ground robot has no use for [{}]", idle.name));
    }
    let (has_camera, has_laser) = (has("a camera", Part::Camera)?, has("a laser", Part::Laser)?);
    if !has_camera && (has_camera_table || !(has_laser || fisheye.is_some())) {
        return Err("the robot has no camera\nhelp: add [v4l2], [mjpeg], [axis], [camera_program], or a camera under [rosbridge]; a robot with a laser or a fisheye can do without, and without [camera]".to_owned());
    }
    let reach = |part| if let Part::Head(reach) = part { Some(reach) } else { None };
    let is_ros_base = |worker: &Worker| {
        worker.name == "rosbridge" && worker.parts().contains(&Part::Base { run_on_s })
    };
    let or = |given: Option<Positive>, usual| given.map_or(usual, |number| number.0);
    let body = Body {
        radius_m: body.radius_m()?,
        run_on_s,
        max_speed: or(body.max_speed, USUAL_MAX_SPEED),
        max_turn: or(body.max_turn, USUAL_MAX_TURN),
        acceleration: or(body.acceleration, USUAL_ACCELERATION),
        camera: Camera::NONE,
        has_camera,
        has_sonar: has("sonars", Part::Sonar)?,
        has_laser,
        marker: body.marker,
        reach: workers.iter().flat_map(Worker::parts).find_map(reach).unwrap_or(Gaze::AHEAD),
        fisheye,
        is_omnidirectional: body.omnidirectional,
    };
    match () {
        () if fisheye.is_some_and(|lens| !lens.is_plausible()) => {
            Err("[fisheye] must be 60 to 250 degrees wide and at most 10 m high, with a distortion from -0.3 to 0.4".to_owned())
        }
        () if body.is_omnidirectional && !workers.iter().any(is_ros_base) => {
            Err("[body] is omnidirectional, but only a base under [rosbridge] can be told to move sideways".to_owned())
        }
        () if !(0.01..=3.0).contains(&body.radius_m) => {
            Err("[body] radius_m must be from 0.01 to 3, and hold the outline if there is one".to_owned())
        }
        () if !(0.01..=2.0).contains(&body.max_speed) => {
            Err("[body] max_speed must be from 0.01 to 2".to_owned())
        }
        () => Ok(body),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_radius_holds_the_outline_and_defaults_to_it() {
        let outline = "outline = [[2, 0], [-0.5, 0.4], [-0.5, -0.4]]";
        let radius_m = |table: &str| toml::from_str::<BodyTable>(table).unwrap().radius_m();
        assert_eq!(radius_m(outline), Ok(2.0));
        assert_eq!(radius_m(&format!("{outline}\nradius_m = 2.5")), Ok(2.5));
        assert!(radius_m(&format!("{outline}\nradius_m = 1")).unwrap_err().contains("at least 2,"));
        assert!(radius_m("").unwrap_err().contains("needs radius_m"));
    }
}
