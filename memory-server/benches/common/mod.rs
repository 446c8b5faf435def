//! What the benchmarks share.
#![allow(dead_code, unreachable_pub, reason = "each benchmark uses its own part")]

pub mod building;
pub mod collage;
pub mod corpus;
pub mod noise;
pub mod photographs;
pub mod process;
pub mod requests;
pub mod server;
pub mod timing;
pub mod trials;
pub mod views;
