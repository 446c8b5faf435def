//! What an operator chooses.

use std::path::PathBuf;
use std::str::FromStr;

use serde::Deserialize;

/// How to run a memory server.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Config {
    /// The folder for the server's files, made if it is missing.
    pub data: PathBuf,
    /// What searches the whole memory.
    pub search: Search,
}

/// What searches the whole memory. A GPU always searches exactly, and a CPU when it is asked to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Search {
    /// A real GPU if there is one, or else the CPU.
    #[default]
    Auto,
    /// The CPU's SIMD instructions.
    Cpu,
    /// A GPU, even one that is emulated in software.
    Gpu,
}

/// Text that is not a [`Search`].
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a way to search; choose auto, cpu or gpu")]
pub struct BadSearch(String);

impl FromStr for Search {
    type Err = BadSearch;

    fn from_str(text: &str) -> Result<Self, BadSearch> {
        match text {
            "auto" => Ok(Self::Auto),
            "cpu" => Ok(Self::Cpu),
            "gpu" => Ok(Self::Gpu),
            _ => Err(BadSearch(text.to_owned())),
        }
    }
}
