//! Talking to the coordinator.

use std::path::{Path, PathBuf};

use anyhow::{anyhow, bail};
use proto::v1::alerts_client::AlertsClient;
use proto::v1::missions_client::MissionsClient;
use proto::v1::robots_client::RobotsClient;
use proto::v1::site_client::SiteClient;
use tonic::{Code, Status};
use wire::{Connection, Peer, Token};

/// Where a coordinator listens unless it is told otherwise.
pub(crate) const COORDINATOR: &str = "127.0.0.1:7700";
/// Where services keep their data unless they are told otherwise.
pub(crate) const DATA: &str = "cicerone-data";
/// The file in a data folder that holds the site's token.
pub(crate) const TOKEN_FILE: &str = "admin.token";

/// The two ways to give a token.
#[derive(clap::Args)]
pub(crate) struct Credential {
    /// The site's token [default: the one in admin.token, in the data folder]
    #[arg(long, env = "CICERONE_TOKEN", hide_env_values = true, global = true)]
    token: Option<Token>,
    /// A file that holds the token, which keeps it out of the process list
    #[arg(long, env = "CICERONE_TOKEN_FILE", value_name = "FILE", global = true)]
    token_file: Option<PathBuf>,
}

impl Credential {
    fn given(self) -> anyhow::Result<Option<Token>> {
        Ok(self.token_file.as_deref().map(Token::read).transpose()?.or(self.token))
    }

    /// For a service, which makes a token if the site has none yet.
    pub(crate) fn or_create(self, data: &Path) -> anyhow::Result<Token> {
        self.given()?.map_or_else(|| Ok(Token::read_or_create(&data.join(TOKEN_FILE))?), Ok)
    }

    /// For a client, which looks in the usual data folder.
    pub(crate) fn or_find(self) -> anyhow::Result<Token> {
        let usual = Path::new(DATA).join(TOKEN_FILE);
        match self.given()? {
            Some(token) => Ok(token),
            None if usual.exists() => Ok(Token::read(&usual)?),
            None => bail!("no token was given\nhelp: {TOKEN_HELP}"),
        }
    }
}

const TOKEN_HELP: &str =
    "set CICERONE_TOKEN to the contents of admin.token, in the coordinator's data folder";

/// The coordinator's services.
#[derive(Clone)]
pub(crate) struct Client {
    pub(crate) site: SiteClient<Connection>,
    pub(crate) robots: RobotsClient<Connection>,
    pub(crate) alerts: AlertsClient<Connection>,
    pub(crate) missions: MissionsClient<Connection>,
}

impl Client {
    pub(crate) fn new(server: &Peer, token: &Token) -> Self {
        let connection = server.connection(token);
        Self {
            site: SiteClient::new(connection.clone()),
            robots: RobotsClient::new(connection.clone()),
            alerts: AlertsClient::new(connection.clone()),
            missions: MissionsClient::new(connection),
        }
    }
}

/// Puts a failed call to `server` into words, and leaves other errors as they are.
pub(crate) fn reword(error: anyhow::Error, server: &Peer) -> anyhow::Error {
    let Some(status) = error.downcast_ref::<Status>() else { return error };
    let reason = wire::explain(status);
    match status.code() {
        Code::Unauthenticated => {
            anyhow!("the server at {server} refused the call: {reason}\nhelp: {TOKEN_HELP}")
        }
        Code::Unimplemented => {
            anyhow!("the server at {server} does not offer this; is it the right one?")
        }
        _ if std::error::Error::source(status).is_some() => {
            anyhow!(
                "cannot reach the server at {server}: {reason}\nhelp: start it, or set CICERONE_SERVER to its address"
            )
        }
        _ => anyhow!(reason),
    }
}
