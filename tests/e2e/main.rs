//! Tests of the built `cicerone` command.

mod arriving;
mod companions;
mod crashes;
mod demo;
mod drives;
mod fleet;
mod harness;
mod imports;
mod layers;
mod missions;
mod papers;
mod replay;
mod routes;
mod scenarios;
mod services;
mod site;
mod walks;
mod worlds;
