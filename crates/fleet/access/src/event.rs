//! The vocabulary of the journal of access. These are stored for good, so variants and fields are
//! only ever added.

use model::{Name, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{CodeKey, Fingerprint, Password, Role};

/// One change to the [`State`](crate::State).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "the names say it")]
pub enum Event {
    /// If its password is new, its sessions end, but for the one to keep.
    AccountSet {
        name: Name,
        account: Account,
        keep: Option<Fingerprint>,
    },
    AccountRemoved {
        name: Name,
    },
    /// In place of any token with its name.
    TokenSet {
        name: Name,
        token: Token,
    },
    TokenRevoked {
        name: Name,
    },
    SessionOpened {
        fingerprint: Fingerprint,
        session: Session,
    },
    SessionClosed {
        fingerprint: Fingerprint,
    },
    /// Its tokens stay good, under its new name.
    RobotRenamed {
        old: Name,
        new: Name,
    },
    CodeKeySet {
        key: CodeKey,
    },
    Done {
        #[serde(rename = "deed")]
        entry: AuditEntry,
    },
}

/// A person who signs in with a password.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Account {
    /// What they may do.
    pub role: Role,
    /// How they prove who they are.
    pub password: Password,
}

/// The credential of a program, a robot or a visitor screen.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Token {
    /// What it may do.
    pub role: Role,
    /// The robot that its role is bound to.
    pub robot: Option<Name>,
    /// The fingerprint of the token's secret.
    pub fingerprint: Fingerprint,
    /// When it was made.
    pub created: Timestamp,
    /// What its robot was called before, oldest first. The robot's agent may still go by any of these.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_robots: Vec<Name>,
}

/// A secret that stands for an account or a token for a while.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Session {
    /// The account or the token.
    pub holder: Name,
    /// When it began.
    pub opened: Timestamp,
}

impl Session {
    /// Two weeks, so that a display on a wall need not be signed in every day.
    pub(crate) const LIFE: Timestamp = 14 * 24 * 3_600_000;

    /// A session that began further in the future than this was opened, or is judged, by a wrong clock.
    const CLOCK_SLACK: Timestamp = 24 * 3_600_000;

    pub(crate) fn holds_at(&self, now: Timestamp) -> bool {
        (self.opened.saturating_sub(Self::CLOCK_SLACK)..self.expires()).contains(&now)
    }

    /// When it ends by itself.
    pub fn expires(&self) -> Timestamp {
        self.opened + Self::LIFE
    }
}

/// Something that somebody did.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AuditEntry {
    /// When.
    pub at: Timestamp,
    /// The account or the token.
    pub by: Name,
    /// The name of the call.
    pub action: String,
    /// What was asked for.
    pub detail: String,
}
