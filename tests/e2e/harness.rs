//! Runs the built command, as a single call or as a service.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use serde_json::Value;

/// Only a hung test waits this long.
const HANG: Duration = Duration::from_secs(240);

/// The command with these words, run in `folder`, with none of the caller's settings.
pub(crate) fn cicerone(folder: &Path, words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cicerone"));
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("CICERONE_")) {
        command.env_remove(name);
    }
    command.current_dir(folder).args(words.split(' ')).stdin(Stdio::null());
    command
}

/// The folder of public recordings, for tests that are ignored without it.
pub(crate) fn public_data() -> PathBuf {
    std::env::var_os("CICERONE_DATA").expect("CICERONE_DATA is set").into()
}

/// The JSON that a command prints. It must succeed.
pub(crate) fn json(command: &mut Command) -> Value {
    let output = command.arg("--json").output().expect("the command starts");
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).expect("the output is JSON")
}

/// The one error that a command gives. It must exit with 1.
pub(crate) fn error(command: &mut Command) -> String {
    let output = command.output().expect("the command starts");
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{command:?}: {stderr}");
    let errors: Vec<&str> =
        stderr.lines().filter_map(|line| line.strip_prefix("error: ")).collect();
    assert_eq!(errors.len(), 1, "{stderr}");
    errors[0].to_owned()
}

/// Asks again and again until there is an answer.
pub(crate) fn eventually<T>(what: &str, mut ask: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(answer) = ask() {
            return answer;
        }
        assert!(began.elapsed() < HANG, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// A process that has said that it is ready. It is killed when dropped.
pub(crate) struct Service {
    child: Child,
    pub(crate) lines: mpsc::Receiver<String>,
    pub(crate) address: String,
}

impl Service {
    pub(crate) fn start(mut command: Command) -> Self {
        command.env("RUST_LOG", "error").stdout(Stdio::piped());
        let mut child = command.spawn().expect("the service starts");
        let stdout = BufReader::new(child.stdout.take().expect("a pipe"));
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            stdout.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        let mut service = Self { child, lines, address: String::new() };
        service.address =
            service.next_line().strip_prefix("ready http://").expect("a ready line").to_owned();
        service
    }

    pub(crate) fn next_line(&self) -> String {
        self.lines.recv_timeout(HANG).expect("the service prints a line")
    }

    /// Whether it has ended, for whatever reason.
    pub(crate) fn has_ended(&mut self) -> bool {
        self.child.try_wait().expect("a child").is_some()
    }

    /// `kill -9`.
    pub(crate) fn kill(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }

    /// Sends SIGTERM, and checks that the service ends with success.
    pub(crate) fn stop(&mut self) {
        let signal =
            Command::new("sh").args(["-c", "kill $0", &self.child.id().to_string()]).status();
        assert!(signal.expect("a shell").success());
        assert!(eventually("a clean end", || self.child.try_wait().expect("a child")).success());
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.kill();
    }
}
