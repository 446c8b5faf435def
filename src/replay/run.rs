//! `cicerone replay run`.

use std::path::PathBuf;

use agent::command::BehaviourFlags;
use agent::recording::{Playback, Step};
use anyhow::ensure;
use behaviours::Settings;
use cli::output;
use geometry::Twist;
use serde_json::json;

use crate::recordings::{Bags, warn};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  cicerone replay run recordings/run-20261220T101500.000Z-*.mcap"
)]
pub(crate) struct Args {
    /// Any files of a run, or a folder of them
    #[arg(required = true, value_name = "FILE.mcap")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    behaviour: BehaviourFlags,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(Args { files, behaviour, json }: Args) -> anyhow::Result<()> {
    // Whatever is wrong with the flags shows here, and not in the middle of the file.
    behaviour.apply(&mut Settings::default())?;
    let mut playback = Playback::replaying(move |mut settings| {
        _ = behaviour.apply(&mut settings);
        settings
    });
    let (mut steps, mut moving, mut differing, mut began, mut first_s) = (0, 0, 0, None, None);
    let mut skipped = 0;
    Bags::open(&files)?.each(|entry| {
        if let Some(Step { readings, command, replayed }) = playback.take(&entry)? {
            let at = readings.now.saturating_sub(*began.get_or_insert(readings.now));
            steps += 1;
            moving += u64::from(command != Twist::STOP);
            skipped += u64::from(replayed.is_none());
            if replayed.is_some_and(|replayed| replayed != command) {
                differing += 1;
                first_s.get_or_insert(at.as_secs_f64());
            }
        }
        Ok(())
    })?;
    ensure!(
        steps > 0,
        "it holds no step of a Cicerone agent's\nhelp: `cicerone replay topics` shows what it does hold"
    );
    playback.warning().into_iter().for_each(warn);
    if skipped > 0 {
        warn(format_args!(
            "{skipped} of {steps} steps are not compared, since they depend on inputs that these files lack"
        ));
    }
    let result = json!({ "steps": steps, "moving": moving, "skipped": skipped, "differing": differing, "first_difference_s": first_s });
    if json {
        output::json(&result)?
    } else {
        output::fields(&result)?
    }
    ensure!(
        differing == 0,
        "{differing} of {} commands differ from the recorded ones",
        steps - skipped
    );
    Ok(())
}
