//! The symmetric signatures of [Standard Webhooks](https://www.standardwebhooks.com).

use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use serde::{Deserialize, Serialize};
use sha2::Sha256;

/// The key that a webhook shares with the coordinator.
#[derive(Clone, Serialize, Deserialize)]
pub struct Secret(Vec<u8>);

impl Secret {
    /// A new one.
    pub fn new(random: [u8; 32]) -> Self {
        Self(random.into())
    }

    /// The text, as the scheme's libraries take it.
    pub fn reveal(&self) -> String {
        format!("whsec_{}", BASE64_STANDARD.encode(&self.0))
    }

    /// The value of the header `webhook-signature`.
    pub(crate) fn sign(&self, id: &str, timestamp_s: u64, body: &str) -> String {
        let mac = Hmac::<Sha256>::new_from_slice(&self.0).expect("HMAC takes a key of any length");
        let digest = mac.chain_update(format!("{id}.{timestamp_s}.")).chain_update(body).finalize();
        format!("v1,{}", BASE64_STANDARD.encode(digest.into_bytes()))
    }
}
