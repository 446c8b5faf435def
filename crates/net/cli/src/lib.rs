//! What the `cicerone` and `cicerone-agent` commands share: settings, credentials, output and the runtime.

pub mod config;
pub mod credentials;
mod exporters;
pub mod output;
pub mod runtime;
pub mod service;
