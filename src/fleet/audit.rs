//! `cicerone audit`.

use model::Name;
use proto::v1::{Deed, ListDeedsRequest};
use serde_json::{Value, json};

use super::times::Period;
use super::{Printer, Row, time};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List who did what, newest first
    #[command(after_help = "Example:\n  cicerone audit list --by front-desk --since 1d")]
    List {
        /// The most entries to list
        #[arg(long, default_value_t = 100)]
        limit: u32,
        /// Only those of this account or token
        #[arg(long, value_name = "NAME")]
        by: Option<Name>,
        #[command(flatten)]
        period: Period,
        /// Only those with this text
        #[arg(long, value_name = "TEXT")]
        search: Option<String>,
    },
}

pub(super) async fn run(
    Command::List { limit, by, period, search }: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let ([since_ms, until_ms], mut entries) = (period.ends(client).await?, Vec::<Deed>::new());
    let filter = ListDeedsRequest {
        by: by.map(|name| name.to_string()),
        since_ms,
        until_ms,
        text: search,
        ..Default::default()
    };
    while let page_size @ 1.. = limit - entries.len() as u32 {
        let request = ListDeedsRequest {
            before_id: entries.last().map(|last| last.id),
            page_size,
            ..filter.clone()
        };
        match client.access.list_deeds(request).await?.into_inner().deeds {
            page if page.is_empty() => break,
            page => entries.extend(page),
        }
    }
    print.list_local(client, &entries).await
}

impl Row for Deed {
    const COLUMNS: &[&str] = &["id", "time", "sentence"];
    const MOMENTS: &[&str] = &["time"];

    fn to_json(&self) -> Value {
        let Self { id, at_ms, by, action, detail, sentence } = self;
        json!({ "id": id, "time": time(*at_ms), "by": by, "action": action, "detail": detail, "sentence": sentence })
    }
}
