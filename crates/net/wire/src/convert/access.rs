//! Roles and callers, in the types of `access.proto`.

use access::{Caller, Role};
use model::Name;
use proto::v1;
use tonic::Status;

use super::{FromWire, ToWire};

impl ToWire for Role {
    type Wire = v1::Role;

    fn to_wire(&self) -> v1::Role {
        match self {
            Self::Viewer => v1::Role::Viewer,
            Self::Operator => v1::Role::Operator,
            Self::Administrator => v1::Role::Administrator,
            Self::Visitor => v1::Role::Visitor,
            Self::Robot => v1::Role::Robot,
            Self::Device => v1::Role::Device,
            Self::Requester => v1::Role::Requester,
        }
    }
}

impl FromWire for Role {
    fn from_wire(role: v1::Role) -> Result<Self, Status> {
        let known = Self::ALL.into_iter().find(|known| known.to_wire() == role);
        known.ok_or_else(|| Status::invalid_argument("role is missing"))
    }
}

impl ToWire for Caller {
    type Wire = v1::Caller;

    fn to_wire(&self) -> v1::Caller {
        v1::Caller {
            name: self.name.to_string(),
            role: self.role.to_wire().into(),
            robot: self.robot.as_ref().map(Name::to_string),
            account: self.is_account,
        }
    }
}
