//! Calling another service.

use std::error::Error;
use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::str::FromStr;
use std::time::Duration;

use tonic::Status;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Endpoint;

use crate::{Failover, Token, Trust};

/// Together with [`PING_TIMEOUT`], how soon a link that went silent is known to be dead.
pub(crate) const PING_INTERVAL: Duration = Duration::from_secs(2);
pub(crate) const PING_TIMEOUT: Duration = Duration::from_secs(8);
/// The ping interval and time-out when there is another server to turn to.
const HASTY_PINGS: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(3)];
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// What a generated client is built on: it connects when needed, reconnects, and sends the token.
pub type Connection = InterceptedService<Failover, Token>;

/// Where a service is: `host:port`, `http://host:port` or `https://host[:port]`, or several of those with
/// commas between them.
#[derive(Debug, Clone)]
pub struct Peer(Vec<Address>);

#[derive(Debug, Clone)]
struct Address {
    endpoint: Endpoint,
    has_scheme: bool,
}

/// Why a [`Peer`] cannot be dialled.
#[derive(Debug, thiserror::Error)]
pub enum BadAddress {
    /// The text is not an address.
    #[error(
        "{0:?} is not an address; write it as host:port, http://host:port or https://host:port"
    )]
    Malformed(String),
    /// Its host cannot be checked against a certificate, or there is no authority to trust.
    #[error("cannot use TLS with {0}")]
    Tls(String, #[source] tonic::transport::Error),
}

impl Peer {
    /// Sets whom to believe over TLS. With an authority of the site's own, an address that has no
    /// scheme is taken as `https`.
    pub fn trusting(self, trust: &Trust) -> Result<Self, BadAddress> {
        self.0
            .into_iter()
            .map(|address| address.trusting(trust))
            .collect::<Result<_, _>>()
            .map(Self)
    }

    /// Each of its servers alone.
    pub fn each(&self) -> impl Iterator<Item = Self> {
        self.0.iter().map(|address| Self(vec![address.clone()]))
    }

    /// A connection that presents `token`. Must be called inside a tokio runtime.
    pub fn connection(&self, token: &Token) -> Connection {
        let pings = if self.0.len() > 1 { HASTY_PINGS } else { [PING_INTERVAL, PING_TIMEOUT] };
        InterceptedService::new(self.channels(pings), token.clone())
    }

    /// A way to pass on requests that bring their own credentials.
    pub fn relay(&self) -> Failover {
        self.channels(HASTY_PINGS)
    }

    fn channels(&self, [interval, timeout]: [Duration; 2]) -> Failover {
        let channel = |address: &Address| {
            let endpoint = address.endpoint.clone().connect_timeout(CONNECT_TIMEOUT);
            endpoint.http2_keep_alive_interval(interval).keep_alive_timeout(timeout).connect_lazy()
        };
        Failover::new(self.0.iter().map(channel).collect())
    }
}

impl Address {
    fn trusting(self, trust: &Trust) -> Result<Self, BadAddress> {
        let is_secure = self.endpoint.uri().scheme_str() == Some("https");
        if !is_secure && (self.has_scheme || !trust.is_the_sites_own()) {
            return Ok(self);
        }
        let Self { endpoint, has_scheme } = format!("https://{}", self.authority()).parse()?;
        let host = endpoint.uri().host().unwrap_or_default().trim_matches(['[', ']']).to_owned();
        let endpoint = endpoint.tls_config(trust.client_config().domain_name(host));
        let endpoint =
            endpoint.map_err(|cause| BadAddress::Tls(self.authority().to_owned(), cause))?;
        Ok(Self { endpoint, has_scheme })
    }

    fn authority(&self) -> &str {
        self.endpoint.uri().authority().map_or("", |authority| authority.as_str())
    }
}

/// How this machine reaches a service of its own that listens on an address.
impl From<SocketAddr> for Peer {
    fn from(listening: SocketAddr) -> Self {
        let host = match listening.ip() {
            IpAddr::V4(ip) if ip.is_unspecified() => Ipv4Addr::LOCALHOST.to_string(),
            IpAddr::V6(ip) if ip.is_unspecified() => format!("[{}]", Ipv6Addr::LOCALHOST),
            IpAddr::V4(ip) => ip.to_string(),
            IpAddr::V6(ip) => format!("[{ip}]"),
        };
        format!("{host}:{}", listening.port()).parse().expect("an IP address with a port is a URI")
    }
}

impl FromStr for Peer {
    type Err = BadAddress;

    fn from_str(text: &str) -> Result<Self, BadAddress> {
        text.split(',').map(|address| address.trim().parse()).collect::<Result<_, _>>().map(Self)
    }
}

impl FromStr for Address {
    type Err = BadAddress;

    fn from_str(text: &str) -> Result<Self, BadAddress> {
        let has_scheme = text.contains("://");
        let url = if has_scheme { text.to_owned() } else { format!("http://{text}") };
        let is_whole = |endpoint: &Endpoint| match endpoint.uri().scheme_str() {
            Some("http") => endpoint.uri().port().is_some(),
            scheme => scheme == Some("https"),
        };
        let endpoint = Endpoint::from_shared(url).ok().filter(is_whole);
        let endpoint = endpoint.ok_or_else(|| BadAddress::Malformed(text.to_owned()))?;
        Ok(Self { endpoint, has_scheme })
    }
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.0.iter().map(Address::authority)).join(","))
    }
}

/// A failed call in words: the service's own message, or the root cause if the link broke.
pub fn explain(status: &Status) -> String {
    match std::iter::successors(status.source(), |&error| error.source()).last() {
        Some(cause) => cause.to_string(),
        None if status.message().is_empty() => status.code().description().to_owned(),
        None => status.message().to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_needs_a_port_but_no_scheme() {
        for text in ["localhost:7700", "http://localhost:7700/", "https://localhost:7700"] {
            assert_eq!(text.parse::<Peer>().unwrap().to_string(), "localhost:7700");
        }
        for text in ["localhost", "ftp://localhost:21", "two words:1", "", "a:1,"] {
            assert!(text.parse::<Peer>().is_err(), "{text}");
        }
    }
}
