//! Who is calling, and as what.

use std::fmt;
use std::str::FromStr;

use model::Name;
use serde::{Deserialize, Serialize};

use crate::Refusal;

/// What a credential is good for. The three roles of people follow section III-C of the ASSIS paper.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// Watches.
    Viewer,
    /// Also runs and saves missions, and drives robots.
    Operator,
    /// Also teaches and manages.
    Administrator,
    /// The screen on one robot.
    Visitor,
    /// One robot's agent.
    Robot,
    /// A program that speaks for doors, lifts or alarm inputs.
    Device,
    /// Asks for deliveries, and sees only those that they send or receive.
    Requester,
}

/// Text that is not a [`Role`].
#[derive(Debug, thiserror::Error)]
#[error("a role is viewer, operator, administrator, requester, visitor, robot or device")]
pub struct BadRole;

impl Role {
    /// Every role.
    pub const ALL: [Self; 7] = [
        Self::Viewer,
        Self::Operator,
        Self::Administrator,
        Self::Visitor,
        Self::Robot,
        Self::Device,
        Self::Requester,
    ];

    /// Whether a person may have it, and so sign in with it.
    pub fn is_for_people(self) -> bool {
        matches!(self, Self::Viewer | Self::Operator | Self::Administrator | Self::Requester)
    }

    /// Whether it belongs to one robot, and not to a person or their program.
    pub fn is_bound_to_a_robot(self) -> bool {
        matches!(self, Self::Visitor | Self::Robot)
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Viewer => "viewer",
            Self::Operator => "operator",
            Self::Administrator => "administrator",
            Self::Visitor => "visitor",
            Self::Robot => "robot",
            Self::Device => "device",
            Self::Requester => "requester",
        })
    }
}

impl FromStr for Role {
    type Err = BadRole;

    fn from_str(text: &str) -> Result<Self, BadRole> {
        let is_it = |role: &Self| role.to_string().eq_ignore_ascii_case(text);
        Self::ALL.into_iter().find(is_it).ok_or(BadRole)
    }
}

/// The holder of a credential.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Caller {
    /// The name of the account or the token.
    pub name: Name,
    /// What it may do.
    pub role: Role,
    /// The robot that its role is bound to.
    pub robot: Option<Name>,
    /// Whether it is an account, which has a password.
    pub is_account: bool,
}

impl Caller {
    /// The holder of a token that is asked for. A robot has one token of each bound role, because
    /// those are named after it.
    pub fn of_token(name: Option<Name>, role: Role, robot: Option<Name>) -> Result<Self, Refusal> {
        let name = match (role.is_bound_to_a_robot(), name, &robot) {
            (true, None, Some(robot)) => format!("{role}:{robot}").parse()?,
            (false, Some(name), None) => name,
            (true, ..) => return Err(Refusal::NeedsRobot(role)),
            (false, ..) => return Err(Refusal::NeedsName(role)),
        };
        Ok(Self { name, role, robot, is_account: false })
    }
}
