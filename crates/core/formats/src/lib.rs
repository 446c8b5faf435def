//! Readers and writers of outside files.

pub mod camera_info;
pub mod carmen;
pub mod durable;
pub mod ictineu;
pub mod imu;
pub mod lights;
pub mod map_server;
pub mod moving_ai;
pub mod no_echo;
pub mod photo;
pub mod picture;
pub mod sealed;
pub mod sector;
pub mod table;
#[cfg(test)]
mod tests;
pub mod text;
pub mod toml_file;
