//! Missions as people write them: in a TOML file, or a step to a flag. `docs/missions.md` has each key.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use geometry::Point;
use jiff::Zoned;
use model::{MissionRequest, Name, Step, Task};
use serde::Deserialize;
use toml::Spanned;

use super::times::{moment, seconds};
use crate::fleet::point;

/// What [`step`] takes.
pub(super) const STEPS: &str = "go PLACE, wait TIME, confirm TEXT, say TEXT, picture, patrol ROUTE, charge [LEVEL%], park, \
                                explore, photo NAME, follow ROBOT, take-off [METRES], hover METRES TIME, \
                                cruise [METRES], land or survey EAST,NORTH…";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    name: Option<Name>,
    priority: Option<Spanned<u32>>,
    robot: Option<Name>,
    #[serde(default)]
    needs: BTreeSet<Name>,
    at: Option<Spanned<String>>,
    steps: Spanned<Vec<Spanned<Entry>>>,
}

/// A step, or a template for several.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
enum Entry {
    Go(Name),
    Wait(Length),
    Confirm(Question),
    Say(String),
    Picture,
    Patrol {
        route: Name,
        laps: Option<u32>,
        until: Option<String>,
        #[serde(rename = "for")]
        lasting: Option<Length>,
    },
    Charge(f64),
    Park,
    Explore,
    Photo(Sought),
    Follow {
        robot: Name,
        distance_m: Option<f64>,
        #[serde(rename = "for")]
        lasting: Option<Length>,
    },
    #[serde(rename = "take-off")]
    TakeOff(f64),
    Hover {
        height_m: f64,
        #[serde(rename = "for")]
        lasting: Length,
    },
    Cruise(f64),
    Land,
    Survey(Vec<Point>),
    Deliver {
        from: Name,
        to: Name,
    },
    Visit {
        place: Name,
        say: Option<String>,
    },
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "seconds, or a length of time such as \"1h 30m\"")]
enum Length {
    Seconds(f64),
    Text(String),
}

#[derive(Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "some text, or { prompt = \"…\", timeout = \"10m\" }"
)]
enum Question {
    Plain(String),
    Timed { prompt: String, timeout: Option<Length> },
}

#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "a name, or { name = \"…\", within_m = 8 }")]
enum Sought {
    Plain(Name),
    Bounded { name: Name, within_m: Option<f64> },
}

/// Where in a file each step of a mission came from.
#[derive(Default)]
pub(super) struct Source {
    path: PathBuf,
    lines: Vec<usize>,
}

impl Source {
    /// Says which line a step is on, if it is from a file.
    pub(super) fn locate(&self, step: usize) -> Option<String> {
        self.lines.get(step).map(|line| format!("{}, line {line}", self.path.display()))
    }
}

impl Length {
    fn seconds(self) -> anyhow::Result<f64> {
        match self {
            Self::Seconds(seconds) => Ok(seconds),
            Self::Text(text) => seconds(&text),
        }
    }
}

impl Entry {
    fn steps(self, now: &Zoned) -> anyhow::Result<Vec<Step>> {
        let steps = match self {
            Self::Go(place) => vec![Step::Go(place)],
            Self::Wait(length) => vec![Step::Wait(length.seconds()?)],
            Self::Confirm(Question::Plain(prompt)) => {
                vec![Step::Confirm { prompt, timeout_s: None }]
            }
            Self::Confirm(Question::Timed { prompt, timeout }) => {
                vec![Step::Confirm { prompt, timeout_s: timeout.map(Length::seconds).transpose()? }]
            }
            Self::Say(text) => vec![Step::Say(text)],
            Self::Picture => vec![Step::Picture],
            Self::Patrol { route, laps, until, lasting } => {
                let until = until.map(|text| moment(&text, now)).transpose()?;
                vec![Step::Patrol {
                    route,
                    laps,
                    until,
                    seconds: lasting.map(Length::seconds).transpose()?,
                }]
            }
            Self::Charge(level) => vec![Step::Charge(level)],
            Self::Park => vec![Step::Park],
            Self::Explore => vec![Step::Explore],
            Self::Photo(Sought::Plain(name)) => vec![Step::Photo { name, within_m: None }],
            Self::Photo(Sought::Bounded { name, within_m }) => vec![Step::Photo { name, within_m }],
            Self::Follow { robot, distance_m, lasting } => {
                vec![Step::Follow {
                    robot,
                    distance_m,
                    seconds: lasting.map(Length::seconds).transpose()?,
                }]
            }
            Self::TakeOff(height_m) => vec![Step::Task(Task::TakeOff(height_m))],
            Self::Hover { height_m, lasting } => {
                vec![Step::Task(Task::Hover { height_m, seconds: lasting.seconds()? })]
            }
            Self::Cruise(short_m) => vec![Step::Task(Task::Cruise(short_m))],
            Self::Land => vec![Step::Task(Task::Land)],
            Self::Survey(waypoints) => vec![Step::Task(Task::Survey(waypoints))],
            Self::Deliver { from, to } => Step::delivery(from, to),
            Self::Visit { place, say } => Step::tour([(place, say)]),
        };
        steps.iter().try_for_each(Step::check)?;
        Ok(steps)
    }
}

/// Reads a mission file. Each mistake is reported with its line.
pub(super) fn read(path: &Path, now: &Zoned) -> anyhow::Result<(MissionRequest, Source)> {
    let text = formats::text::read(path)?;
    let line_at =
        |offset: usize| text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1;
    let place = |offset| format!("{}, line {}", path.display(), line_at(offset));
    let file: File = toml::from_str(&text).map_err(|error| {
        anyhow!("{}: {}", place(error.span().unwrap_or_default().start), error.message())
    })?;

    let start = file
        .at
        .map(|at| moment(at.get_ref(), now).with_context(|| place(at.span().start)))
        .transpose()?;
    let mut request = MissionRequest {
        name: file.name,
        start,
        pinned: file.robot,
        needs: file.needs,
        ..MissionRequest::default()
    };
    let (mut source, steps_at) =
        (Source { path: path.to_owned(), lines: Vec::new() }, file.steps.span().start);
    for entry in file.steps.into_inner() {
        let offset = entry.span().start;
        request.steps.extend(entry.into_inner().steps(now).with_context(|| place(offset))?);
        source.lines.resize(request.steps.len(), line_at(offset));
    }
    request.check().with_context(|| place(steps_at))?;
    if let Some(priority) = file.priority {
        request.priority = *priority.get_ref();
        request.check().with_context(|| place(priority.span().start))?;
    }
    Ok((request, source))
}

/// A step in a few words, such as `go lab` or `wait 30s`.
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

#[cfg(test)]
mod tests {
    use super::*;

    fn read_text(text: &str) -> anyhow::Result<(MissionRequest, Source)> {
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("m.toml"), text)?;
        read(&folder.path().join("m.toml"), &"2026-03-01T22:00+01:00[+01:00]".parse()?)
    }

    #[test]
    fn a_file_and_flags_give_the_same_steps() {
        let text = "steps = [{ go = 'a b' }, { wait = '1m 30s' }, { confirm = 'Ready?' }, 'picture',\n{ patrol = { route = 'r', laps = 1 } }, { charge = 0.8 }, 'park', { visit = { place = 'c', say = 'Hi' } },\n{ photo = 'p' }, { follow = { robot = 'r' } }]";
        let flags = [
            "go a b",
            "wait 90",
            "confirm Ready?",
            "picture",
            "patrol r",
            "charge 80%",
            "park",
            "go c",
            "say Hi",
            "photo p",
            "follow r",
        ];
        let (request, source) = read_text(text).unwrap();
        assert_eq!(request.steps, flags.map(|flag| step(flag).unwrap()));
        assert_eq!(source.lines, [1, 1, 1, 1, 2, 2, 2, 2, 2, 3, 3]);
    }

    #[test]
    fn so_do_those_of_companions() {
        for (text, flags) in [
            (
                "{ take-off = 1 }, { hover = { height_m = 2, for = '1m' } }, { cruise = 0.5 }, 'land'",
                &["take-off", "hover 2 1m", "cruise 0.5", "land"][..],
            ),
            ("{ survey = [[10, -2.5], [0, 0]] }", &["survey 10,-2.5 0,0"]),
        ] {
            let steps = read_text(&format!("steps = [{text}]")).unwrap().0.steps;
            assert_eq!(steps, Vec::from_iter(flags.iter().map(|flag| step(flag).unwrap())));
            assert!(steps.iter().all(|it| step(&it.to_string()).unwrap() == *it));
        }
    }

    #[test]
    fn every_mistake_has_its_line() {
        for (text, wanted) in [
            ("\nstep = []", "line 2: unknown field `step`"),
            ("steps = [\n'park',\n{ goo = 'a' }]", "line 3: unknown variant `goo`"),
            (
                "[[steps]]\ngo = 'a'\n[[steps]]\nwait = 'soon'",
                "line 3: \"soon\" is not a length of time",
            ),
            ("steps = [\n{ charge = 80 }]", "line 2: a level of charge is from 0 to 1"),
            ("steps = ['park']\npriority = 12", "line 2: a priority is from 0 to 9"),
            ("steps = ['park']\nat = '2020-01-01 10:00'", "line 2: that time has passed"),
            ("steps = ['land', 'park']", "line 1: one robot does all of a mission"),
            ("\n\nsteps = []", "line 3: a mission has from 1 to"),
        ] {
            let error = format!("{:#}", read_text(text).err().unwrap());
            assert!(error.contains(wanted), "{error}");
        }
    }
}
