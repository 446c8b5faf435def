//! `cicerone audit`.

use proto::v1::{Deed, ListDeedsRequest};
use serde_json::{Value, json};

use super::{Printer, Row, time};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List who did what, newest first
    #[command(after_help = "Example:\n  cicerone audit list --limit 20")]
    List {
        /// The most entries to list
        #[arg(long, default_value_t = 100)]
        limit: u32,
    },
}

pub(super) async fn run(
    Command::List { limit }: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let mut entries: Vec<Deed> = Vec::new();
    while let page_size @ 1.. = limit - entries.len() as u32 {
        let request = ListDeedsRequest { before_id: entries.last().map(|last| last.id), page_size };
        match client.access.list_deeds(request).await?.into_inner().deeds {
            page if page.is_empty() => break,
            page => entries.extend(page),
        }
    }
    print.list(&entries)
}

impl Row for Deed {
    const COLUMNS: &[&str] = &["id", "time", "by", "action", "detail"];

    fn to_json(&self) -> Value {
        let Self { id, at_ms, by, action, detail } = self;
        json!({ "id": id, "time": time(*at_ms), "by": by, "action": action, "detail": detail })
    }
}
