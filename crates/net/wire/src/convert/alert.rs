//! Kinds and severities of alerts.

use model::{AlertKind, Severity};
use proto::v1;
use tonic::Status;

use super::{FromWire, ToWire};

/// Converts an enum both ways, whose variants have the same names in the protocol.
macro_rules! same_variants {
    ($kind:ident, $field:literal: $($variant:ident),+) => {
        impl ToWire for $kind {
            type Wire = v1::$kind;

            fn to_wire(&self) -> v1::$kind {
                match self {
                    $(Self::$variant => v1::$kind::$variant),+
                }
            }
        }

        impl FromWire for $kind {
            fn from_wire(wire: v1::$kind) -> Result<Self, Status> {
                match wire {
                    $(v1::$kind::$variant => Ok(Self::$variant),)+
                    v1::$kind::Unspecified => Err(Status::invalid_argument(concat!($field, " is missing"))),
                }
            }
        }
    };
}

same_variants!(
    AlertKind, "kind": Blocked, Changed, Lost, Waiting, Battery, Device, Stopped, Storage, Clock, Door, Lift, Alarm,
    Vehicle, Route, Failed, Offline, Deadline, Delivery, Receiver, Picture
);
same_variants!(Severity, "severity": Info, Warning, Critical);
