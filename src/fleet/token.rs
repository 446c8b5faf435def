//! `cicerone token`.

use access::Role;
use clap::ArgGroup;
use cli::output;
use model::Name;
use proto::v1::{CreateTokenRequest, ListTokensRequest, NewToken, RevokeTokenRequest, Token};
use serde_json::{Value, json};
use wire::ToWire;

use super::{Printer, Row, time, word};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the tokens, without their secrets
    #[command(after_help = "Example:\n  cicerone token list")]
    List,
    /// Make a token and print it, this once
    #[command(after_help = "Example:\n  cicerone token create --robot robot-1 > robot.token")]
    Create(Holder),
    /// End a token, and all that is connected with it
    #[command(after_help = "Example:\n  cicerone token revoke wall-screen")]
    Revoke {
        /// As `token list` shows it
        name: Name,
    },
}

#[derive(clap::Args)]
#[command(group(ArgGroup::new("holder").required(true)))]
pub(crate) struct Holder {
    /// For a program: what to call it
    #[arg(group = "holder", requires = "role")]
    name: Option<Name>,
    /// requester, viewer, operator, administrator or device
    #[arg(long, conflicts_with_all = ["robot", "visitor"])]
    role: Option<Role>,
    /// For this robot's agent
    #[arg(long, value_name = "ROBOT", group = "holder")]
    robot: Option<Name>,
    /// For the screen on this robot, which opens /visitor#token=TOKEN
    #[arg(long, value_name = "ROBOT", group = "holder")]
    visitor: Option<Name>,
    /// Revoke the token that it has
    #[arg(long)]
    replace: bool,
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List => {
            let answer = client.access.list_tokens(ListTokensRequest {}).await?;
            print.list_local(client, &answer.get_ref().tokens).await
        }
        Command::Create(Holder { name, role, robot, visitor, replace }) => {
            let request = CreateTokenRequest {
                name: name.as_ref().map(Name::to_string).unwrap_or_default(),
                role: role
                    .unwrap_or(if robot.is_some() { Role::Robot } else { Role::Visitor })
                    .to_wire()
                    .into(),
                robot: robot.or(visitor).as_ref().map(Name::to_string),
                replace,
            };
            let NewToken { token, secret } =
                client.access.create_token(request).await?.into_inner();
            if !print.json {
                return Ok(output::line(secret)?);
            }
            let mut fields = token.unwrap_or_default().to_json();
            fields["secret"] = secret.into();
            output::json(&fields)
        }
        Command::Revoke { name } => {
            client.access.revoke_token(RevokeTokenRequest { name: name.to_string() }).await?;
            print.did("revoked", &name)
        }
    }
}

impl Row for Token {
    const COLUMNS: &[&str] = &["name", "role", "created"];
    const MOMENTS: &[&str] = &["created"];

    fn to_json(&self) -> Value {
        let role = word(self.role().as_str_name());
        json!({ "name": self.name, "role": role, "robot": self.robot, "created": time(self.created_ms) })
    }
}
