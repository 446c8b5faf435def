//! Running a program that an agent's file names, with no shell in between.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStderr, ChildStdout, Command, ExitStatus, Stdio};
use std::thread::Builder;

use rustix::process::{Pid, Signal, kill_process_group};
use tokio::sync::watch;

use crate::actions::{MAX_WORDS_BYTES, in_one_line};

/// A program, its arguments, and the folder that it runs in.
#[derive(Debug, Clone)]
pub(crate) struct Program {
    folder: PathBuf,
    path: String,
    arguments: Vec<String>,
}

impl Program {
    pub(crate) fn new(folder: &Path, path: &str, arguments: &[String]) -> Self {
        Self { folder: folder.to_owned(), path: path.to_owned(), arguments: arguments.to_vec() }
    }

    /// `input` is all that it gets on its standard input. Each pipe has a thread, since it may leave either full.
    pub(crate) fn start(&self, input: String, output: Stdio) -> io::Result<Running> {
        let Self { folder, path, arguments } = self;
        let mut command =
            Command::new(if path.contains('/') { folder.join(path) } else { path.into() });
        command.args(arguments).current_dir(folder).process_group(0);
        let mut child =
            command.stdin(Stdio::piped()).stdout(output).stderr(Stdio::piped()).spawn()?;
        let ((tail, words), stdin, stderr) =
            (watch::channel(Vec::new()), child.stdin.take(), child.stderr.take());
        let running = Running { child: Some(child), words };
        Builder::new().spawn(move || stdin.map(|mut pipe| pipe.write_all(input.as_bytes())))?;
        Builder::new().spawn(move || stderr.map(|pipe| keep_tail(pipe, &tail)))?;
        Ok(running)
    }

    /// Its own words, without any that are part of an address among its arguments. Those often hold a password.
    pub(crate) fn without_addresses(&self, words: &str) -> String {
        let addresses = || self.arguments.iter().filter(|argument| argument.contains("://"));
        // The first word may have lost its start.
        let is_secret = |word: &str| {
            word.contains("://")
                || (word.contains(['@', '='])
                    && addresses().any(|it| it.contains(word.trim_end_matches([':', '.']))))
        };
        Vec::from_iter(
            words.split(' ').map(|word| if is_secret(word) { "(its address)" } else { word }),
        )
        .join(" ")
    }
}

/// Its arguments are left out, since they may hold a password.
impl std::fmt::Display for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.path)
    }
}

/// A program that leads a process group. Dropping this kills it and whatever it has started, unless it is known to
/// have ended.
pub(crate) struct Running {
    child: Option<Child>,
    words: watch::Receiver<Vec<u8>>,
}

impl Running {
    pub(crate) fn take_output(&mut self) -> Option<ChildStdout> {
        self.child.as_mut()?.stdout.take()
    }

    /// How it has ended, once.
    pub(crate) fn try_wait(&mut self) -> io::Result<Option<ExitStatus>> {
        let status = self.child.as_mut().map_or(Ok(None), Child::try_wait)?;
        self.child.take_if(|_| status.is_some());
        Ok(status)
    }

    /// Waits until its standard error is closed.
    pub(crate) async fn fall_silent(&mut self) {
        _ = self.words.wait_for(|_| false).await;
    }

    /// The end of its standard error so far, in one line.
    pub(crate) fn last_words(&self) -> String {
        in_one_line(&String::from_utf8_lossy(&self.words.borrow()))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let Some(mut child) = self.child.take() else { return };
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
