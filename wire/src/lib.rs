//! What the services share: tokens, listening, dialling and message conversions.

pub mod convert;
mod dial;
mod listen;
pub mod route;
mod token;

pub use convert::{FromWire, ToWire};
pub use dial::{BadAddress, Connection, Peer, explain};
pub use listen::{ListenError, Listener};
pub use token::{Token, TokenError};
