//! A step in a few words, as `--step` takes it.

use anyhow::{Context, anyhow, bail};
use model::{Step, Task};

use super::times::seconds;
use crate::fleet::point;

/// What [`step`] takes.
pub(super) const STEPS: &str = "go PLACE, wait TIME, confirm TEXT, say TEXT, picture, patrol ROUTE, charge [LEVEL%], park, \
                                explore, photo NAME, follow ROBOT, take-off [METRES], hover METRES TIME, \
                                cruise [METRES], land or survey EAST,NORTH…";

/// Such as `go lab` or `wait 30s`.
pub(super) fn step(text: &str) -> anyhow::Result<Step> {
    let (verb, rest) = text
        .trim()
        .split_once(char::is_whitespace)
        .map_or((text.trim(), ""), |(verb, rest)| (verb, rest.trim()));
    let step = match (verb.to_lowercase().as_str(), rest) {
        ("go", place) => Step::Go(place.parse()?),
        ("wait", length) => Step::Wait(seconds(length)?),
        ("confirm", prompt) => Step::Confirm { prompt: prompt.to_owned(), timeout_s: None },
        ("say", text) => Step::Say(text.to_owned()),
        ("picture", "") => Step::Picture,
        ("patrol", route) => {
            Step::Patrol { route: route.parse()?, laps: Some(1), until: None, seconds: None }
        }
        ("charge", "") => Step::Charge(Step::USUAL_LEVEL),
        ("charge", level) => {
            Step::Charge(level.strip_suffix('%').map_or(level.parse(), |percent| {
                percent.trim().parse().map(|percent: f64| percent / 100.0)
            })?)
        }
        ("park", "") => Step::Park,
        ("explore", "") => Step::Explore,
        ("photo", name) => Step::Photo { name: name.parse()?, within_m: None },
        ("follow", robot) => {
            Step::Follow { robot: robot.parse()?, distance_m: None, seconds: None }
        }
        ("take-off", height) => Step::Task(Task::TakeOff(metres(height, Task::USUAL_HEIGHT_M)?)),
        ("hover", rest) => {
            let (height, length) =
                rest.split_once(char::is_whitespace).context("say hover METRES TIME")?;
            Step::Task(Task::Hover {
                height_m: metres(height, Task::USUAL_HEIGHT_M)?,
                seconds: seconds(length.trim())?,
            })
        }
        ("cruise", short) => Step::Task(Task::Cruise(metres(short, Task::USUAL_STAND_OFF_M)?)),
        ("land", "") => Step::Task(Task::Land),
        ("survey", spots) => {
            Step::Task(Task::Survey(spots.split_whitespace().map(point).collect::<Result<_, _>>()?))
        }
        _ => bail!("a step is {STEPS}"),
    };
    step.check()?;
    Ok(step)
}

fn metres(text: &str, usual_m: f64) -> anyhow::Result<f64> {
    if text.is_empty() {
        Ok(usual_m)
    } else {
        text.parse().map_err(|_| anyhow!("{text:?} is no number of metres"))
    }
}
