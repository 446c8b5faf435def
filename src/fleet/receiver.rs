//! `cicerone webhook` and `cicerone mail`.

use std::path::PathBuf;

use cli::output;
use model::{Name, parse_seconds};
use proto::v1::add_receiver_request::Channel;
use proto::v1::{
    AddReceiverRequest, AlertKind, ListReceiversRequest, Mail, MissionChange, NewReceiver,
    Receiver, ReceiverFilter, ReceiverRef, Severity, Webhook, WebhookFormat,
};
use serde_json::{Value, json};

use super::alert::Sort;
use super::{Printer, Row, choice_of, state_word, time, word};
use crate::client::Client;

#[derive(clap::Subcommand)]
pub(crate) enum WebhookCommand {
    /// Add a webhook, and print its secret this once; it gets every mission event and alert unless flags choose some
    #[command(
        after_help = "Example:\n  cicerone webhook add phones https://ntfy.example.org/fleet --format text --severity warning --repeat 10m"
    )]
    Add {
        /// What to call it
        name: Name,
        /// Where to post; redirects are not followed
        url: String,
        /// json for programs, text for push services, or chat for those that take {"text": ...}
        #[arg(long, default_value = "json", value_parser = choice_of(WebhookFormat::as_str_name, "WEBHOOK_FORMAT_"))]
        format: i32,
        /// With --replace: give it a new secret
        #[arg(long, requires = "replace")]
        new_secret: bool,
        #[command(flatten)]
        settings: Box<Settings>,
    },
    #[command(flatten)]
    Any(Command),
}

#[derive(clap::Subcommand)]
pub(crate) enum MailCommand {
    /// Add addresses to mail; they get every alert unless flags choose otherwise
    #[command(
        after_help = "Example:\n  cicerone mail add porters porters@example.org --smtp smtp://mail.example.org --from fleet@example.org"
    )]
    Add {
        /// What to call them
        name: Name,
        /// Where to send mail
        #[arg(value_name = "ADDRESS", required = true)]
        to: Vec<String>,
        /// smtp://HOST[:PORT], with STARTTLS if the server offers it, or smtps://HOST[:PORT]
        #[arg(long, value_name = "URL")]
        smtp: String,
        /// The sender's address
        #[arg(long, value_name = "ADDRESS")]
        from: String,
        /// What to sign in to the mail server as; the password is asked for, or read from standard input
        #[arg(long)]
        user: Option<String>,
        #[command(flatten)]
        settings: Box<Settings>,
    },
    #[command(flatten)]
    Any(Command),
}

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the webhooks and mail addresses, with any that do not take their messages
    #[command(after_help = "Example:\n  cicerone webhook list\n  cicerone mail list")]
    List,
    /// Send a test message now
    #[command(
        after_help = "Example:\n  cicerone webhook test phones\n  cicerone mail test porters"
    )]
    Test {
        /// What it is called
        name: Name,
    },
    /// Stop sending to one, and drop the messages that wait for it
    #[command(
        after_help = "Example:\n  cicerone webhook delete phones\n  cicerone mail delete porters"
    )]
    Delete {
        /// What it is called
        name: Name,
    },
}

#[derive(clap::Args)]
pub(crate) struct Settings {
    /// Missions' events of this kind; may be repeated
    #[arg(long, value_parser = choice_of(MissionChange::as_str_name, "MISSION_CHANGE_"))]
    event: Vec<i32>,
    #[command(flatten)]
    alerts: Sort,
    /// Only what is about missions that this person sends or receives
    #[arg(long, value_name = "NAME")]
    person: Option<Name>,
    /// Send an alert again this often, until someone acknowledges it
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    repeat: Option<f64>,
    /// Where people reach the dashboard, for links in messages
    #[arg(long, value_name = "URL")]
    dashboard: Option<String>,
    /// Trust only the authority in this PEM file for the receiver's certificate [default: the system's]
    #[arg(long, value_name = "FILE")]
    authority: Option<PathBuf>,
    /// Change the one that has this name; it keeps its waiting messages
    #[arg(long)]
    replace: bool,
}

impl Settings {
    fn request(self, name: Name, channel: Channel) -> anyhow::Result<AddReceiverRequest> {
        let chooses_nothing = self.event.is_empty() && self.alerts.kind.is_empty();
        let usual = if chooses_nothing && matches!(channel, Channel::Mail(_)) {
            Severity::Info
        } else {
            Severity::Unspecified
        };
        let filter = ReceiverFilter {
            changes: self.event,
            kinds: self.alerts.kind,
            severity: self.alerts.severity.unwrap_or(usual.into()),
            person: self.person.map(|name| name.to_string()),
        };
        Ok(AddReceiverRequest {
            name: name.to_string(),
            channel: Some(channel),
            filter: Some(filter),
            repeat_s: self.repeat,
            replace: self.replace,
            new_secret: false,
            authority: self.authority.as_deref().map(formats::text::read).transpose()?,
            dashboard: self.dashboard,
        })
    }
}

pub(super) async fn run_webhook(
    command: WebhookCommand,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        WebhookCommand::Add { name, url, format, new_secret, settings } => {
            add(
                AddReceiverRequest {
                    new_secret,
                    ..settings.request(name, Channel::Webhook(Webhook { url, format }))?
                },
                client,
                print,
            )
            .await
        }
        WebhookCommand::Any(command) => run(command, client, print).await,
    }
}

pub(super) async fn run_mail(
    command: MailCommand,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    match command {
        MailCommand::Add { name, to, smtp: server, from, user, settings } => {
            let password = user.as_ref().map(|_| super::account::new_password()).transpose()?;
            add(
                settings.request(name, Channel::Mail(Mail { server, from, to, user, password }))?,
                client,
                print,
            )
            .await
        }
        MailCommand::Any(command) => run(command, client, print).await,
    }
}

async fn add(
    request: AddReceiverRequest,
    client: &mut Client,
    print: Printer,
) -> anyhow::Result<()> {
    let NewReceiver { receiver, secret } =
        client.receivers.add_receiver(request).await?.into_inner();
    let receiver = receiver.unwrap_or_default();
    match secret {
        Some(secret) if print.json => {
            let mut fields = receiver.to_json();
            fields["secret"] = secret.into();
            output::json(&fields)
        }
        Some(secret) => {
            output::note(format_args!(
                "\"{}\" is signed with this secret, which is not shown again:",
                receiver.name
            ));
            Ok(output::line(secret)?)
        }
        None => print.one_local(client, &receiver).await,
    }
}

async fn run(command: Command, client: &mut Client, print: Printer) -> anyhow::Result<()> {
    match command {
        Command::List => {
            let answer = client.receivers.list_receivers(ListReceiversRequest {}).await?;
            print.list_local(client, &answer.get_ref().receivers).await
        }
        Command::Test { name } => {
            client.receivers.test_receiver(ReceiverRef { name: name.to_string() }).await?;
            print.did("reached", &name)
        }
        Command::Delete { name } => {
            client.receivers.delete_receiver(ReceiverRef { name: name.to_string() }).await?;
            print.did("deleted", &name)
        }
    }
}

impl Row for Receiver {
    const COLUMNS: &[&str] =
        &["name", "format", "server", "gets", "waiting", "last_delivery", "problem"];
    const MOMENTS: &[&str] = &["last_delivery"];

    fn to_json(&self) -> Value {
        let filter = self.filter.clone().unwrap_or_default();
        json!({
            "name": self.name,
            "format": if self.to.is_empty() { word(self.format().as_str_name()) } else { "mail".to_owned() },
            "server": self.server,
            "to": self.to,
            "events": Vec::from_iter(filter.changes().map(|it| state_word(it.as_str_name()))),
            "kinds": Vec::from_iter(filter.kinds().map(|it| word(it.as_str_name()))),
            "severity": (filter.severity != 0).then(|| word(filter.severity().as_str_name())),
            "person": filter.person,
            "repeat_s": self.repeat_s,
            "waiting": self.waiting,
            "dropped": self.dropped,
            "last_delivery": self.last_delivery_ms.and_then(time),
            "problem": self.problem,
            "failing_since": self.failing_since_ms.and_then(time),
        })
    }

    fn to_cells(&self) -> Value {
        let (mut cells, filter) = (self.to_json(), self.filter.clone().unwrap_or_default());
        let events =
            filter.changes().map(|it| format!("missions {}", state_word(it.as_str_name())));
        let kinds =
            filter.kinds().map(|it: AlertKind| format!("{} alerts", word(it.as_str_name())));
        let severity = cells["severity"].as_str().map(|least| format!("alerts from {least} up"));
        let gets = Some(Vec::from_iter(events.chain(kinds).chain(severity)).join(", "))
            .filter(|words| !words.is_empty());
        let person = filter.person.as_ref().map(|person| format!(" for {person}"));
        cells["gets"] =
            (gets.unwrap_or("everything".to_owned()) + &person.unwrap_or_default()).into();
        cells
    }
}
