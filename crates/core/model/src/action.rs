//! Work that a robot does where it stands, such as picking up a load.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{BadMission, BadStep, Load, Name};

pub(crate) const MAX_PARAMETERS: usize = 32;
pub(crate) const MAX_VALUE_BYTES: usize = 1000;

/// Something that a robot knows by name.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Action {
    /// Such as `pick`.
    pub name: Name,
    /// What the robot is told with it.
    pub parameters: BTreeMap<Name, Parameter>,
}

/// The value of one of an action's parameters.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Parameter {
    Flag(bool),
    Number(f64),
    Text(String),
}

impl Action {
    /// The actions after which a robot has a load, and has none.
    pub const PICK: &str = "pick";
    #[allow(missing_docs, reason = "as above")]
    pub const DROP: &str = "drop";
    /// The capability of a robot that does not say which actions it has.
    pub const ANY: &str = "action:*";
    const CAPABILITY: &str = "action:";

    /// The capability that the action with a name takes.
    pub fn capability(name: &str) -> String {
        format!("{}{name}", Self::CAPABILITY)
    }

    pub(crate) fn is_capability(capability: &str) -> bool {
        capability.starts_with(Self::CAPABILITY)
    }

    /// Reads words such as `loadType=EPAL height:=0.5`. A value is text after `=`, and a number, `true` or `false`
    /// after `:=`. Words are quoted as in a shell.
    pub fn read(name: Name, words: &[String]) -> Result<Self, BadStep> {
        let parameter = |word: &String| {
            let bad = || BadStep::Parameter(word.clone());
            let (key, text) = word.split_once('=').ok_or_else(bad)?;
            let Some(key) = key.strip_suffix(':') else {
                return Ok((key.parse()?, Parameter::Text(text.to_owned())));
            };
            let value = text.parse().map(Parameter::Flag).or(text.parse().map(Parameter::Number));
            Ok((key.parse()?, value.map_err(|_| bad())?))
        };
        Ok(Self { name, parameters: words.iter().map(parameter).collect::<Result<_, BadStep>>()? })
    }

    /// The load that a robot has after it, given the one before.
    pub fn load_after(&self, before: Option<Load>) -> Option<Load> {
        let kind = self.parameters.iter().find(|(key, _)| key.as_str() == "loadType");
        match self.name.as_str() {
            Self::PICK => Some(Load { kind: kind.map(|(_, it)| it.to_string()), outline: None }),
            Self::DROP => None,
            _ => before,
        }
    }

    pub(crate) fn check(&self) -> Result<(), BadMission> {
        let is_sound = |value: &Parameter| match value {
            Parameter::Flag(_) => true,
            Parameter::Number(number) => number.is_finite(),
            Parameter::Text(text) => {
                text.len() <= MAX_VALUE_BYTES && !text.contains(char::is_control)
            }
        };
        let are_sound =
            self.parameters.len() <= MAX_PARAMETERS && self.parameters.values().all(is_sound);
        are_sound.then_some(()).ok_or(BadMission::Parameters)
    }

    pub(crate) fn bytes(&self) -> usize {
        let pairs =
            self.parameters.iter().map(|(key, it)| key.as_str().len() + it.to_string().len());
        self.name.as_str().len() + pairs.sum::<usize>()
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => flag.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// As a step is written.
impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoted = |text: &str| shlex::try_quote(text).map(String::from).map_err(|_| fmt::Error);
        match self.name.as_str() {
            name @ (Self::PICK | Self::DROP) => f.write_str(name)?,
            name => write!(f, "action {}", quoted(name)?)?,
        }
        self.parameters.iter().try_for_each(|(key, value)| {
            let sign = if let Parameter::Text(_) = value { "=" } else { ":=" };
            write!(f, " {}{sign}{}", quoted(key.as_str())?, quoted(&value.to_string())?)
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::Step;

    use super::*;

    #[test]
    fn text_stays_text_and_a_step_reads_back_as_it_is_written() {
        let step: Step =
            "action 'lift up' id=007 note='a $b; c' height:=0.5 slow:=true".parse().unwrap();
        let Step::Action(action) = &step else { panic!("{step:?}") };
        let text = |text: &str| Parameter::Text(text.to_owned());
        let values = [Parameter::Number(0.5), text("007"), text("a $b; c"), Parameter::Flag(true)];
        assert!(action.parameters.values().eq(&values));
        assert_eq!(step.to_string().parse::<Step>().unwrap(), step);
        for bad in ["pick loadType", "drop height:=tall", "pick height:=NaN", "action", "pick a='b"]
        {
            assert!(bad.parse::<Step>().is_err(), "{bad}");
        }
    }
}
