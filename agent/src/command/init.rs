//! `cicerone agent init`: a robot's file, from what can be seen of the robot without moving it.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, ensure};
use cli::output;
use model::Name;
use tokio_util::sync::CancellationToken;

use crate::discovery::{self, RobotFile};

#[derive(clap::Args)]
#[command(
    after_help = "It moves nothing.\n\nExamples:\n  cicerone agent init --rosbridge ws://turtlebot.local:9090\n  cicerone agent init"
)]
pub(crate) struct Init {
    /// Look at the ROS robot behind this server, and not at this computer's ports
    #[arg(long, value_name = "ws://HOST:PORT")]
    rosbridge: Option<String>,
    /// The robot's namespace, if the server has several robots
    #[arg(long, value_name = "NAMESPACE", requires = "rosbridge")]
    namespace: Option<String>,
    /// A serial port to look at; may be repeated [default: each USB serial port]
    #[arg(long, value_name = "PATH")]
    port: Vec<PathBuf>,
    /// A V4L2 camera to look at; may be repeated [default: each USB camera]
    #[arg(long, value_name = "PATH")]
    camera: Vec<PathBuf>,
    /// What the fleet is to call the robot
    #[arg(long, default_value = "robot-1")]
    name: Name,
    /// The file to write
    #[arg(long, value_name = "FILE", default_value = "robot.toml")]
    out: PathBuf,
    /// Write over that file if it is there
    #[arg(long)]
    replace: bool,
    /// How long to wait for each topic's first message
    #[arg(long, value_name = "SECONDS", default_value_t = 6)]
    wait: u16,
}

impl Init {
    pub(crate) fn run(self, stop: &CancellationToken) -> anyhow::Result<()> {
        let out = self.out.display();
        ensure!(
            self.replace || !self.out.exists(),
            "{out} is there already\nhelp: give another --out, or --replace"
        );
        let mut file = RobotFile::default();
        if let Some(url) = &self.rosbridge {
            let wait = Duration::from_secs(self.wait.into());
            output::working("listening", || {
                discovery::ros(url, self.namespace.as_deref(), wait, stop, &mut file)
            })?;
        }
        // A ROS robot's own nodes hold its ports, and must not be disturbed.
        let [ports, cameras] =
            match (&self.rosbridge, self.port.is_empty() && self.camera.is_empty()) {
                (None, true) => discovery::usual_devices(),
                _ => [self.port, self.camera],
            };
        output::working("asking each port", || {
            discovery::devices(&ports, &cameras, stop, &mut file)
        });
        ensure!(!stop.is_cancelled(), "it was interrupted");
        file.findings().try_for_each(output::line)?;
        ensure!(
            !file.is_empty(),
            "no device that Cicerone knows has answered\nhelp: plug the devices in and switch them on, or give --rosbridge for a ROS robot"
        );
        formats::durable::export(&self.out, file.text(&self.name).as_bytes())
            .with_context(|| format!("cannot write {out}"))?;
        file.doubts().iter().for_each(|doubt| output::note(format_args!("warning: {doubt}")));
        Ok(output::line(format_args!(
            "wrote {out}; next, run `cicerone agent check --config {out}`"
        ))?)
    }
}
