//! The protocol's messages as JSON, for HTTP, NATS and the record of deeds.
//!
//! This is proto3's mapping, with the `.proto` files' own field names, 64-bit integers as numbers, and
//! fields written even when they are zero.

use std::sync::LazyLock;

use prost_reflect::{DescriptorPool, DynamicMessage, MethodDescriptor, SerializeOptions};
use serde_json::Value;

pub(crate) const PACKAGE: &str = "cicerone.v1";

static PROTOCOL: LazyLock<DescriptorPool> = LazyLock::new(|| {
    DescriptorPool::decode(proto::DESCRIPTORS).expect("the build has checked the protocol")
});

const STYLE: SerializeOptions = SerializeOptions::new()
    .use_proto_field_name(true)
    .stringify_64_bit_integers(false)
    .skip_default_fields(false);

/// A call, by the names of its service and itself.
pub(crate) fn method(service: &str, name: &str) -> Option<MethodDescriptor> {
    let service = PROTOCOL.get_service_by_name(&format!("{PACKAGE}.{service}"))?;
    service.methods().find(|method| method.name() == name)
}

/// Every call of the protocol.
pub(crate) fn methods() -> Vec<MethodDescriptor> {
    PROTOCOL.services().flat_map(|service| Vec::from_iter(service.methods())).collect()
}

pub(crate) fn of_dynamic(message: &DynamicMessage) -> Value {
    message.serialize_with_options(serde_json::value::Serializer, &STYLE).unwrap_or_default()
}

pub(crate) fn of<M: prost::Name>(message: &M) -> Value {
    let kind = PROTOCOL.get_message_by_name(&M::full_name());
    let dynamic =
        kind.and_then(|kind| DynamicMessage::decode(kind, &message.encode_to_vec()[..]).ok());
    dynamic.as_ref().map(of_dynamic).unwrap_or_default()
}

/// The last words of a protocol constant that has `prefix`: `MISSION_CHANGE_STEP_DONE` is `step_done`.
pub(crate) fn word(constant: &str, prefix: &str) -> String {
    constant.strip_prefix(prefix).unwrap_or(constant).to_lowercase()
}
