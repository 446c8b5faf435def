//! Settings from flags, the environment or a file, in that order of precedence.
//!
//! The keys of a `--config` file are the command's own flags, so the two cannot drift apart. An agent's
//! file also has tables for its hardware, which the agent reads itself.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use clap::{ArgAction, ArgMatches, Command, FromArgMatches};
use toml::{Spanned, Value};

/// The tables in a file that are not flags, which the service reads itself.
pub type Tables = &'static [&'static str];

/// Parses a command line, with a configuration file's values as defaults. The file is for the command itself if that
/// takes one, and else for its subcommand. `tables` is asked with the name of whichever it is.
pub fn parse<T: FromArgMatches>(
    mut command: Command,
    arguments: Vec<OsString>,
    tables: impl Fn(&str) -> Tables,
) -> anyhow::Result<T> {
    if let Ok(first_look) = command.clone().ignore_errors(true).try_get_matches_from(&arguments)
        && let Some((service, given)) = service(&mut command, &first_look)
        && let Ok(Some(file)) = given.try_get_one::<PathBuf>("config")
    {
        *service = with_defaults(service.clone(), tables(service.get_name()), file)?;
    }
    Ok(T::from_arg_matches(&command.get_matches_from(arguments))?)
}

fn service<'a>(
    command: &'a mut Command,
    given: &'a ArgMatches,
) -> Option<(&'a mut Command, &'a ArgMatches)> {
    if command.get_arguments().any(|flag| flag.get_id() == "config") {
        return Some((command, given));
    }
    let (name, given) = given.subcommand()?;
    Some((command.find_subcommand_mut(name)?, given))
}

fn with_defaults(mut service: Command, tables: Tables, file: &Path) -> anyhow::Result<Command> {
    let text = formats::text::read(file)?;
    let settings: BTreeMap<Spanned<String>, Value> = formats::toml_file::parse(file, &text)?;
    for (key, value) in
        settings.into_iter().filter(|(key, _)| !tables.contains(&key.get_ref().as_str()))
    {
        let line = formats::text::line_at(&text, key.span().start);
        service = with_default(service, tables, key.get_ref(), value)
            .with_context(|| format!("{}, line {line}", file.display()))?;
    }
    Ok(service)
}

fn with_default(
    service: Command,
    tables: Tables,
    key: &str,
    value: Value,
) -> anyhow::Result<Command> {
    let flags = || service.get_arguments().filter(|flag| flag.get_id() != "config");
    let Some(flag) = flags().find(|flag| flag.get_id() == key) else {
        let keys = flags().map(|flag| flag.get_id().as_str()).chain(tables.iter().copied());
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
