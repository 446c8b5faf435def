//! What an agent is started with.

use std::path::PathBuf;

use model::Name;
use wire::{Peer, Token};

use crate::recording;

/// Who a robot is, and whom it talks to.
#[derive(Debug, Clone)]
pub struct Config {
    /// What the fleet calls it.
    pub name: Name,
    /// The folder that keeps its emergency stop and its calibration through a restart.
    pub data: PathBuf,
    /// Where the coordinator is.
    pub coordinator: Peer,
    /// Where the memory server is.
    pub memory: Peer,
    /// The robot's own: presented to both, and required of the agent's own callers.
    pub token: Token,
    /// How it follows routes and avoids obstacles.
    pub settings: behaviours::Settings,
    /// A program that is given each text that the robot is to say, on its standard input.
    pub speaker: Option<PathBuf>,
    /// Where it records its runs, if it does.
    pub shelf: Option<recording::Shelf>,
}
