//! `cicerone account`.

use std::io::{self, IsTerminal};

use access::Role;
use anyhow::ensure;
use model::Name;
use proto::v1::{
    Account, AddAccountRequest, ChangeAccountRequest, DeleteAccountRequest, ListAccountsRequest,
};
use serde_json::{Value, json};
use wire::ToWire;

use super::{Printer, Row, word};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the accounts
    #[command(after_help = "Example:\n  cicerone account list")]
    List,
    /// Add an account; its password is asked for, or read from standard input
    #[command(after_help = "Example:\n  cicerone account add desk --role operator")]
    Add {
        /// What they sign in as
        name: Name,
        /// requester, viewer, operator or administrator
        #[arg(long)]
        role: Role,
    },
    /// Give an account another role
    #[command(after_help = "Example:\n  cicerone account role desk viewer")]
    Role {
        /// The account's name
        name: Name,
        /// requester, viewer, operator or administrator
        role: Role,
    },
    /// Give an account another password, and sign it out everywhere
    #[command(after_help = "Example:\n  cicerone account password desk")]
    Password {
        /// The account's name
        name: Name,
    },
    /// Delete an account
    #[command(after_help = "Example:\n  cicerone account delete desk")]
    Delete {
        /// The account's name
        name: Name,
    },
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let access = &mut client.access;
    let change = |name: Name| ChangeAccountRequest { name: name.to_string(), ..Default::default() };
    let account = match command {
        Command::List => {
            return print
                .list(&access.list_accounts(ListAccountsRequest {}).await?.get_ref().accounts);
        }
        Command::Add { name, role } => {
            let (name, role) = (name.to_string(), role.to_wire().into());
            access.add_account(AddAccountRequest { name, role, password: new_password()? }).await?
        }
        Command::Role { name, role } => {
            access
                .change_account(ChangeAccountRequest {
                    role: Some(role.to_wire().into()),
                    ..change(name)
                })
                .await?
        }
        Command::Password { name } => {
            access
                .change_account(ChangeAccountRequest {
                    password: Some(new_password()?),
                    ..change(name)
                })
                .await?
        }
        Command::Delete { name } => {
            access.delete_account(DeleteAccountRequest { name: name.to_string() }).await?;
            return print.did("deleted", &name);
        }
    };
    print.one(account.get_ref())
}

/// Never from a flag, which other users of the machine could read.
pub(super) fn new_password() -> anyhow::Result<String> {
    if !io::stdin().is_terminal() {
        return Ok(io::stdin().lines().next().transpose()?.unwrap_or_default());
    }
    let password = rpassword::prompt_password("Password: ")?;
    ensure!(password == rpassword::prompt_password("Once more: ")?, "the two passwords differ");
    Ok(password)
}

impl Row for Account {
    const COLUMNS: &[&str] = &["name", "role"];

    fn to_json(&self) -> Value {
        json!({ "name": self.name, "role": word(self.role().as_str_name()) })
    }
}
