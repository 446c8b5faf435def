//! Tests of the built `cicerone` command.

mod replay;
