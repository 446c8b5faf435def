//! `cicerone junction`.

use model::Name;
use proto::v1::{AddJunctionRequest, DeleteJunctionRequest, Junction, ListJunctionsRequest};
use serde_json::{Value, json};

use super::{Printer, Row};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the stretches that routes share, in metres from each route's start
    #[command(after_help = "Example:\n  cicerone junction list")]
    List,
    /// Say that spots of two routes are one spot, within about 0.3 m
    #[command(after_help = "Example:\n  cicerone junction add lab-to-office 4.5 hall-to-library 0")]
    Add {
        /// One route
        route: Name,
        /// Metres from its start
        metres: f64,
        /// The other route
        other_route: Name,
        /// Metres from that one's start
        other_metres: f64,
    },
    /// Delete a junction, and with it the belief that its routes run together there
    #[command(after_help = "Example:\n  cicerone junction delete 3")]
    Delete {
        /// The junction's number
        id: u64,
    },
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List => print.list(
            &client.site.list_junctions(ListJunctionsRequest {}).await?.into_inner().junctions,
        ),
        Command::Add { route, metres, other_route, other_metres } => {
            let request = AddJunctionRequest {
                first_route: route.to_string(),
                first_m: metres,
                second_route: other_route.to_string(),
                second_m: other_metres,
            };
            print.one(client.site.add_junction(request).await?.get_ref())
        }
        Command::Delete { id } => {
            client.site.delete_junction(DeleteJunctionRequest { id }).await?;
            print.did("deleted", &id)
        }
    }
}

impl Row for Junction {
    const COLUMNS: &[&str] =
        &["id", "route", "from_m", "to_m", "other_route", "other_from_m", "other_to_m", "source"];

    fn to_json(&self) -> Value {
        let [first, second] =
            [&self.first, &self.second].map(|stretch| stretch.clone().unwrap_or_default());
        json!({
            "id": self.id,
            "route": first.route,
            "from_m": first.from_m,
            "to_m": first.to_m,
            "other_route": second.route,
            "other_from_m": second.from_m,
            "other_to_m": second.to_m,
            "source": if self.declared { "operator" } else { "views" },
        })
    }
}
