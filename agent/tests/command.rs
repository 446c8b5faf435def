//! The `cicerone-agent` command, run as a user would.

use std::process::Command;

/// Whether it succeeds with this robot's file, and all that it prints.
fn run(words: &str, file: &str) -> (bool, String) {
    let folder = tempfile::tempdir().expect("a folder");
    std::fs::write(folder.path().join("robot.toml"), file).expect("a file");
    let mut command = Command::new(env!("CARGO_BIN_EXE_cicerone-agent"));
    let done = command
        .args(words.split(' '))
        .current_dir(folder.path())
        .env_clear()
        .output()
        .expect("a run");
    (
        done.status.success(),
        String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned(),
    )
}

#[test]
fn it_checks_a_robots_devices_with_or_without_the_word_agent() {
    let file = include_str!("../../examples/robots/create2.toml").replace("/dev/", "/dev/absent-");
    for words in ["check", "agent check"] {
        let (has_passed, said) = run(&format!("{words} --wait 0 --config robot.toml"), &file);
        assert!(!has_passed && said.contains("create2: cannot open /dev/absent-"), "{said}");
    }
}

#[test]
fn a_mistake_in_its_file_is_named_with_its_line() {
    let (has_passed, said) = run("--config robot.toml", "name = 'r'\nservre = 'a:1'");
    assert!(
        !has_passed && said.contains("line 2") && said.contains("did you mean \"server\""),
        "{said}"
    );
}

#[test]
fn it_has_no_other_command() {
    let (has_passed, said) = run("coordinator", "");
    assert!(!has_passed && said.contains("unrecognized subcommand"), "{said}");
}
