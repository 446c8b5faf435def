//! Why a request about access is not granted.

use model::{BadName, Name};

use crate::{Password, Role};

/// A request that changes nothing, and why.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Refusal {
    #[error("there is no account \"{0}\"\nhelp: `cicerone account list` shows the accounts")]
    UnknownAccount(Name),
    #[error("there is no token \"{0}\"\nhelp: `cicerone token list` shows the tokens")]
    UnknownToken(Name),
    #[error("there is an account \"{0}\" already")]
    AccountExists(Name),
    #[error("there is a token \"{0}\" already\nhelp: `cicerone token revoke` ends it")]
    TokenExists(Name),
    #[error("a password has from {} to {} characters", Password::CHARS.start(), Password::CHARS.end())]
    PasswordLength,
    #[error(
        "an account is a viewer, an operator, an administrator or a requester; a {0} has a token"
    )]
    NotForPeople(Role),
    #[error("a token for the role {0} needs a robot, and takes its name from that")]
    NeedsRobot(Role),
    #[error("a token for the role {0} needs a name, and no robot")]
    NeedsName(Role),
    #[error(transparent)]
    BadName(#[from] BadName),
    #[error("there are {0} {1} already, which is the limit")]
    TooMany(usize, &'static str),
    #[error("too many wrong passwords; try again in {seconds} s")]
    Throttled { seconds: u64 },
}
