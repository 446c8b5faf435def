//! The direction of the dependencies between the workspace's crates.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use toml::Table;

/// A crate may use its own group, and those with a lower number. The services are 5.
const GROUPS: [(&str, u8); 8] = [
    ("proto", 0),
    ("crates/core", 0),
    ("crates/perception", 1),
    ("shaders", 2),
    ("crates/robot", 2),
    ("crates/fleet", 2),
    ("crates/net", 3),
    ("crates/simulation", 4),
];
const SERVICES: u8 = 5;

fn read(path: &str) -> Table {
    let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path));
    text.expect("a file").parse().expect("TOML")
}

/// The folder of each crate of the workspace, by the name that the others use it under.
fn folders() -> BTreeMap<String, String> {
    let root = read("Cargo.toml");
    let all = root["workspace"]["dependencies"].as_table().expect("a table");
    all.iter()
        .filter_map(|(name, it)| Some((name.clone(), it.get("path")?.as_str()?.to_owned())))
        .collect()
}

/// What a crate is built with, on any platform. Its tests may use more.
fn dependencies(folder: &str) -> Vec<String> {
    let manifest = read(&format!("{folder}/Cargo.toml"));
    let targets = manifest.get("target").and_then(|it| it.as_table()).into_iter().flatten();
    let tables =
        targets.map(|(_, target)| target.get("dependencies")).chain([manifest.get("dependencies")]);
    tables.flatten().filter_map(|it| it.as_table()).flat_map(Table::keys).cloned().collect()
}

fn group(folder: &str) -> (&str, u8) {
    GROUPS.into_iter().find(|(group, _)| folder.starts_with(group)).unwrap_or((folder, SERVICES))
}

#[test]
fn dependencies_point_down() {
    let folders = folders();
    for folder in folders.values() {
        for used in dependencies(folder).iter().filter_map(|name| folders.get(name)) {
            let (own, other) = (group(folder), group(used));
            assert!(other.0 == own.0 || other.1 < own.1, "{folder} must not use {used}");
        }
    }
}

#[test]
fn the_agent_is_built_without_a_gpu_the_simulator_or_the_dashboard() {
    let (folders, mut found, mut open) = (folders(), BTreeSet::new(), vec!["agent".to_owned()]);
    while let Some(name) = open.pop() {
        open.extend(
            folders
                .get(&name)
                .filter(|_| !found.contains(&name))
                .into_iter()
                .flat_map(|it| dependencies(it)),
        );
        found.insert(name);
    }
    assert!(found.contains("behaviours") && found.contains("serialport") && found.contains("glam"));
    for name in ["wgpu", "shaders", "sim", "simulator", "coordinator", "memory-server", "sled"] {
        assert!(!found.contains(name), "the agent is built with {name}");
    }
}
