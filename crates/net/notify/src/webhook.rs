//! Posting a message.

use reqwest::header::CONTENT_TYPE;
use reqwest::{Client, Url};
use serde::{Deserialize, Serialize};

use crate::{BadSettings, Message, Secret};

const MAX_URL_BYTES: usize = 2000;

/// Where messages are posted, and how.
#[derive(Clone, Serialize, Deserialize)]
pub struct Webhook {
    /// It may hold a user and a password.
    pub url: String,
    /// What a message's body is.
    pub format: Format,
    /// What it is signed with.
    pub secret: Secret,
}

/// The form of a message's body.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// For programs.
    Json,
    /// Plain text, for push services.
    Text,
    /// That text in the JSON that Slack and its like take.
    Chat,
}

pub(crate) struct Poster {
    client: Client,
    url: Url,
    webhook: Webhook,
}

impl Poster {
    pub(crate) fn new(webhook: &Webhook, authority: Option<&str>) -> Result<Self, BadSettings> {
        let url = parse_url(&webhook.url, "a webhook's address")?;
        let client = adapters::http::client(authority).map_err(BadSettings)?;
        Ok(Self { client, url, webhook: webhook.clone() })
    }

    pub(crate) async fn post(
        &self,
        message: &Message,
        link: Option<String>,
        now_s: u64,
    ) -> Result<(), String> {
        let link = link.map(|link| format!("\n{link}")).unwrap_or_default();
        let (content_type, body) = match self.webhook.format {
            Format::Json => ("application/json", message.json.clone()),
            Format::Text => ("text/plain; charset=utf-8", format!("{}{link}", message.text)),
            Format::Chat => (
                "application/json",
                serde_json::json!({ "text": inert(&message.text) + &link }).to_string(),
            ),
        };
        let request = (self.client.post(self.url.clone()))
            .header(CONTENT_TYPE, content_type)
            .header("webhook-id", &message.id)
            .header("webhook-timestamp", now_s)
            .header("webhook-signature", self.webhook.secret.sign(&message.id, now_s, &body));
        adapters::http::send(request.body(body)).await.map(drop)
    }
}

/// A refusal does not quote the text, which may hold a secret.
pub(crate) fn parse_url(text: &str, what: &str) -> Result<Url, BadSettings> {
    let is_sound =
        |url: &Url| ["http", "https"].contains(&url.scheme()) && text.len() <= MAX_URL_BYTES;
    let refusal = || {
        BadSettings(format!(
            "{what} is a URL that begins with http:// or https://, of at most {MAX_URL_BYTES} bytes"
        ))
    };
    Url::parse(text).ok().filter(is_sound).ok_or_else(refusal)
}

/// Keeps a chat service from taking a name for a link or a mention. The space that is put in has no width.
fn inert(text: &str) -> String {
    let escaped = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    escaped.replace('@', "@\u{200b}").replace("](", "]\u{200b}(")
}
