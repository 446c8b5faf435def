//! Running an action's program, with no shell in between.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, ChildStderr, Command, ExitStatus, Stdio};
use std::thread::Builder;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};
use tokio::sync::watch;

use super::{MAX_WORDS_BYTES, in_one_line};

/// How often a program is asked whether it has ended.
const POLL: Duration = Duration::from_millis(20);
/// How long its last words are waited for. A process that it has left behind may keep the pipe open.
const LAST_WORDS: Duration = Duration::from_millis(500);

/// Runs a program in a folder. Dropping the future kills it, and whatever it has started.
pub(super) async fn run(
    folder: &Path,
    path: &str,
    arguments: &[String],
    input: String,
) -> Result<(), String> {
    let mut command =
        Command::new(if path.contains('/') { folder.join(path) } else { path.into() });
    command.args(arguments).current_dir(folder).process_group(0);
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
    let (tail, mut words) = watch::channel(Vec::new());
    let ended = async { Group::start(&mut command, input, tail)?.wait().await };
    let status = ended.await.map_err(|cause| format!("cannot run {path}: {cause}"))?;
    if status.success() {
        return Ok(());
    }
    _ = tokio::time::timeout(LAST_WORDS, words.wait_for(|_| false)).await;
    let words = in_one_line(&String::from_utf8_lossy(&words.borrow()));
    Err(if words.is_empty() { format!("failed with {status}") } else { format!("failed: {words}") })
}

/// A program that leads a process group, until it is known to have ended.
struct Group(Option<Child>);

impl Group {
    /// Each pipe has a thread, since the program may leave either full.
    fn start(
        command: &mut Command,
        input: String,
        tail: watch::Sender<Vec<u8>>,
    ) -> io::Result<Self> {
        let mut child = command.spawn()?;
        let (stdin, stderr) = (child.stdin.take(), child.stderr.take());
        let group = Self(Some(child));
        Builder::new().spawn(move || stdin.map(|mut pipe| writeln!(pipe, "{input}")))?;
        Builder::new().spawn(move || stderr.map(|pipe| keep_tail(pipe, &tail)))?;
        Ok(group)
    }

    async fn wait(mut self) -> io::Result<ExitStatus> {
        loop {
            if let Some(status) = self.0.as_mut().map_or(Ok(None), Child::try_wait)? {
                self.0 = None;
                return Ok(status);
            }
            tokio::time::sleep(POLL).await;
        }
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        let Some(mut child) = self.0.take() else { return };
        // The child has not been waited for, so its id is no other group's.
        _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
        // It may have left its group, and may be slow to die.
        _ = child.kill();
        _ = Builder::new().spawn(move || child.wait());
    }
}

fn keep_tail(mut pipe: ChildStderr, tail: &watch::Sender<Vec<u8>>) {
    let mut buffer = [0; 4096];
    while let Ok(count @ 1..) = pipe.read(&mut buffer) {
        tail.send_modify(|tail| {
            tail.extend(&buffer[..count]);
            tail.drain(..tail.len().saturating_sub(MAX_WORDS_BYTES));
        });
    }
}
