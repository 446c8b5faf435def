//! The flags that choose how a robot follows and avoids, for agents and scenarios alike.

use std::path::PathBuf;
use std::sync::Arc;

use behaviours::{Avoider, FollowerKind, Settings};

#[allow(missing_docs, reason = "clap would show them as the command's own")]
#[derive(Debug, clap::Args)]
pub struct BehaviourFlags {
    /// How to follow routes: landmarks (the default), paper or odometry
    #[arg(long, value_name = "NAME")]
    follower: Option<FollowerKind>,
    /// How to get past obstacles: detour (the default), stack, neural or wait
    #[arg(long, value_name = "NAME")]
    avoider: Option<Avoider>,
    /// Weights for the neural avoider, from `cicerone sim train-avoider` [default: built in]
    #[arg(long, value_name = "FILE")]
    avoider_weights: Option<PathBuf>,
    /// Let a robot that has no range sensor drive, at up to 0.2 m/s
    #[arg(long)]
    drive_blind: bool,
}

impl BehaviourFlags {
    /// Changes the settings that a flag was given for.
    pub fn apply(&self, settings: &mut Settings) -> anyhow::Result<()> {
        settings.follower = self.follower.unwrap_or(settings.follower);
        settings.avoider = self.avoider.unwrap_or(settings.avoider);
        settings.drive_blind |= self.drive_blind;
        if let Some(file) = &self.avoider_weights {
            settings.network = Arc::new(formats::toml_file::read(file)?);
        }
        Ok(())
    }
}
