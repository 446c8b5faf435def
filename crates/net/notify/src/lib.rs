//! Sends a message to a webhook or by mail.
//!
//! A [`Sender`] makes one attempt, and says in words why that has failed. Those words never hold a URL or a password. What is
//! sent when, and how often, is for its caller.

mod mail;
mod signature;
mod webhook;

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use self::mail::Mail;
pub use self::signature::Secret;
pub use self::webhook::{Format, Webhook};

/// An attempt that takes longer has failed.
const PATIENCE: Duration = Duration::from_secs(15);

/// How a receiver is reached. This is stored, so fields are only ever added, with defaults.
#[derive(Clone, Serialize, Deserialize)]
pub struct Settings {
    /// By what means.
    pub channel: Channel,
    /// The only authority to trust for TLS, in PEM form.
    pub authority: Option<String>,
    /// Where people reach the dashboard, for links.
    pub dashboard: Option<String>,
}

/// The means.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs, reason = "the names say it")]
pub enum Channel {
    Webhook(Webhook),
    Mail(Mail),
}

/// One thing to tell.
#[derive(Debug, Clone)]
pub struct Message {
    /// The same in every attempt, and in no other message. Only letters, digits and `_`.
    pub id: String,
    /// What it says in one line.
    pub text: String,
    /// What the dashboard's address is followed by, to show the same.
    pub page: String,
    /// What programs get.
    pub json: String,
}

/// Settings that cannot work.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadSettings(String);

/// Sends to one receiver.
pub struct Sender {
    way: Way,
    dashboard: Option<String>,
}

enum Way {
    Webhook(webhook::Poster),
    Mail(mail::Mailer),
}

impl Sender {
    /// Checks the settings. It reads the system's authorities, and so blocks, but connects to nothing.
    pub fn new(Settings { channel, authority, dashboard }: &Settings) -> Result<Self, BadSettings> {
        let dashboard = dashboard
            .as_deref()
            .map(|url| webhook::parse_url(url, "the dashboard's address"))
            .transpose()?;
        let way = match channel {
            Channel::Webhook(webhook) => {
                Way::Webhook(webhook::Poster::new(webhook, authority.as_deref())?)
            }
            Channel::Mail(mail) => Way::Mail(mail::Mailer::new(mail, authority.as_deref())?),
        };
        Ok(Self {
            way,
            dashboard: dashboard.map(|url| url.as_str().trim_end_matches('/').to_owned()),
        })
    }

    /// Makes one attempt, at some seconds since 1970 began.
    pub async fn send(&self, message: &Message, now_s: u64) -> Result<(), String> {
        let link = self.dashboard.as_ref().map(|dashboard| format!("{dashboard}/{}", message.page));
        let attempt = async {
            match &self.way {
                Way::Webhook(poster) => poster.post(message, link, now_s).await,
                Way::Mail(mailer) => mailer.mail(message, link).await,
            }
        };
        let late = |_| Err(format!("no answer within {} s", PATIENCE.as_secs()));
        tokio::time::timeout(PATIENCE, attempt).await.unwrap_or_else(late)
    }
}

impl Channel {
    /// The scheme, the host and the port of its server, which are no secret.
    pub fn server(&self) -> String {
        let (Self::Webhook(Webhook { url, .. }) | Self::Mail(Mail { server: url, .. })) = self;
        let Ok(url) = reqwest::Url::parse(url) else { return String::new() };
        let port = url.port().map(|port| format!(":{port}")).unwrap_or_default();
        format!("{}://{}{port}", url.scheme(), url.host_str().unwrap_or_default())
    }
}
