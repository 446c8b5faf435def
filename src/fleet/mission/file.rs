//! Missions in TOML files. `docs/missions.md` has each key.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use formats::{text, toml_file};
use geometry::Point;
use jiff::Zoned;
use model::{
    Action, Delivery, Fallback, Instruction, MissionRequest, Name, Parameter, Step, Task,
    parse_seconds,
};
use serde::Deserialize;
use toml::Spanned;

use crate::fleet::times::{deadline, moment};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    name: Option<Name>,
    priority: Option<Spanned<u32>>,
    robot: Option<Name>,
    #[serde(default)]
    needs: BTreeSet<Name>,
    at: Option<Spanned<String>>,
    deadline: Option<Spanned<String>>,
    on_failure: Option<Spanned<OnFailure>>,
    steps: Spanned<Vec<Spanned<Entry>>>,
}

type Parameters = BTreeMap<Name, Parameter>;

/// A step, or a template for several.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
enum Entry {
    /// Any step, in the words of `--step`.
    Step(String),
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
    Pick(Parameters),
    Drop(Parameters),
    Action {
        name: Name,
        #[serde(default)]
        parameters: Parameters,
    },
    Signal {
        name: Name,
        timeout: Option<Length>,
    },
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
        recipient: Option<Name>,
        return_after: Option<Length>,
    },
    Visit {
        place: Name,
        say: Option<String>,
    },
    /// One step, and what follows if it fails.
    Try {
        step: Box<Entry>,
        on_failure: OnFailure,
    },
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct OnFailure {
    retries: u32,
    skip: bool,
    instead: Vec<Entry>,
    give_up: Vec<Entry>,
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
            Self::Text(text) => Ok(parse_seconds(&text)?),
        }
    }
}

impl OnFailure {
    fn fallback(self, now: &Zoned) -> anyhow::Result<Fallback> {
        let [instead, give_up] = [self.instead, self.give_up].map(|entries| {
            entries
                .into_iter()
                .map(|entry| entry.instructions(now))
                .collect::<anyhow::Result<Vec<_>>>()
        });
        Ok(Fallback::of_parts(self.retries, self.skip, instead?.concat(), give_up?.concat())?)
    }
}

impl Entry {
    fn instructions(self, now: &Zoned) -> anyhow::Result<Vec<Instruction>> {
        let action = |name, parameters| vec![Step::Action(Action { name, parameters })];
        let steps = match self {
            Self::Step(words) => vec![words.parse()?],
            Self::Go(place) => vec![Step::Go(place)],
            Self::Wait(length) => vec![Step::Wait(length.seconds()?)],
            Self::Confirm(Question::Plain(prompt)) => {
                vec![Step::Confirm { prompt, timeout_s: None, handling: None }]
            }
            Self::Confirm(Question::Timed { prompt, timeout }) => {
                vec![Step::Confirm {
                    prompt,
                    timeout_s: timeout.map(Length::seconds).transpose()?,
                    handling: None,
                }]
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
            Self::Pick(parameters) => action(Action::PICK.parse()?, parameters),
            Self::Drop(parameters) => action(Action::DROP.parse()?, parameters),
            Self::Action { name, parameters } => action(name, parameters),
            Self::Signal { name, timeout } => {
                vec![Step::Signal { name, timeout_s: timeout.map(Length::seconds).transpose()? }]
            }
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
            Self::Deliver { from, to, recipient, return_after } => {
                let return_after_s = return_after.map(Length::seconds).transpose()?;
                return checked(Delivery { from, to, recipient, return_after_s }.instructions());
            }
            Self::Try { step, on_failure } => {
                let [Instruction { step, fallback: None }] = &step.instructions(now)?[..] else {
                    bail!("`try` takes one step, and no template or other `try`");
                };
                return Ok(vec![Instruction {
                    step: step.clone(),
                    fallback: Some(on_failure.fallback(now)?),
                }]);
            }
            Self::Visit { place, say } => Step::tour([(place, say)]),
        };
        checked(steps.into_iter().map(Instruction::from).collect())
    }
}

fn checked(instructions: Vec<Instruction>) -> anyhow::Result<Vec<Instruction>> {
    instructions.iter().try_for_each(|it| it.step.check())?;
    Ok(instructions)
}

/// Reads a mission file. Each mistake is reported with its line.
pub(super) fn read(path: &Path, now: &Zoned) -> anyhow::Result<(MissionRequest, Source)> {
    parse(path, &text::read(path)?, now)
}

pub(super) fn parse(
    path: &Path,
    text: &str,
    now: &Zoned,
) -> anyhow::Result<(MissionRequest, Source)> {
    let line_at = |offset| text::line_at(text, offset);
    let place = |offset| format!("{}, line {}", path.display(), line_at(offset));
    let file: File = toml_file::parse(path, text)?;
    let start = file
        .at
        .map(|at| moment(at.get_ref(), now).with_context(|| place(at.span().start)))
        .transpose()?;
    let deadline = file
        .deadline
        .map(|it| deadline(it.get_ref(), now).with_context(|| place(it.span().start)))
        .transpose()?;
    let terms = MissionRequest {
        name: file.name,
        start,
        deadline,
        pinned: file.robot,
        needs: file.needs,
        ..MissionRequest::default()
    };
    let (mut source, steps_at) =
        (Source { path: path.to_owned(), lines: Vec::new() }, file.steps.span().start);
    let mut instructions = Vec::new();
    for entry in file.steps.into_inner() {
        let offset = entry.span().start;
        instructions.extend(entry.into_inner().instructions(now).with_context(|| place(offset))?);
        source.lines.resize(instructions.len(), line_at(offset));
    }
    let mut request = terms.with_instructions(instructions);
    request.check().with_context(|| place(steps_at))?;
    if let Some(on_failure) = file.on_failure {
        let offset = on_failure.span().start;
        request.fallback =
            Some(Box::new(on_failure.into_inner().fallback(now).with_context(|| place(offset))?));
        request.check().with_context(|| place(offset))?;
    }
    if let Some(priority) = file.priority {
        request.priority = *priority.get_ref();
        request.check().with_context(|| place(priority.span().start))?;
    }
    Ok((request, source))
}
