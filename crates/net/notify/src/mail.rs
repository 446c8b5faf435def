//! Mailing a message by SMTP.

use std::net::IpAddr;

use base64::prelude::{BASE64_STANDARD, Engine};
use lettre::message::Mailbox;
use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, CertificateStore, Tls, TlsParameters};
use lettre::{AsyncSmtpTransport, AsyncTransport, Tokio1Executor};
use reqwest::Url;
use serde::{Deserialize, Serialize};

use crate::{BadSettings, Message};

const MAX_ADDRESSES: usize = 50;
const MAX_SUBJECT_CHARS: usize = 150;
/// So many characters, of up to four bytes each, make an encoded word that fits in a line.
const WORD_CHARS: usize = 9;

/// Where messages are mailed, and through which server.
#[derive(Clone, Serialize, Deserialize)]
pub struct Mail {
    /// `smtp://HOST[:PORT]` or `smtps://HOST[:PORT]`.
    pub server: String,
    /// The sender's address.
    pub from: String,
    /// The addresses to send to.
    pub to: Vec<String>,
    /// The user and the password, if the server wants any.
    pub login: Option<(String, String)>,
}

pub(crate) struct Mailer {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
    to: Vec<Mailbox>,
}

impl Mailer {
    pub(crate) fn new(mail: &Mail, authority: Option<&str>) -> Result<Self, BadSettings> {
        let address = |text: &String| {
            text.parse().map_err(|_| BadSettings(format!("{text:?} is no mail address")))
        };
        if !(1..=MAX_ADDRESSES).contains(&mail.to.len()) {
            return Err(BadSettings(format!("mail goes to 1 to {MAX_ADDRESSES} addresses")));
        }
        let (from, to) =
            (address(&mail.from)?, mail.to.iter().map(address).collect::<Result<_, _>>()?);
        Ok(Self { transport: transport(mail, authority)?, from, to })
    }

    pub(crate) async fn mail(&self, message: &Message, link: Option<String>) -> Result<(), String> {
        let builder =
            self.to.iter().cloned().fold(lettre::Message::builder(), |builder, to| builder.to(to));
        let automatic = HeaderValue::new(
            HeaderName::new_from_ascii_str("Auto-Submitted"),
            "auto-generated".to_owned(),
        );
        let mail = (builder.from(self.from.clone()))
            .message_id(Some(format!("<{}@{}>", message.id, self.from.email.domain())))
            .raw_header(subject(&message.text))
            .raw_header(automatic)
            .header(ContentType::TEXT_PLAIN)
            .body(format!(
                "{}\n{}",
                message.text,
                link.map(|link| format!("\n{link}\n")).unwrap_or_default()
            ));
        let sent = self.transport.send(mail.map_err(|cause| cause.to_string())?).await;
        sent.map(drop).map_err(|cause| cause.to_string())
    }
}

fn transport(
    mail: &Mail,
    authority: Option<&str>,
) -> Result<AsyncSmtpTransport<Tokio1Executor>, BadSettings> {
    let is_bare = |url: &Url| {
        url.username().is_empty()
            && url.password().is_none()
            && url.path().len() <= 1
            && url.query().is_none()
    };
    let url = Url::parse(&mail.server)
        .ok()
        .filter(|url| ["smtp", "smtps"].contains(&url.scheme()) && is_bare(url));
    let unusable = || {
        BadSettings("a mail server is smtp://HOST[:PORT] or smtps://HOST[:PORT], with its user and password apart".to_owned())
    };
    let url = url.ok_or_else(unusable)?;
    let host = url.host_str().ok_or_else(unusable)?.trim_matches(['[', ']']);
    let is_local =
        host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback());

    let trust = || {
        let builder = TlsParameters::builder(host.to_owned());
        let builder =
            match authority.map(|pem| Certificate::from_pem(pem.as_bytes())).transpose()? {
                Some(only) => {
                    builder.certificate_store(CertificateStore::None).add_root_certificate(only)
                }
                None => builder,
            };
        builder.build()
    };
    let trust =
        trust().map_err(|cause| BadSettings(format!("the authority cannot be used: {cause}")))?;
    let (tls, usual_port) = match url.scheme() {
        "smtps" => (Tls::Wrapper(trust), 465),
        _ if is_local && authority.is_none() => (Tls::None, 25),
        _ if mail.login.is_some() || authority.is_some() => (Tls::Required(trust), 587),
        _ => (Tls::Opportunistic(trust), 25),
    };
    // One address that no longer exists must not keep the mail from the others.
    let builder = AsyncSmtpTransport::<Tokio1Executor>::builder_dangerous(host)
        .allow_partial_recipients(true);
    let builder = builder.port(url.port().unwrap_or(usual_port)).tls(tls);
    Ok(mail
        .login
        .clone()
        .into_iter()
        .fold(builder, |it, (user, password)| it.credentials(Credentials::new(user, password)))
        .build())
}

/// A mail program would decode a name that looks like an encoded word (RFC 2047), so such a subject is encoded whole.
fn subject(text: &str) -> HeaderValue {
    let name = HeaderName::new_from_ascii_str("Subject");
    let mut chars = Vec::from_iter(text.chars().map(|it| if it.is_control() { ' ' } else { it }));
    if chars.len() > MAX_SUBJECT_CHARS {
        chars.splice(MAX_SUBJECT_CHARS - 1.., ['…']);
    }
    let line = String::from_iter(&chars);
    if !line.contains("=?") {
        return HeaderValue::new(name, line);
    }
    let word = |chunk: &[char]| {
        format!("=?utf-8?b?{}?=", BASE64_STANDARD.encode(String::from_iter(chunk)))
    };
    HeaderValue::dangerous_new_pre_encoded(
        name,
        line,
        Vec::from_iter(chars.chunks(WORD_CHARS).map(word)).join("\r\n "),
    )
}
