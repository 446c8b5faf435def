//! The protocol's messages as JSON, for HTTP, NATS and the audit log.
//!
//! This is proto3's mapping, with the `.proto` files' own field names, 64-bit integers as numbers, and
//! fields written even when they are zero.

use std::sync::LazyLock;

use prost_reflect::{DescriptorPool, DynamicMessage, MethodDescriptor, SerializeOptions};
use serde::{Serialize, Serializer};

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

/// A message that serde writes in this style. Going straight to text is several times as quick as
/// going through a [`serde_json::Value`].
pub(crate) struct Styled<'a>(pub(crate) &'a DynamicMessage);

impl Serialize for Styled<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize_with_options(serializer, &STYLE)
    }
}

pub(crate) fn text(message: &DynamicMessage) -> String {
    serde_json::to_string(&Styled(message)).unwrap_or_default()
}

/// A message as the HTTP API gives it.
pub fn of<M: prost::Name>(message: &M) -> String {
    let kind = PROTOCOL.get_message_by_name(&M::full_name());
    let dynamic =
        kind.and_then(|kind| DynamicMessage::decode(kind, &message.encode_to_vec()[..]).ok());
    dynamic.as_ref().map(text).unwrap_or_default()
}

/// The last words of a protocol constant that has `prefix`: `MISSION_CHANGE_STEP_DONE` is `step_done`.
pub(crate) fn word(constant: &str, prefix: &str) -> String {
    constant.strip_prefix(prefix).unwrap_or(constant).to_lowercase()
}
