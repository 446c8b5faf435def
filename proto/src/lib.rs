//! The `cicerone.v1` gRPC protocol: messages, clients and servers.
//!
//! The `.proto` files beside this crate are the reference, and serve for clients in any language.

/// Version 1 of the protocol.
#[allow(missing_docs, clippy::large_enum_variant, reason = "generated code")]
pub mod v1 {
    tonic::include_proto!("cicerone.v1");
}

/// The protocol as an encoded `FileDescriptorSet`, for reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
