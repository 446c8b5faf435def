//! One action in a robot's file.

use std::time::Duration;

use model::{Action, Name};
use protocols::settings::Positive;
use serde::Deserialize;

const USUAL_TIMEOUT_S: f64 = 60.0;

/// One of the tables `[[actions]]`. `examples/robots/ros.toml` explains each key.
#[derive(Debug, Deserialize)]
#[serde(try_from = "Keys")]
pub(crate) struct ActionTable {
    pub(super) name: Name,
    pub(super) capability: Name,
    pub(super) means: Means,
    pub(super) timeout: Duration,
}

/// What carries an action out.
#[derive(Debug)]
pub(super) enum Means {
    Program { path: String, arguments: Vec<String> },
    Service(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    name: String,
    program: Option<Vec<String>>,
    service: Option<String>,
    timeout_s: Option<Positive>,
}

impl TryFrom<Keys> for ActionTable {
    type Error = String;

    fn try_from(Keys { name, program, service, timeout_s }: Keys) -> Result<Self, String> {
        let parse = |text: &str| text.parse::<Name>().map_err(|bad| bad.to_string());
        let name = parse(&name)?;
        let capability = parse(&Action::capability(name.as_str()))?;
        if capability.as_str() == Action::ANY {
            return Err(format!("an action cannot be called \"{name}\""));
        }
        let means = match (program.as_deref(), service) {
            (Some([path, arguments @ ..]), None) => {
                Means::Program { path: path.clone(), arguments: arguments.to_vec() }
            }
            (None, Some(service)) => Means::Service(service),
            _ => return Err("an action has either program = [\"PATH\", …] or a service".to_owned()),
        };
        let timeout = Duration::from_secs_f64(timeout_s.map_or(USUAL_TIMEOUT_S, |it| it.0));
        Ok(Self { name, capability, means, timeout })
    }
}
