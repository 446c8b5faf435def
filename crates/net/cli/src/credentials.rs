//! The flags for tokens and certificates.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::bail;
use wire::{Identity, Listener, Peer, Token, Trust};

/// The file in a data folder that holds the first administrator's token.
pub const ADMIN_TOKEN: &str = "admin.token";
/// The file with the token that the coordinator shares with the memory server.
pub const MEMORY_TOKEN: &str = "memory.token";
/// The file with the token that agents share with a simulator.
pub const SIMULATOR_TOKEN: &str = "simulator.token";

/// The advice for a caller that has no token.
pub const TOKEN_HELP: &str = "set CICERONE_TOKEN to a token from `cicerone token create`, or to the one in admin.token, in the coordinator's data folder";

/// The two ways to give a token.
#[derive(clap::Args)]
pub struct Credential {
    /// A token of the site's [default: the one in admin.token, in the data folder]
    #[arg(long, env = "CICERONE_TOKEN", hide_env_values = true, global = true)]
    token: Option<Token>,
    /// A file that holds the token, which keeps it out of the process list
    #[arg(long, env = "CICERONE_TOKEN_FILE", value_name = "FILE", global = true)]
    token_file: Option<PathBuf>,
}

impl Credential {
    /// The token that a flag or the environment gives, if any does.
    pub fn given(&self) -> anyhow::Result<Option<Token>> {
        Ok(self.token_file.as_deref().map(Token::read).transpose()?.or(self.token.clone()))
    }

    /// That token, or else the administrator's in a data folder.
    pub fn or_find(&self, data: &Path) -> anyhow::Result<Token> {
        let usual = data.join(ADMIN_TOKEN);
        match self.given()? {
            Some(token) => Ok(token),
            None if usual.exists() => Ok(Token::read(&usual)?),
            None => bail!("no token was given\nhelp: {TOKEN_HELP}"),
        }
    }
}

/// A token that two services share: the one in a file that was named, or else in the usual file,
/// which whichever starts first makes.
pub fn shared_token(named: Option<&Path>, data: &Path, usual: &str) -> anyhow::Result<Token> {
    Ok(named.map_or_else(|| Token::read_or_create(&data.join(usual)), Token::read)?)
}

/// Whom to believe over TLS.
#[derive(clap::Args)]
pub struct TrustFlag {
    /// Use TLS, and trust only the authority in this PEM file [default: the system's, for https addresses]
    #[arg(long, env = "CICERONE_TLS_CA", value_name = "FILE", global = true)]
    pub tls_ca: Option<PathBuf>,
}

impl TrustFlag {
    /// The authorities to trust.
    pub fn get(&self) -> anyhow::Result<Trust> {
        Ok(self.tls_ca.as_deref().map(Trust::read).transpose()?.unwrap_or_default())
    }

    /// A peer that is dialled with that trust.
    pub fn applied_to(&self, peer: Peer) -> anyhow::Result<Peer> {
        Ok(peer.trusting(&self.get()?)?)
    }
}

/// How a service proves who it is.
#[derive(clap::Args)]
pub struct IdentityFlags {
    /// Serve TLS alone, with the certificate in this PEM file; `cicerone certificate` makes one
    #[arg(long, env = "CICERONE_TLS_CERT", value_name = "FILE")]
    tls_cert: Option<PathBuf>,
    /// The PEM file with that certificate's key
    #[arg(long, env = "CICERONE_TLS_KEY", value_name = "FILE")]
    tls_key: Option<PathBuf>,
}

impl IdentityFlags {
    /// Binds a port, with TLS if a certificate was given.
    pub async fn listen(&self, address: SocketAddr) -> anyhow::Result<Listener> {
        let listener = Listener::bind(address).await?;
        match (&self.tls_cert, &self.tls_key) {
            (Some(certificate), Some(key)) => {
                Ok(listener.secured_by(Identity::read(certificate, key)?))
            }
            (None, None) => Ok(listener),
            _ => bail!("TLS needs both --tls-cert and --tls-key"),
        }
    }
}
