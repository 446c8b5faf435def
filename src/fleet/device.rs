//! What the commands for doors, lifts and alarm inputs share.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use cli::output;

/// Well beyond what the coordinator takes, so that it is the one to refuse, but a device file is not read for ever.
const MAX_ADAPTER_BYTES: u64 = 1 << 20;
const LOOK_PERIOD: Duration = Duration::from_millis(200);

/// How the coordinator reaches a device.
#[derive(clap::Args)]
pub(crate) struct AdapterFlags {
    /// A file with the settings of its Modbus, MQTT or HTTP adapter
    #[arg(long, value_name = "FILE.toml")]
    adapter: Option<PathBuf>,
    /// Remove its adapter, so that a program with the role device speaks for it
    #[arg(long, conflicts_with = "adapter")]
    no_adapter: bool,
}

impl AdapterFlags {
    pub(super) fn to_wire(&self) -> anyhow::Result<Option<String>> {
        match &self.adapter {
            Some(file) => {
                read(file).with_context(|| format!("cannot read {}", file.display())).map(Some)
            }
            None => Ok(self.no_adapter.then(String::new)),
        }
    }
}

fn read(file: &Path) -> anyhow::Result<String> {
    let text = std::io::read_to_string(std::fs::File::open(file)?.take(MAX_ADAPTER_BYTES))?;
    ensure!(!text.trim().is_empty(), "it is empty\nhelp: --no-adapter removes an adapter");
    Ok(text)
}

/// Whether robots may use a door or a lift.
#[derive(clap::Args)]
pub(crate) struct ServiceFlags {
    /// Take it out of service, so that robots go another way
    #[arg(long)]
    out_of_order: bool,
    /// Put it back in service
    #[arg(long, conflicts_with = "out_of_order")]
    in_service: bool,
}

impl ServiceFlags {
    pub(super) fn is_out_of_order(&self) -> Option<bool> {
        (self.out_of_order || self.in_service).then_some(self.out_of_order)
    }
}

/// Waiting for a device to do as it was asked, and saying what it does meanwhile.
pub(super) struct Trial {
    began: Instant,
    patience: Duration,
    said: String,
}

impl Trial {
    pub(super) fn new(patience_s: u64) -> Self {
        Self {
            began: Instant::now(),
            patience: Duration::from_secs(patience_s),
            said: String::new(),
        }
    }

    /// Prints what the device is doing, if that has changed.
    pub(super) fn note(&mut self, doing: String) {
        if doing != self.said {
            let (elapsed_s, words) =
                (self.began.elapsed().as_secs_f64(), doing.replace(char::is_control, " "));
            output::note(format_args!("{elapsed_s:5.1} s  {words}"));
            self.said = doing;
        }
    }

    /// Waits until it is time to look again, or fails with what the device last did.
    pub(super) async fn wait(&self) -> anyhow::Result<()> {
        ensure!(
            self.began.elapsed() < self.patience,
            "after {} s it is {}",
            self.patience.as_secs(),
            self.said
        );
        tokio::time::sleep(LOOK_PERIOD).await;
        Ok(())
    }
}

/// What a device that says nothing is doing.
pub(super) fn unheard(problem: &str, has_adapter: bool) -> String {
    match has_adapter {
        true => format!("not heard from: {problem}"),
        false => format!("not heard from: {problem}, and it has no adapter"),
    }
}
