//! `cicerone watch`: the site's telemetry, from the coordinator or from NATS.

use std::collections::HashMap;
use std::time::Duration;

use cli::output;
use coordinator::telemetry::{Publication, Subjects};
use futures_util::StreamExt;
use jiff::tz::TimeZone;
use proto::v1::{GetSiteRequest, WatchRequest};
use serde_json::{Value, json};
use tonic::{Code, Status};

use crate::client::{Client, Server};
use crate::nats::{IfAway, NatsFlags};

const RECONNECT_PERIOD: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone watch --nats nats://127.0.0.1:4222 --json")]
pub(crate) struct Watch {
    /// Leave out the states of robots, doors, lifts and the alarm
    #[arg(long)]
    events: bool,
    /// Print every message whole, as a line of JSON with its subject
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    nats: NatsFlags,
    #[command(flatten)]
    server: Server,
}

impl Watch {
    pub(crate) async fn run(self) -> anyhow::Result<()> {
        let mut screen = Screen {
            events_only: self.events,
            json: self.json,
            zone: TimeZone::system(),
            shown: HashMap::new(),
        };
        let Some(nats) = self.nats.connect(Some(&self.server.trust), IfAway::Fail).await? else {
            return self
                .server
                .call(async |client| from_coordinator(client, &mut screen).await)
                .await;
        };
        let subjects = Subjects::new(&self.nats.site).all();
        let mut messages = nats.subscribe(subjects.clone()).await?;
        nats.flush().await?;
        output::note(format_args!("watching {subjects}"));
        while let Some(heard) = messages.next().await {
            let message = String::from_utf8_lossy(&heard.payload).into_owned();
            screen.show(Publication { subject: heard.subject.to_string(), message })?;
        }
        anyhow::bail!("NATS ended the subscription")
    }
}

/// Carries on through a restart of the coordinator, from the last event.
async fn from_coordinator(client: &mut Client, screen: &mut Screen) -> anyhow::Result<()> {
    let site = client.site.get_site(GetSiteRequest {}).await?.into_inner();
    screen.zone = coordinator::spreadsheet::time_zone(&site);
    let (mut subjects, mut after_event_id) = (Subjects::new(&site.name.parse()?), None);
    loop {
        let watched: anyhow::Result<()> = async {
            let mut updates =
                client.telemetry.watch(WatchRequest { after_event_id }).await?.into_inner();
            output::note(format_args!("watching {}", subjects.all()));
            while let Some(update) = updates.message().await? {
                after_event_id = Some(update.last_event_id);
                subjects
                    .publications(&update)
                    .into_iter()
                    .try_for_each(|each| screen.show(each))?;
            }
            Ok(())
        }
        .await;
        let is_passing = |status: &Status| {
            !matches!(status.code(), Code::Unauthenticated | Code::PermissionDenied)
        };
        match watched {
            Err(error) if !error.downcast_ref().is_some_and(is_passing) => return Err(error),
            _ => tokio::time::sleep(RECONNECT_PERIOD).await,
        }
    }
}

struct Screen {
    events_only: bool,
    json: bool,
    /// The site's, unless only NATS is watched.
    zone: TimeZone,
    /// The last words on each thing, which are not repeated.
    shown: HashMap<String, String>,
}

impl Screen {
    fn show(&mut self, Publication { subject, message }: Publication) -> anyhow::Result<()> {
        let is_state = subject.ends_with(".state");
        if is_state && self.events_only {
            return Ok(());
        }
        let message: Value = serde_json::from_str(&message).unwrap_or_default();
        if self.json {
            return Ok(output::line(json!({ "subject": subject, "message": message }))?);
        }
        let words = in_words(&message).replace(char::is_control, " ");
        if !is_state || self.shown.insert(subject.clone(), words.clone()).as_ref() != Some(&words) {
            let line = format!(
                "{}  {subject}  {words}",
                jiff::Timestamp::now().to_zoned(self.zone.clone()).strftime("%T %Z")
            );
            output::line(line.trim_end())?;
        }
        Ok(())
    }
}

fn in_words(message: &Value) -> String {
    const PARTS: [(&str, &str); 15] = [
        ("/floor", "on floor "),
        ("/holder", "held by "),
        ("/problem", ""),
        ("/by", "started by "),
        ("/place", "at "),
        ("/mission_id", "on mission "),
        ("/controlled_by", "controlled by "),
        ("/waiting_for", "waiting for "),
        ("/saying", "saying "),
        ("/mission/name", ""),
        ("/mission/robot", ""),
        ("/mission/place", "at "),
        ("/mission/failure", ""),
        ("/alert/robot", ""),
        ("/alert/message", ""),
    ];
    let parts = PARTS.iter().filter_map(|(field, lead)| match message.pointer(field)? {
        Value::String(text) if *field == "/floor" && text == model::main_floor().as_str() => None,
        Value::String(text) => Some(format!("{lead}{text}")),
        number => Some(format!("{lead}{number}")),
    });
    let alarm = message["on"].as_bool().map(|is_on| if is_on { "on" } else { "off" }.to_owned());
    let state = message["state"].as_str().map(crate::fleet::state_word).or(alarm);
    Vec::from_iter(state.into_iter().chain(parts)).join(", ")
}
