//! Carrying out the actions that the pilot begins, by a program or a ROS service.

mod program;
mod table;

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::path::{Path, PathBuf};

use behaviours::Pilot;
use model::{Action, Name, Parameter};
use protocols::Call;
use serde::Deserialize;
use serde_json::{Value, json};

pub(crate) use self::table::ActionTable;
use self::table::Means;
use crate::drivers::Calls;
use crate::input::Input;
use crate::program::Program;
use crate::robot::Robot;
use crate::{Equipment, Error};

/// Each is a capability, of which a coordinator takes 100.
const MAX_ACTIONS: usize = 64;
/// The most that is passed on of what a program or a service says of its failure.
pub(crate) const MAX_WORDS_BYTES: usize = 500;

/// The actions that a robot's file gives it.
#[derive(Debug, Default)]
pub struct Actions {
    tables: BTreeMap<Name, ActionTable>,
    /// The folder of the file, in which programs run.
    folder: PathBuf,
}

impl Actions {
    /// Those in a file that a simulated robot can carry out.
    pub(crate) fn programs_in(file: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct File {
            #[serde(default)]
            actions: Vec<ActionTable>,
        }
        let File { actions: mut tables } = formats::toml_file::read(file)?;
        for table in tables.extract_if(.., |table| matches!(table.means, Means::Service(_))) {
            tracing::warn!(
                "a simulated robot has no ROS services, and so lacks the action \"{}\"",
                table.name
            );
        }
        Self::new(file, tables, false)
    }

    /// Takes the tables of a file.
    pub(crate) fn new(
        file: &Path,
        tables: Vec<ActionTable>,
        has_services: bool,
    ) -> Result<Self, Error> {
        let unusable = |cause: String| Error::Data { path: file.to_owned(), cause };
        let mut folder = std::path::absolute(file).map_err(|cause| unusable(cause.to_string()))?;
        folder.pop();
        if tables.len() > MAX_ACTIONS {
            return Err(unusable(format!("a robot has at most {MAX_ACTIONS} actions")));
        }
        let mut named = BTreeMap::new();
        for table in tables {
            let name = table.name.clone();
            if matches!(table.means, Means::Service(_)) && !has_services {
                return Err(unusable(format!(
                    "the action \"{name}\" calls a ROS service\nhelp: add [rosbridge], with a base or a sensor under it"
                )));
            }
            if named.insert(name.clone(), table).is_some() {
                return Err(unusable(format!("two actions are called \"{name}\"")));
            }
        }
        Ok(Self { tables: named, folder })
    }

    pub(crate) fn fit_to(self, equipment: &mut Equipment) -> Result<(), Error> {
        match equipment {
            Equipment::Ground(devices) => devices.actions = self,
            Equipment::Companion(_) if self.tables.is_empty() => {}
            Equipment::Companion(kit) => return Err(Error::CannotAct(kit.settings.body())),
        }
        Ok(())
    }

    pub(crate) fn capabilities(&self) -> impl Iterator<Item = Name> {
        self.tables.values().map(|table| table.capability.clone())
    }

    /// A failure completes the sentence "The action …".
    async fn carry_out(&self, action: &Action, calls: &Calls) -> Result<(), String> {
        let table = self.tables.get(&action.name).ok_or("is not in the robot's file")?;
        let (request, timeout) = (request(action), table.timeout);
        let work = async {
            match &table.means {
                Means::Program { path, arguments } => {
                    program::run(&Program::new(&self.folder, path, arguments), request.to_string())
                        .await
                }
                Means::Service(service) => {
                    let answer =
                        calls.make(Call { service: service.clone(), request, timeout }).await;
                    let answer = answer
                        .ok_or("may or may not have been done: the link to rosbridge broke")?;
                    answer.map_err(|words| format!("failed: {}", in_one_line(&words)))
                }
            }
        };
        let late = |_| format!("did not end within {} s", timeout.as_secs_f64());
        tokio::time::timeout(timeout, work).await.map_err(late)?
    }
}

/// Carries out each action for as long as the pilot wants it.
pub(crate) async fn keep_acting(robot: &Robot, actions: &Actions, calls: &Calls) -> Infallible {
    loop {
        let begun = |pilot: &Pilot| pilot.action().map(|(id, action)| (id, action.clone()));
        let (id, action) = robot.until(begun).await;
        let is_over = |pilot: &Pilot| pilot.action().is_none_or(|(now, _)| now != id).then_some(());
        tracing::info!("beginning the action \"{}\"", action.name);
        tokio::select! {
            biased;
            () = robot.until(is_over) => tracing::warn!("the action \"{}\" is cut short", action.name),
            result = actions.carry_out(&action, calls) => robot.give(Input::ActionEnd(id, result)),
        }
    }
}

/// The parameters as a JSON object. Whole numbers have no point, since ROS takes only those for an integer.
fn request(action: &Action) -> Value {
    let value = |parameter: &Parameter| match *parameter {
        Parameter::Number(number) if number.fract() == 0.0 && number.abs() < i64::MAX as f64 => {
            json!(number as i64)
        }
        _ => json!(parameter),
    };
    action.parameters.iter().map(|(key, parameter)| (key.as_str(), value(parameter))).collect()
}

/// Another program's words, short and without control characters.
pub(crate) fn in_one_line(words: &str) -> String {
    let words = words.split(|letter: char| letter.is_control() || letter.is_whitespace());
    let line = Vec::from_iter(words.filter(|word| !word.is_empty())).join(" ");
    let fits = |(at, _): &(usize, char)| *at < MAX_WORDS_BYTES;
    line.char_indices().take_while(fits).map(|(_, letter)| letter).collect()
}
