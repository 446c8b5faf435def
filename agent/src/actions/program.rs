//! Running an action's program to its end.

use std::process::Stdio;
use std::time::Duration;

use crate::program::Program;

/// How often a program is asked whether it has ended.
const POLL: Duration = Duration::from_millis(20);
/// How long its last words are waited for. A process that it has left behind may keep the pipe open.
const LAST_WORDS: Duration = Duration::from_millis(500);

/// Dropping the future kills it, and whatever it has started.
pub(super) async fn run(program: &Program, input: String) -> Result<(), String> {
    let cannot_run = |cause| format!("cannot run {program}: {cause}");
    let mut running = program.start(input + "\n", Stdio::null()).map_err(cannot_run)?;
    let status = loop {
        match running.try_wait().map_err(cannot_run)? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => break status,
            None => tokio::time::sleep(POLL).await,
        }
    };
    _ = tokio::time::timeout(LAST_WORDS, running.fall_silent()).await;
    let words = running.last_words();
    Err(if words.is_empty() { format!("failed with {status}") } else { format!("failed: {words}") })
}
