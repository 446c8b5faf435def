//! `cicerone alert`.

use std::path::PathBuf;

use anyhow::ensure;
use proto::v1::{
    AcceptChangeRequest, Alert, AlertPictures, GetAlertPicturesRequest, ListAlertsRequest,
};
use serde_json::{Value, json};

use super::{Printer, Row, save_picture, time, word};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the alerts, oldest first
    #[command(after_help = "Example:\n  cicerone alert list")]
    List,
    /// Take the change that a patrol has reported as the new normal
    #[command(after_help = "Example:\n  cicerone alert accept 3")]
    Accept {
        /// The alert's number
        id: u64,
    },
    /// Save what the robot saw, and what its teacher saw there
    #[command(after_help = "Example:\n  cicerone alert pictures 3 --out pictures")]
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
            let mut alerts: Vec<Alert> = Vec::new();
            loop {
                let after_id = alerts.last().map_or(0, |last| last.id);
                match client
                    .alerts
                    .list_alerts(ListAlertsRequest { after_id, ..Default::default() })
                    .await?
                    .into_inner()
                    .alerts
                {
                    page if page.is_empty() => return print.list(&alerts),
                    page => alerts.extend(page),
                }
            }
        }
        Command::Accept { id } => print.one(
            client.teaching.accept_change(AcceptChangeRequest { alert_id: id }).await?.get_ref(),
        ),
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
                files.push(save_picture(&out, &format!("alert-{id}-{which}"), &picture)?);
            }
            ensure!(!files.is_empty(), "alert {id} has no pictures");
            print.list(&files)
        }
    }
}

impl Row for Alert {
    const COLUMNS: &[&str] = &["id", "time", "robot", "kind", "route", "along_m", "message"];

    fn to_json(&self) -> Value {
        let time = time(self.at_ms);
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
