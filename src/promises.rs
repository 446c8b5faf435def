//! Tests that the command line and the protocol keep what the help, the manual and earlier releases say of them.

use std::collections::BTreeSet;
use std::fs;
use std::mem::discriminant;
use std::path::Path;

use agent::drivers::Hardware;
use clap::error::ErrorKind;
use clap::{Command, CommandFactory};
use model::Step;
use prost_reflect::{DescriptorPool, DynamicMessage, FieldDescriptor};
use serde::de::DeserializeOwned;
use toml::Value;
use wire::FromWire;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// What each file with this extension in a folder says.
fn texts(folder: &str, extension: &str) -> Vec<String> {
    let paths = fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.extension().is_some_and(|it| it == extension));
    paths.map(|path| fs::read_to_string(path).unwrap()).collect()
}

/// Every command, with the words that lead to it.
fn commands() -> Vec<(String, Command)> {
    let mut found = vec![("cicerone".to_owned(), crate::Command::command())];
    for next in 0.. {
        let Some((path, parent)) = found.get(next).cloned() else { break };
        found.extend(parent.get_subcommands().map(|it| (format!("{path} {it}"), it.clone())));
    }
    found
}

/// The lines of a text that call the command.
fn calls(text: &str) -> Vec<String> {
    let lines = text.replace("\\\n", " ");
    let lines = lines.lines().map(|line| line.trim().trim_start_matches("$ "));
    lines.filter(|line| line.starts_with("cicerone ")).map(str::to_owned).collect()
}

fn mistake(call: &str) -> Option<String> {
    let is_own = |word: &String| !["|", ">", "<", "&", "&&"].contains(&word.as_str());
    let words = shlex::split(call).unwrap_or_default().into_iter().take_while(is_own);
    let error = crate::Command::command().try_get_matches_from(words).err()?;
    let is_in_its_file =
        error.kind() == ErrorKind::MissingRequiredArgument && call.contains("--config");
    (error.use_stderr() && !is_in_its_file).then(|| format!("{call}\n{error}"))
}

#[test]
fn every_command_has_help_and_an_example_that_it_accepts() {
    let mut faults = Vec::new();
    for (path, command) in commands() {
        let examples = calls(&command.get_after_help().unwrap_or_default().to_string());
        if !command.has_subcommands() && !examples.iter().any(|call| call.starts_with(&path)) {
            faults.push(format!("{path} has no example"));
        }
        let bare = command.get_arguments().filter(|argument| argument.get_help().is_none());
        faults.extend(bare.map(|argument| format!("{path} has no help for {}", argument.get_id())));
        faults.extend(examples.iter().filter_map(|call| mistake(call)));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_call_in_the_manual_is_accepted() {
    let pages = [texts("docs", "md"), texts(".", "md")].concat();
    let calls = Vec::from_iter(pages.iter().flat_map(|page| calls(page)));
    let faults = Vec::from_iter(calls.iter().filter_map(|call| mistake(call)));
    assert!(calls.len() > 100 && faults.is_empty(), "{}", faults.join("\n"));
}

/// HTTP routes, their JSON and that of NATS follow from these.
fn protocol_promises() -> BTreeSet<String> {
    let (pool, mut lines) = (DescriptorPool::decode(proto::DESCRIPTORS).unwrap(), BTreeSet::new());
    for field in pool.all_messages().flat_map(|message| Vec::from_iter(message.fields())) {
        let count = match field.containing_oneof().filter(|oneof| !oneof.is_synthetic()) {
            Some(oneof) => format!("one of {}: ", oneof.name()),
            None if field.is_list() => "repeated ".to_owned(),
            None if field.supports_presence() => "optional ".to_owned(),
            None => String::new(),
        };
        lines.insert(format!(
            "field {} = {}: {count}{:?}",
            field.full_name(),
            field.number(),
            field.kind()
        ));
    }
    for value in pool.all_enums().flat_map(|it| Vec::from_iter(it.values())) {
        lines.insert(format!("value {} = {}", value.full_name(), value.number()));
    }
    for rpc in pool.services().flat_map(|service| Vec::from_iter(service.methods())) {
        let [from, to] =
            [(rpc.is_client_streaming(), rpc.input()), (rpc.is_server_streaming(), rpc.output())]
                .map(|(streams, message)| {
                    format!("{}{}", if streams { "stream " } else { "" }, message.name())
                });
        lines.insert(format!("rpc {}: {from} to {to}", rpc.full_name()));
    }
    lines.iter().map(|line| line.replace("cicerone.v1.", "")).collect()
}

/// The same again under each other name that a group of commands has had.
fn commands_and_aliases() -> Vec<(String, Command)> {
    let mut found = commands();
    for group in crate::Command::command().get_subcommands() {
        for alias in group.get_all_aliases() {
            let renamed = |(path, command): (String, Command)| {
                let rest = path.strip_prefix(&format!("cicerone {group}"))?;
                Some((format!("cicerone {alias}{rest}"), command))
            };
            found.extend(commands().into_iter().filter_map(renamed));
        }
    }
    found
}

/// The keys of a service's file follow from its flags.
fn command_promises() -> BTreeSet<String> {
    let mut lines = BTreeSet::new();
    for (path, command) in commands_and_aliases() {
        let mut positions = 1..;
        for argument in command.get_arguments() {
            let name = match argument.get_long() {
                Some(long) => format!("{path} --{long}"),
                None => format!("{path} ${}", positions.next().unwrap()),
            };
            let is_switch = !argument.get_action().takes_values();
            let values = if is_switch { Vec::new() } else { argument.get_possible_values() };
            lines.extend(values.iter().map(|value| format!("{name} takes {}", value.get_name())));
            lines.extend(argument.get_env().map(|env| format!("{name} from {}", env.display())));
            lines.insert(name);
        }
        let needed = command.get_arguments().filter(|argument| argument.is_required_set()).count();
        lines.insert(needs(&path, needed));
    }
    lines
}

/// The keys in some files of one kind, each of which must be sound.
fn key_promises<T: DeserializeOwned>(kind: &str, files: &[String]) -> Vec<String> {
    fn keys(path: &str, value: &Value) -> Vec<String> {
        match value {
            Value::Table(table) if !table.is_empty() => table
                .iter()
                .flat_map(|(key, value)| keys(&format!("{path} {key}"), value))
                .collect(),
            Value::Array(items) => items.iter().flat_map(|item| keys(path, item)).collect(),
            _ => vec![path.to_owned()],
        }
    }
    let of_file = |file: &String| {
        toml::from_str::<T>(file).unwrap_or_else(|error| panic!("{error}"));
        keys(&format!("key {kind}"), &toml::from_str(file).unwrap())
    };
    files.iter().flat_map(of_file).collect()
}

/// An example robot's file, with the keys and tables that it has commented out.
fn with_every_key(example: &str) -> String {
    let is_setting = |line: &&str| line.parse::<toml::Table>().is_ok();
    let lines =
        example.lines().map(|line| line.strip_prefix("# ").filter(is_setting).unwrap_or(line));
    Vec::from_iter(lines).join("\n")
}

fn needs(command: &str, arguments: usize) -> String {
    format!("{command} needs {arguments} arguments")
}

/// A command may come to need fewer arguments, as long as it still takes them, which other lines promise.
fn is_kept(promise: &str, now: &BTreeSet<String>) -> bool {
    let need = promise.strip_suffix(" arguments").and_then(|rest| rest.rsplit_once(" needs "));
    match need.and_then(|(command, count)| Some((command, count.parse::<usize>().ok()?))) {
        Some((command, count)) => (0..=count).any(|fewer| now.contains(&needs(command, fewer))),
        None => now.contains(promise),
    }
}

/// One line for each thing that a program or a file may rely on.
fn promises() -> BTreeSet<String> {
    let robots =
        Vec::from_iter(texts("examples/robots", "toml").iter().map(|it| with_every_key(it)));
    let worlds =
        [texts("crates/simulation/sim/worlds", "toml"), texts("tests/worlds", "toml")].concat();
    let mut lines = &protocol_promises() | &command_promises();
    lines.extend(key_promises::<Hardware>("robot", &robots));
    lines.extend(key_promises::<sim::World>("world", &worlds));
    lines.extend(key_promises::<scenario::Scenario>("scenario", &texts("tests/scenarios", "toml")));
    lines
}

#[test]
fn nothing_that_was_promised_has_gone_or_changed() {
    let file = root().join("tests/released/promises.txt");
    let (mut now, before) = (promises(), fs::read_to_string(&file).unwrap());
    let broken = Vec::from_iter(before.lines().filter(|line| !is_kept(line, &now)));
    assert!(broken.is_empty(), "programs rely on these:\n{}", broken.join("\n"));
    now.extend(before.lines().map(str::to_owned));
    if std::env::var_os("CICERONE_PROMISE").is_some() {
        return fs::write(file, String::from_iter(now.iter().map(|line| format!("{line}\n"))))
            .unwrap();
    }
    assert_eq!(
        now.len(),
        before.lines().count(),
        "to promise what is new, run this with CICERONE_PROMISE=1"
    );
}

/// A field's simplest value that makes sense: a name, a 1, or a message of those. Of a choice it has the first.
fn example_value(field: &FieldDescriptor) -> prost_reflect::Value {
    use prost_reflect::{Kind, Value};
    match field.kind() {
        Kind::String => Value::String("a".to_owned()),
        Kind::Double => Value::F64(1.0),
        Kind::Message(kind) => {
            let mut message = DynamicMessage::new(kind.clone());
            let first_choices =
                kind.oneofs().filter(|it| !it.is_synthetic()).filter_map(|it| it.fields().next());
            for field in
                kind.fields().filter(|it| it.containing_oneof().is_none()).chain(first_choices)
            {
                message.set_field(&field, example_value(&field));
            }
            Value::Message(message)
        }
        _ => Value::default_value_for_field(field),
    }
}

#[test]
fn every_kind_of_step_has_words_for_the_command_line_and_the_dashboard() {
    let pool = DescriptorPool::decode(proto::DESCRIPTORS).unwrap();
    let kinds = pool.get_message_by_name("cicerone.v1.Step").unwrap();
    let dashboard = fs::read_to_string(root().join("coordinator/dashboard/lib/words.js")).unwrap();
    // Templates stand for other steps, and a fallback is no step.
    let is_a_step = |name: &str| !["deliver", "visit", "words", "on_failure"].contains(&name);
    for kind in kinds.fields().filter(|kind| is_a_step(kind.name())) {
        let mut message = DynamicMessage::new(kinds.clone());
        message.set_field(&kind, example_value(&kind));
        let step = Step::from_wire(message.transcode_to().unwrap()).unwrap();
        let read: Step = step.to_string().parse().unwrap_or_else(|error| panic!("{step}: {error}"));
        assert_eq!(discriminant(&read), discriminant(&step));
        let verb = step.to_string().split(' ').next().unwrap().to_owned();
        assert!(Step::FORMS.contains(&verb), "the help for --step lacks {verb}");
        assert!(dashboard.contains(&format!("step.{}", kind.name())), "the dashboard lacks {verb}");
    }
}

#[test]
fn every_command_is_in_one_group_of_the_help() {
    let mut listed =
        Vec::from_iter(crate::help::GROUPS.iter().flat_map(|(_, names)| names.iter().copied()));
    let command = crate::Command::command();
    let mut all = Vec::from_iter(command.get_subcommands().map(Command::get_name));
    listed.sort_unstable();
    all.sort_unstable();
    assert_eq!(listed, all);
}
