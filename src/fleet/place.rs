//! `cicerone place`.

use model::Name;
use proto::v1::{DeletePlaceRequest, ListPlacesRequest, Place, PlaceKind};
use serde_json::{Value, json};

use super::{Printer, Row, word};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the places
    List,
    /// Add a place, or change its kind
    Set {
        /// What it is called
        name: Name,
        /// What robots stop there for
        #[arg(long, default_value = "stop")]
        kind: Kind,
    },
    /// Delete a place at which no route starts or ends
    Delete {
        /// What it is called
        name: Name,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Kind {
    Stop,
    Charger,
    Parking,
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List => {
            print.list(&client.site.list_places(ListPlacesRequest {}).await?.into_inner().places)
        }
        Command::Set { name, kind } => {
            let kind = match kind {
                Kind::Stop => PlaceKind::Stop,
                Kind::Charger => PlaceKind::Charger,
                Kind::Parking => PlaceKind::Parking,
            };
            print.one(
                client
                    .site
                    .set_place(Place { name: name.to_string(), kind: kind.into() })
                    .await?
                    .get_ref(),
            )
        }
        Command::Delete { name } => {
            client.site.delete_place(DeletePlaceRequest { name: name.to_string() }).await?;
            print.did("deleted", &name)
        }
    }
}

impl Row for Place {
    const COLUMNS: &[&str] = &["name", "kind"];

    fn to_json(&self) -> Value {
        json!({ "name": self.name, "kind": word(self.kind().as_str_name()) })
    }
}
