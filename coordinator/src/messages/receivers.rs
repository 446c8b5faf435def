//! Receivers, without their secrets.

use dispatch::{Change, Filter, MissionState, Receiver};
use model::{AlertKind, Name, Severity};
use notify::{Channel, Format};
use proto::v1::{self, MissionChange, WebhookFormat};
use tonic::Status;
use wire::convert::parse_optional;
use wire::{FromWire, ToWire};

use crate::couriers::{Trouble, settings_of};

pub(crate) fn receiver(name: &Name, receiver: &Receiver, trouble: Option<Trouble>) -> v1::Receiver {
    let channel = settings_of(&receiver.settings.channel).ok().map(|it| it.channel);
    let (format, to) = match &channel {
        Some(Channel::Webhook(webhook)) => match webhook.format {
            Format::Json => (WebhookFormat::Json, Vec::new()),
            Format::Text => (WebhookFormat::Text, Vec::new()),
            Format::Chat => (WebhookFormat::Chat, Vec::new()),
        },
        Some(Channel::Mail(mail)) => (WebhookFormat::Unspecified, mail.to.clone()),
        None => Default::default(),
    };
    let Filter { changes, kinds, severity, person } = &receiver.settings.filter;
    v1::Receiver {
        name: name.to_string(),
        format: format.into(),
        server: channel.as_ref().map(Channel::server).unwrap_or_default(),
        to,
        filter: Some(v1::ReceiverFilter {
            changes: changes.iter().map(|change| super::change(*change).into()).collect(),
            kinds: kinds.iter().map(|kind| kind.to_wire().into()).collect(),
            severity: severity.map_or(0, |severity| severity.to_wire().into()),
            person: person.as_ref().map(Name::to_string),
        }),
        repeat_s: receiver.settings.repeat.map(|period| period as f64 / 1000.0),
        waiting: receiver.waiting.len() as u64,
        dropped: receiver.dropped,
        last_delivery_ms: receiver.last_delivery,
        failing_since_ms: trouble.as_ref().map(|trouble| trouble.since),
        problem: trouble.map(|trouble| trouble.why),
    }
}

pub(crate) fn filter(filter: &v1::ReceiverFilter) -> Result<Filter, Status> {
    let change = |change| {
        Ok(match change {
            MissionChange::Submitted => Change::Submitted,
            MissionChange::Started => Change::Started,
            MissionChange::Requeued => Change::Requeued,
            MissionChange::Paused => Change::Paused,
            MissionChange::Resumed => Change::Resumed,
            MissionChange::StepDone => Change::StepDone,
            MissionChange::StepFailed => Change::StepFailed,
            MissionChange::Succeeded => Change::Ended(MissionState::Succeeded),
            MissionChange::Failed => Change::Ended(MissionState::Failed),
            MissionChange::Cancelled => Change::Ended(MissionState::Cancelled),
            MissionChange::Unspecified => {
                return Err(Status::invalid_argument("a change is missing"));
            }
        })
    };
    // A number that is not known must not be left out, since a filter that names nothing passes everything.
    let changes = std::collections::BTreeSet::from_iter(&filter.changes).into_iter();
    let changes = changes.map(|number| change((*number).try_into().unwrap_or_default()));
    let kinds = filter
        .kinds
        .iter()
        .map(|number| AlertKind::from_wire((*number).try_into().unwrap_or_default()));
    Ok(Filter {
        changes: changes.collect::<Result<_, _>>()?,
        kinds: kinds.collect::<Result<_, _>>()?,
        severity: Severity::optional((filter.severity != 0).then(|| filter.severity()))?,
        person: parse_optional(filter.person.as_deref(), "person")?,
    })
}
