//! Passing on what the robot is to say.

use std::convert::Infallible;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use behaviours::Pilot;

use crate::robot::Robot;

/// Logs each text, and hands it to the speaker if there is one.
pub(crate) async fn keep_speaking(robot: &Robot, speaker: Option<&Path>) -> Infallible {
    let mut last_plan = None;
    loop {
        let unsaid = |pilot: &Pilot| {
            Some(pilot.report())
                .filter(|report| report.plan_id() != last_plan)
                .and_then(|report| Some((report.plan_id(), report.saying?)))
        };
        let text;
        (last_plan, text) = robot.until(unsaid).await;
        tracing::info!("saying {text:?}");
        let Some(speaker) = speaker.map(Path::to_owned) else { continue };
        // On a thread of its own, so that a speaker that hangs holds up neither later texts nor a shutdown.
        std::thread::spawn(move || {
            speak(&speaker, &text)
                .map_err(|cause| tracing::warn!("cannot speak with {}: {cause}", speaker.display()))
        });
    }
}

fn speak(speaker: &Path, text: &str) -> io::Result<()> {
    let mut child = Command::new(speaker).stdin(Stdio::piped()).spawn()?;
    let written = child.stdin.take().map_or(Ok(()), |mut input| writeln!(input, "{text}"));
    let status = child.wait()?;
    if status.success() { written } else { Err(io::Error::other(status.to_string())) }
}
