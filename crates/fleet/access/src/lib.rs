//! Accounts, tokens, sessions, and the record of who did what.
//!
//! A request is put to the [`State`], which answers with a [`Refusal`] or an [`Event`]. Its owner
//! stores the event and then applies it. Time and randomness are handed in, and no secret is kept:
//! only hashes are.

mod caller;
mod code;
mod event;
mod password;
mod refusal;
mod secret;
mod state;
#[cfg(test)]
mod tests;
mod throttle;

pub use caller::{BadRole, Caller, Role};
pub use code::CodeKey;
pub use event::{Account, AuditEntry, Event, Session, Token};
pub use password::Password;
pub use refusal::Refusal;
pub use secret::{Fingerprint, Secret};
pub use state::State;
pub use throttle::Throttle;
