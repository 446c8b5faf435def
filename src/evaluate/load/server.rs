//! The coordinator under test.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::Context;
use wire::Peer;

/// No memory server is needed, and nothing can listen on port 0.
const NOWHERE: &str = "127.0.0.1:0";

/// A coordinator that is killed when dropped.
pub(super) struct Server {
    pub(super) child: Child,
    pub(super) peer: Peer,
    /// From being started to taking calls.
    pub(super) startup: Duration,
}

impl Server {
    pub(super) fn start(data: &Path, flags: &[String]) -> anyhow::Result<Self> {
        let (began, mut command) = (Instant::now(), Command::new(std::env::current_exe()?));
        command
            .args(["coordinator", "--listen", "127.0.0.1:0", "--data"])
            .arg(data)
            .args(["--memory", NOWHERE])
            .args(flags)
            .env_clear()
            .env("RUST_LOG", "error");
        let mut child = command.stdout(Stdio::piped()).spawn()?;
        let line =
            child.stdout.take().and_then(|out| BufReader::new(out).lines().next()).transpose()?;
        let peer = line
            .as_deref()
            .and_then(|line| line.strip_prefix("ready "))
            .context("the coordinator did not start")?
            .parse()?;
        Ok(Self { child, peer, startup: began.elapsed() })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
