//! Passwords, as Argon2id hashes: 19 MiB and two passes, as OWASP advises.

use std::ops::RangeInclusive;

use argon2::{Argon2, PasswordHash, PasswordHasher, PasswordVerifier};
use serde::{Deserialize, Serialize};

use crate::Refusal;

/// The hash of a password in the PHC format, which names its own salt and costs.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Password(String);

impl Password {
    pub(crate) const CHARS: RangeInclusive<usize> = 10..=200;

    /// Hashes a new password. This and [`Self::matches`] take tens of milliseconds.
    pub fn new(text: &str, salt: [u8; 16]) -> Result<Self, Refusal> {
        if !Self::CHARS.contains(&text.chars().count()) {
            return Err(Refusal::PasswordLength);
        }
        hash(text, salt).map(Self).ok_or(Refusal::PasswordLength)
    }

    /// Whether `text` is the password. With none to compare, the answer takes just as long, so that
    /// it does not tell which accounts exist.
    pub fn matches(known: Option<&Self>, text: &str) -> bool {
        let Some(known) = known.and_then(|known| PasswordHash::new(&known.0).ok()) else {
            std::hint::black_box(hash(text, [0; 16]));
            return false;
        };
        Argon2::default().verify_password(text.as_bytes(), &known).is_ok()
    }
}

fn hash(text: &str, salt: [u8; 16]) -> Option<String> {
    let hash: PasswordHash =
        Argon2::default().hash_password_with_salt(text.as_bytes(), &salt).ok()?;
    Some(hash.to_string())
}
