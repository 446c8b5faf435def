//! The random words that tokens and sessions are known by.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

const PREFIX: &str = "cicerone_";
const ROBOT_PREFIX: &str = "cicerone_robot_";

/// A new secret. Its prefix lets scanners find one that has leaked.
pub struct Secret(String);

impl Secret {
    /// For anyone but a robot.
    pub fn new(random: [u8; 32]) -> Self {
        Self(format!("{PREFIX}{}", hex::encode(random)))
    }

    /// For a robot, whose agent can then tell without asking that it has a token of its own.
    pub fn for_robot(random: [u8; 32]) -> Self {
        Self(format!("{ROBOT_PREFIX}{}", hex::encode(random)))
    }

    /// Whether some text was made by [`Self::for_robot`].
    pub fn is_for_robot(text: &[u8]) -> bool {
        text.starts_with(ROBOT_PREFIX.as_bytes())
    }

    /// Whether some text is a secret that has lost its end, or one bit away from a secret that is known.
    pub fn seems_damaged(text: &[u8], is_known: impl Fn(Fingerprint) -> bool) -> bool {
        let is_cut = match text.strip_prefix(PREFIX.as_bytes()) {
            Some(digits) => digits.len() < 64 && digits.iter().all(u8::is_ascii_hexdigit),
            None => PREFIX.as_bytes().starts_with(text),
        };
        let flipped = |bit: usize| {
            let mut other = text.to_vec();
            other[bit / 8] ^= 1 << (bit % 8);
            Fingerprint::of(&other)
        };
        // A word that a person has chosen may well differ from the last in one digit.
        is_cut
            || (text.len() == PREFIX.len() + 64 && (0..8 * text.len()).map(flipped).any(is_known))
    }

    /// All that is kept of it.
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(self.0.as_bytes())
    }

    /// The text, for its holder.
    pub fn reveal(self) -> String {
        self.0
    }
}

/// The SHA-256 of a secret. A secret is too long to guess, so its hash need not be slow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Fingerprint(#[serde(with = "hex")] pub [u8; 32]);

impl Fingerprint {
    /// The fingerprint of whatever a caller presents.
    pub fn of(text: &[u8]) -> Self {
        Self(Sha256::digest(text).into())
    }
}
