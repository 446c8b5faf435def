//! `cicerone agent`, which is also all of `cicerone-agent`.

mod behaviour;
mod check;
mod init;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use cli::credentials::{ADMIN_TOKEN, Credential, SIMULATOR_TOKEN, TrustFlag, shared_token};
use cli::service::{AGENT, COORDINATOR, Common, MEMORY_SERVER, announce};
use formats::camera_info::{self, CameraInfo};
use model::Name;
use tokio_util::sync::CancellationToken;
use wire::{Peer, Token};

pub use self::behaviour::BehaviourFlags;
use self::check::Check;
use self::init::Init;
use crate::drivers::{Hardware, simulated};
use crate::recording::Shelf;
use crate::{Actions, Equipment};

const MEGABYTE: u64 = 1_000_000;

#[derive(clap::Subcommand)]
enum Tool {
    /// Look at a ROS robot, or at this computer's serial ports and cameras, and write the robot's file
    Init(Init),
    /// Open each device in the --config file, and show what it says
    Check(Check),
}

/// Run one robot, or find and check its devices
#[derive(clap::Args)]
#[command(
    subcommand_negates_reqs = true,
    after_help = "Examples:\n  cicerone agent --config robot.toml\n  cicerone agent --name robot-1 --simulator 127.0.0.1:7703"
)]
pub struct Agent {
    #[command(subcommand)]
    tool: Option<Tool>,
    /// What the fleet calls this robot
    #[arg(long, env = "CICERONE_NAME", required = true)]
    name: Option<Name>,
    /// Drive the robot of this name in a simulator, and not the devices in the --config file
    #[arg(long, env = "CICERONE_SIMULATOR", value_name = "HOST:PORT")]
    simulator: Option<Peer>,
    /// Where the coordinator is; several are separated by commas
    #[arg(long, env = "CICERONE_SERVER", value_name = "HOST:PORT", default_value = COORDINATOR)]
    server: Peer,
    /// Where the memory server is; several are separated by commas
    #[arg(long, env = "CICERONE_MEMORY", value_name = "HOST:PORT", default_value = MEMORY_SERVER)]
    memory: Peer,
    /// The address to serve the agent's own API on
    #[arg(long, env = "CICERONE_LISTEN", value_name = "IP:PORT", default_value = AGENT)]
    listen: SocketAddr,
    /// A ROS camera_info file for the camera, in place of the lens that the --config file or the simulator gives
    #[arg(long, value_name = "FILE", global = true)]
    camera_info: Option<PathBuf>,
    /// Something that this robot can do, for missions to ask for; may be repeated
    #[arg(long, value_name = "NAME")]
    capability: Vec<Name>,
    /// How long it is expected to drive on a full battery [default: 4]
    #[arg(long, value_name = "HOURS")]
    endurance: Option<f64>,
    /// A program, such as espeak-ng, that is given each text to say on its standard input
    #[arg(long, value_name = "PROGRAM")]
    speaker: Option<PathBuf>,
    /// Record sensors and commands as MCAP files in this folder, which no other robot may share
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
    /// The most that recordings take up; the oldest make room
    #[arg(long, value_name = "MEGABYTES", default_value_t = 2000, value_parser = clap::value_parser!(u32).range((Shelf::LEAST_BYTES / MEGABYTE) as i64..))]
    record_limit: u32,
    #[command(flatten)]
    behaviour: BehaviourFlags,
    /// The file with the simulator's token [default: simulator.token, in the data folder]
    #[arg(long, env = "CICERONE_SIMULATOR_TOKEN_FILE", value_name = "FILE")]
    simulator_token_file: Option<PathBuf>,
    #[command(flatten)]
    credential: Credential,
    #[command(flatten)]
    trust: TrustFlag,
    #[command(flatten)]
    common: Common,
}

impl Agent {
    /// Runs until a signal stops it, or the check is over.
    pub fn run(self) -> anyhow::Result<()> {
        // A check prints what goes wrong by itself.
        let log_level = if self.tool.is_some() { "error" } else { "info" };
        cli::runtime::serve("cicerone-agent", log_level, |stop| self.serve(stop))
    }

    async fn serve(mut self, stop: CancellationToken) -> anyhow::Result<()> {
        let camera_info = self.camera_info.as_deref().map(camera_info::read).transpose()?;
        match self.tool.take() {
            Some(Tool::Init(init)) => {
                return tokio::task::spawn_blocking(move || init.run(&stop)).await?;
            }
            Some(Tool::Check(check)) => {
                let file = self.common.config.context("name the robot's file with --config")?;
                return tokio::task::spawn_blocking(move || check.run(&file, camera_info, stop))
                    .await?;
            }
            None => {}
        }
        let name = self.name.clone().context("name the robot with --name")?;
        let (capabilities, endurance_h) =
            (self.capability.iter().cloned().collect(), self.endurance);
        let mut settings = behaviours::Settings { capabilities, endurance_h, ..Default::default() };
        self.behaviour.apply(&mut settings)?;
        let listener = self.common.identity.listen(self.listen).await?;
        let coordinator = self.trust.applied_to(self.server.clone())?;
        let memory = self.trust.applied_to(self.memory.clone())?;
        let prepare = async {
            let devices = self.devices(&name, camera_info).await?;
            anyhow::Ok((
                devices,
                robot_token(&self.credential, &self.common.data, &name, &coordinator).await?,
            ))
        };
        let Some((devices, token)) = stop.run_until_cancelled(prepare).await.transpose()? else {
            return Ok(());
        };
        announce(&listener.url())?;
        let max_bytes = MEGABYTE * u64::from(self.record_limit);
        let (data, speaker, shelf) =
            (self.common.data, self.speaker, self.record.map(|folder| Shelf { folder, max_bytes }));
        let config =
            crate::Config { name, data, coordinator, memory, token, settings, speaker, shelf };
        Ok(crate::run(config, devices, listener, stop).await?)
    }

    async fn devices(
        &self,
        name: &Name,
        camera_info: Option<CameraInfo>,
    ) -> anyhow::Result<Equipment> {
        let Some(simulator) = self.simulator.clone() else {
            let advice = "the robot has no devices\nhelp: describe them in a --config file, or give --simulator";
            return Ok(Hardware::open(
                self.common.config.as_deref().context(advice)?,
                camera_info,
            )?);
        };
        let token =
            shared_token(self.simulator_token_file.as_deref(), &self.common.data, SIMULATOR_TOKEN)?;
        let actions = self.common.config.as_deref().map(Actions::programs_in).transpose()?;
        let simulator = self.trust.applied_to(simulator)?;
        let mut equipment = simulated::attach(&simulator, &token, name, camera_info).await?;
        actions.unwrap_or_default().fit_to(&mut equipment)?;
        Ok(equipment)
    }
}

/// A robot's token that was given, or else the one that it has kept, or else a new one. That takes an
/// administrator's token, which is used for nothing else.
async fn robot_token(
    credential: &Credential,
    data: &Path,
    name: &Name,
    coordinator: &Peer,
) -> anyhow::Result<Token> {
    let given = credential.given()?;
    if let Some(own) = given.clone().filter(Token::is_for_robot) {
        return Ok(own);
    }
    if let Some(kept) = crate::enrolled(data, name)? {
        return Ok(kept);
    }
    let usual = data.join(ADMIN_TOKEN);
    if given.is_none() && !usual.exists() {
        tracing::warn!(
            "this robot has no token, and waits for a coordinator to write {}; on another machine, give it one from `cicerone token create --robot`",
            usual.display()
        );
        while !usual.exists() {
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    }
    Ok(crate::enrol(data, name, coordinator, &credential.or_find(data)?).await?)
}
