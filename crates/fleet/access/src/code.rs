//! The codes with which recipients take their deliveries.
//!
//! No code is stored. Each follows from the site's key, the mission and the person, so it can be shown again to those who
//! may know it, and is good for nothing else.

use std::fmt;

use hmac::{Hmac, KeyInit, Mac};
use model::Name;
use serde::{Deserialize, Serialize};
use sha2::Sha256;

/// The secret from which all of a site's codes follow.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct CodeKey(#[serde(with = "hex")] [u8; 32]);

impl CodeKey {
    /// A new one.
    pub fn new(random: [u8; 32]) -> Self {
        Self(random)
    }

    /// The six digits with which a person takes what a mission brings.
    pub fn code(&self, mission: u64, person: &Name) -> String {
        let mac = Hmac::<Sha256>::new_from_slice(&self.0).expect("HMAC takes a key of any length");
        let digest =
            mac.chain_update(mission.to_be_bytes()).chain_update(person.as_str()).finalize();
        let number = digest
            .into_bytes()
            .iter()
            .fold(0, |sum, byte| (256 * sum + u32::from(*byte)) % 1_000_000);
        format!("{number:06}")
    }

    /// Whether some text is that code. Spaces do not count.
    pub fn is_right(&self, mission: u64, person: &Name, given: &str) -> bool {
        given.replace(' ', "") == self.code(mission, person)
    }
}

impl fmt::Debug for CodeKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("CodeKey(…)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_for_one_site_mission_and_person() {
        let [nurse, porter] = ["nurse", "porter"].map(|it| it.parse::<Name>().unwrap());
        let (key, other) = (CodeKey::new([1; 32]), CodeKey::new([2; 32]));
        let code = key.code(7, &nurse);
        assert!(key.is_right(7, &nurse, &format!("{} {}", &code[..3], &code[3..])));
        assert!(!key.is_right(8, &nurse, &code));
        assert!(!key.is_right(7, &porter, &code));
        assert!(!other.is_right(7, &nurse, &code));
    }
}
