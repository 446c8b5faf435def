//! `cicerone route`.

use model::Name;
use proto::v1::{DeleteRouteRequest, ListRoutesRequest, RenameRouteRequest, Route};
use serde_json::{Value, json};

use super::{Printer, Row};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the routes
    List,
    /// Give a route another name
    Rename {
        /// What it is called now
        name: Name,
        /// What it is to be called
        new_name: Name,
    },
    /// Delete a route and its views
    Delete {
        /// What it is called
        name: Name,
    },
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List => {
            print.list(&client.site.list_routes(ListRoutesRequest {}).await?.into_inner().routes)
        }
        Command::Rename { name, new_name } => {
            let request =
                RenameRouteRequest { name: name.to_string(), new_name: new_name.to_string() };
            print.one(client.site.rename_route(request).await?.get_ref())
        }
        Command::Delete { name } => {
            client.site.delete_route(DeleteRouteRequest { name: name.to_string() }).await?;
            print.deleted(&name)
        }
    }
}

impl Row for Route {
    const COLUMNS: &[&str] = &["name", "from", "to", "length_m", "views"];

    fn to_json(&self) -> Value {
        let Self { route_id, name, from, to, length_m, view_count } = self;
        json!({ "id": route_id, "name": name, "from": from, "to": to, "length_m": length_m, "views": view_count })
    }
}
