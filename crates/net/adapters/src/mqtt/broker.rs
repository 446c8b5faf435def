//! Where the site's broker is, and how to sign in to it.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use reqwest::Url;
use rumqttc::{LastWill, MqttOptions, QoS, TlsConfiguration, Transport};

/// MQTT's registered ports, without TLS and with it.
const PORTS: (u16, u16) = (1883, 8883);
/// A dead link is noticed within twice this.
const KEEP_ALIVE: Duration = Duration::from_secs(3);
/// The largest packet. A larger one from the broker ends the connection.
const MAX_PACKET: usize = 1 << 20;

/// Why a broker's settings are of no use. It never quotes the address, which may hold a password.
#[derive(Debug, thiserror::Error)]
#[error("cannot use the MQTT broker's settings: {0}")]
pub struct BadBroker(String);

/// An MQTT 3.1.1 broker. It is not `Debug`, which keeps the password out of logs.
#[derive(Clone)]
pub struct Broker {
    host: String,
    port: u16,
    login: Option<(String, String)>,
    tls: Option<Arc<rustls::ClientConfig>>,
    will: Option<LastWill>,
}

impl Broker {
    /// Reads `mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT]`. A password that is given apart replaces the address's. TLS
    /// trusts only the authority in a PEM file, or without one the system's. Blocks.
    pub fn new(
        url: &str,
        password: Option<String>,
        authority: Option<&Path>,
    ) -> Result<Self, BadBroker> {
        let bad = |cause: &str| BadBroker(cause.to_owned());
        let form = || bad("the address must be mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS");
        let url = Url::parse(url).map_err(|_| form())?;
        let has_more = url.path().len() > 1 || url.query().or(url.fragment()).is_some();
        let host = url.host_str().filter(|_| !has_more).ok_or_else(form)?.to_owned();
        let (port, tls) = match (url.scheme(), authority) {
            ("mqtt", None) => (PORTS.0, None),
            ("mqtt", Some(_)) => return Err(bad("an authority is of use only with mqtts://")),
            ("mqtts", _) => {
                (PORTS.1, Some(crate::tls::client_config(authority).map_err(BadBroker)?))
            }
            _ => return Err(form()),
        };
        let unescaped = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let login = match (unescaped(url.username()), password.or(url.password().map(unescaped))) {
            (user, None) if user.is_empty() => None,
            (user, Some(_)) if user.is_empty() => {
                return Err(bad("a password needs a user, as in mqtt://USER@HOST:PORT"));
            }
            (user, password) => Some((user, password.unwrap_or_default())),
        };
        Ok(Self {
            host,
            port: url.port().unwrap_or(port),
            login,
            tls: tls.map(Arc::new),
            will: None,
        })
    }

    /// Its host and port.
    pub fn address(&self) -> String {
        format!("{}:{}", self.host, self.port)
    }

    /// For a clean session, in which the broker keeps no old messages for us.
    /// Has the broker publish and retain a message when a connection ends.
    pub fn with_will(self, topic: String, payload: String) -> Self {
        Self { will: Some(LastWill::new(topic, payload, QoS::AtLeastOnce, true)), ..self }
    }

    pub(super) fn options(&self, client: &str) -> MqttOptions {
        let mut options = MqttOptions::new(client, &self.host, self.port);
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(MAX_PACKET, MAX_PACKET);
        if let Some((user, password)) = &self.login {
            options.set_credentials(user, password);
        }
        if let Some(will) = &self.will {
            options.set_last_will(will.clone());
        }
        if let Some(tls) = &self.tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(tls.clone())));
        }
        options
    }
}
