//! Settings from flags, the environment or a file, in that order of precedence.
//!
//! The keys of a `--config` file are the command's own flags, so the two cannot drift apart. An agent's
//! file also has tables for its hardware, which the agent reads itself.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use agent::drivers::Hardware;
use anyhow::{Context, anyhow, bail};
use clap::{ArgAction, Command, Parser};
use toml::{Spanned, Value};

/// Parses the command line, with a configuration file's values as defaults.
pub(crate) fn parse<T: Parser>() -> anyhow::Result<T> {
    let mut command = T::command();
    if let Ok(first_look) = command.clone().ignore_errors(true).try_get_matches()
        && let Some((name, arguments)) = first_look.subcommand()
        && let Ok(Some(file)) = arguments.try_get_one::<PathBuf>("config")
        && let Some(service) = command.find_subcommand_mut(name)
    {
        *service = with_defaults(service.clone(), file)?;
    }
    Ok(T::from_arg_matches(&command.get_matches())?)
}

fn tables(service: &Command) -> &'static [&'static str] {
    if service.get_name() == "agent" { Hardware::TABLES } else { &[] }
}

fn with_defaults(mut service: Command, file: &Path) -> anyhow::Result<Command> {
    let tables = tables(&service);
    let text = formats::text::read(file)?;
    let settings: BTreeMap<Spanned<String>, Value> = formats::toml_file::parse(file, &text)?;
    for (key, value) in
        settings.into_iter().filter(|(key, _)| !tables.contains(&key.get_ref().as_str()))
    {
        let line = formats::text::line_at(&text, key.span().start);
        service = with_default(service, key.get_ref(), value)
            .with_context(|| format!("{}, line {line}", file.display()))?;
    }
    Ok(service)
}

fn with_default(service: Command, key: &str, value: Value) -> anyhow::Result<Command> {
    let flags = || service.get_arguments().filter(|flag| flag.get_id() != "config");
    let Some(flag) = flags().find(|flag| flag.get_id() == key) else {
        let keys =
            flags().map(|flag| flag.get_id().as_str()).chain(tables(&service).iter().copied());
        let meant = formats::toml_file::nearest(key, keys).unwrap_or_default();
        bail!("there is no setting {key:?}\nhelp: did you mean {meant:?}?");
    };
    let text = |value| if let Value::String(text) = value { text } else { value.to_string() };
    let texts = match value {
        Value::Array(values) if matches!(flag.get_action(), ArgAction::Append) => {
            values.into_iter().map(text).collect()
        }
        value => vec![text(value)],
    };
    let flag = flag
        .clone()
        .required(false)
        .ignore_case(true)
        .default_values(texts)
        .hide_default_value(true);
    let trial = Command::new("trial").arg(flag.clone()).try_get_matches_from(["trial"]);
    trial.map_err(|error| match std::error::Error::source(&error) {
        Some(cause) => anyhow!("{key}: {cause}"),
        None => anyhow!("{key}: {}", error.kind()),
    })?;
    Ok(service.mut_arg(key, |_| flag))
}
