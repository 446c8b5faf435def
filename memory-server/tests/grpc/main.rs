//! The memory server as its clients see it, over real gRPC on loopback.
#![cfg(test)]

mod access;
mod crowding;
mod fixture;
mod localising;
mod storing;
