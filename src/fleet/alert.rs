//! `cicerone alert`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use proto::v1::{Alert, AlertPictures, GetAlertPicturesRequest, ListAlertsRequest};
use serde_json::{Value, json};

use super::{Printer, Row, word};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the alerts, oldest first
    List,
    /// Save what the robot saw, and what its teacher saw there
    Pictures {
        /// The alert's number
        id: u64,
        /// The folder to save them in
        #[arg(long, value_name = "DIR", default_value = ".")]
        out: PathBuf,
    },
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        Command::List => {
            let page = async |after_id| {
                Ok(client
                    .alerts
                    .list_alerts(ListAlertsRequest { after_id })
                    .await?
                    .into_inner()
                    .alerts)
            };
            print.list(&super::all_pages(page, |alert| alert.id).await?)
        }
        Command::Pictures { id, out } => {
            let AlertPictures { seen, taught } = client
                .alerts
                .get_alert_pictures(GetAlertPicturesRequest { id })
                .await?
                .into_inner();
            let mut files = Vec::new();
            for (which, picture) in [("seen", seen), ("taught", taught)]
                .into_iter()
                .filter(|(_, picture)| !picture.is_empty())
            {
                let file = out.join(format!("alert-{id}-{which}.png"));
                let written =
                    std::fs::create_dir_all(&out).and_then(|()| std::fs::write(&file, picture));
                written.with_context(|| format!("cannot write {}", file.display()))?;
                files.push(file);
            }
            ensure!(!files.is_empty(), "alert {id} has no pictures");
            print.list(&files)
        }
    }
}

impl Row for Alert {
    const COLUMNS: &[&str] = &["id", "time", "robot", "kind", "route", "along_m", "message"];

    fn to_json(&self) -> Value {
        let time = jiff::Timestamp::from_second((self.at_ms / 1000) as i64)
            .ok()
            .map(|time| time.to_string());
        let Self { id, robot, route, along_m, message, .. } = self;
        let kind = word(self.kind().as_str_name());
        json!({ "id": id, "time": time, "robot": robot, "kind": kind, "route": route, "along_m": along_m, "message": message })
    }
}

impl Row for PathBuf {
    const COLUMNS: &[&str] = &["file"];

    fn to_json(&self) -> Value {
        json!({ "file": self.to_string_lossy() })
    }
}
