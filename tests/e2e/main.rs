//! Tests of the built `cicerone` command.

mod arriving;
mod crashes;
mod demo;
mod harness;
mod papers;
mod replay;
mod routes;
mod scenarios;
mod services;
mod site;
mod worlds;
