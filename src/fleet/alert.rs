//! `cicerone alert`.

use std::path::PathBuf;

use anyhow::ensure;
use model::Name;
use proto::v1::{
    AcceptChangeRequest, Alert, AlertKind, AlertPictures, AlertRef, AlertState,
    GetAlertPicturesRequest, ListAlertsRequest, Severity,
};
use serde_json::{Value, json};

use super::times::Period;
use super::{Printer, Row, choice_of, save_picture, time, word};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the alerts, oldest first
    #[command(after_help = "Example:\n  cicerone alert list --state open --severity warning")]
    List(Filter),
    /// Say that you are seeing to an alert, so that it is not sent again
    #[command(after_help = "Example:\n  cicerone alert ack 3", alias = "acknowledge")]
    Ack {
        /// The alert's number
        id: u64,
    },
    /// Say that an alert is over; most resolve themselves when their cause goes
    #[command(after_help = "Example:\n  cicerone alert resolve 3")]
    Resolve {
        /// The alert's number
        id: u64,
    },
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

#[derive(clap::Args)]
pub(crate) struct Filter {
    /// Only those in this state; may be repeated
    #[arg(long, value_parser = choice_of(AlertState::as_str_name, "ALERT_STATE_"))]
    state: Vec<i32>,
    #[command(flatten)]
    sort: Sort,
    /// Only this robot's
    #[arg(long)]
    robot: Option<Name>,
    /// Only those about this mission
    #[arg(long, value_name = "ID")]
    mission: Option<u64>,
    #[command(flatten)]
    raised: Period,
}

/// The flags that choose alerts by what they are.
#[derive(clap::Args)]
pub(super) struct Sort {
    /// Alerts of this kind; may be repeated
    #[arg(long, value_parser = choice_of(AlertKind::as_str_name, "ALERT_KIND_"))]
    pub(super) kind: Vec<i32>,
    /// Alerts of at least this severity
    #[arg(long, value_parser = choice_of(Severity::as_str_name, "SEVERITY_"))]
    pub(super) severity: Option<i32>,
}

pub(super) async fn run(
    command: Command,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let alert = match command {
        Command::List(filter) => {
            let alerts = list(filter, client).await?;
            return print.list_local(client, &alerts).await;
        }
        Command::Ack { id } => client.alerts.acknowledge_alert(AlertRef { id }).await?,
        Command::Resolve { id } => client.alerts.resolve_alert(AlertRef { id }).await?,
        Command::Accept { id } => {
            return print.one(
                client
                    .teaching
                    .accept_change(AcceptChangeRequest { alert_id: id })
                    .await?
                    .get_ref(),
            );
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
                files.push(save_picture(&out, &format!("alert-{id}-{which}"), &picture)?);
            }
            ensure!(!files.is_empty(), "alert {id} has no pictures");
            return print.list(&files);
        }
    };
    print.one_local(client, alert.get_ref()).await
}

async fn list(filter: Filter, client: &mut Client) -> anyhow::Result<Vec<Alert>> {
    let [since_ms, until_ms] = filter.raised.ends(client).await?;
    let mut request = ListAlertsRequest {
        states: filter.state,
        kinds: filter.sort.kind,
        severity: filter.sort.severity.unwrap_or_default(),
        robot: filter.robot.map(|name| name.to_string()),
        mission_id: filter.mission,
        since_ms,
        until_ms,
        ..ListAlertsRequest::default()
    };
    let mut alerts = Vec::new();
    loop {
        let page = client.alerts.list_alerts(request.clone()).await?.into_inner().alerts;
        let Some(last) = page.last() else { return Ok(alerts) };
        request.after_id = last.id;
        alerts.extend(page);
    }
}

impl Row for Alert {
    const COLUMNS: &[&str] =
        &["id", "time", "severity", "state", "kind", "robot", "where", "message"];
    const MOMENTS: &[&str] = &["time"];

    fn to_json(&self) -> Value {
        json!({
            "id": self.id,
            "time": time(self.at_ms),
            "severity": word(self.severity().as_str_name()),
            "state": word(self.state().as_str_name()),
            "kind": word(self.kind().as_str_name()),
            "robot": self.robot,
            "mission": self.mission_id,
            "place": self.spot.as_ref().and_then(|spot| spot.place.as_ref()),
            "route": self.route,
            "along_m": self.along_m,
            "message": self.message,
            "acknowledged_by": self.acknowledged_by,
            "acknowledged": self.acknowledged_ms.and_then(time),
            "resolved_by": self.resolved_by,
            "resolved": self.resolved_ms.and_then(time),
        })
    }

    fn to_cells(&self) -> Value {
        let mut cells = self.to_json();
        cells["where"] = self.spot.as_ref().map(super::spot_words).into();
        cells
    }
}

impl Row for PathBuf {
    const COLUMNS: &[&str] = &["file"];

    fn to_json(&self) -> Value {
        json!({ "file": self.to_string_lossy() })
    }
}
