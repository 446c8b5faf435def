//! What receivers are told, for programs and for people.

use access::Fingerprint;
use dispatch::{AlertChange, Dispatcher, News};
use model::{Name, Timestamp};
use notify::Message;
use proto::v1::{self, MissionChange, MissionEvent};
use serde_json::{Value, json};

use crate::json::{self, word};
use crate::messages;

/// One message, before it is put in its envelope.
struct Content {
    kind: String,
    text: String,
    page: String,
    data: Value,
}

/// Nothing, if what it is about has been lost with a part of the journal.
pub(super) fn message(
    dispatcher: &Dispatcher,
    site: &Name,
    receiver: &Name,
    number: u64,
    news: &News,
) -> Option<Message> {
    let content = match news {
        News::Mission(notice) => {
            of_mission(&messages::mission_event(dispatcher.mission(notice.id).ok()?, notice))
        }
        News::Alert { id, change, .. } => of_alert(
            &messages::alert(dispatcher, *id, dispatcher.state().alert(*id).ok()?),
            *change,
        ),
    };
    Some(envelope(content, site, receiver, number, news.at()))
}

pub(super) fn test(site: &Name, receiver: &Name, at: Timestamp) -> Message {
    let text = format!("This is a test of the receiver \"{receiver}\"");
    envelope(
        Content { kind: "test".to_owned(), text, page: "#/alerts".to_owned(), data: json!({}) },
        site,
        receiver,
        0,
        at,
    )
}

/// A receiver's numbers may come again after a restore, but not with the same times.
fn envelope(
    Content { kind, text, page, data }: Content,
    site: &Name,
    receiver: &Name,
    number: u64,
    at: Timestamp,
) -> Message {
    let own = Fingerprint::of(format!("{site}\n{receiver}").as_bytes());
    let timestamp =
        i64::try_from(at).ok().and_then(|it| jiff::Timestamp::from_millisecond(it).ok());
    let json = json!({
        "type": kind, "timestamp": timestamp.map(|it| it.to_string()), "site": site, "sequence": number, "text": text, "data": data,
    });
    Message {
        id: format!("msg_{}_{at}_{number}", hex::encode(&own.0[..6])),
        text: format!("[{site}] {}", text.replace(char::is_control, " ")),
        page,
        json: json.to_string(),
    }
}

fn of_mission(event: &MissionEvent) -> Content {
    let name = event.name.as_ref().map(|name| format!(" \"{name}\"")).unwrap_or_default();
    let (robot, change) = (event.robot(), word(event.change().as_str_name(), "MISSION_CHANGE_"));
    let news = match (event.change(), &event.place, &event.confirmed_by) {
        (MissionChange::Submitted, ..) if event.by.is_some() => {
            format!("was submitted by \"{}\"", event.by())
        }
        (MissionChange::Started, ..) => format!("was started by \"{robot}\""),
        (MissionChange::StepDone, Some(place), _) => {
            format!("has arrived at \"{place}\", with \"{robot}\"")
        }
        (MissionChange::StepDone, _, Some(by)) => format!("was confirmed by \"{by}\""),
        (MissionChange::StepDone, ..) => {
            format!("has done step {} of {}", event.steps_done, event.step_count)
        }
        (MissionChange::StepFailed, ..) => {
            format!("goes on after step {} failed: {}", event.steps_done + 1, event.failure())
        }
        (MissionChange::Succeeded, ..) => "has succeeded".to_owned(),
        (MissionChange::Failed, ..) => format!("has failed: {}", event.failure()),
        _ => format!("was {change}"),
    };
    Content {
        kind: format!("mission.{change}"),
        text: format!("Mission {}{name} {news}", event.mission_id),
        page: format!("#/mission/{}", event.mission_id),
        data: json::of(event).parse().unwrap_or_default(),
    }
}

fn of_alert(alert: &v1::Alert, change: AlertChange) -> Content {
    let (id, severity) = (alert.id, word(alert.severity().as_str_name(), "SEVERITY_"));
    let (change, lead) = match change {
        AlertChange::Raised => ("raised", format!("Alert {id}, {severity}")),
        AlertChange::Repeated => ("repeated", format!("Alert {id}, {severity}, still open")),
        AlertChange::Acknowledged => (
            "acknowledged",
            format!("Alert {id} was acknowledged by \"{}\"", alert.acknowledged_by()),
        ),
        AlertChange::Resolved => ("resolved", format!("Alert {id} is resolved")),
    };
    let robot = alert.robot.as_ref().map(|robot| format!("\"{robot}\": ")).unwrap_or_default();
    Content {
        kind: format!("alert.{change}"),
        text: format!("{lead}: {robot}{}", alert.message),
        page: "#/alerts".to_owned(),
        data: json::of(alert).parse().unwrap_or_default(),
    }
}
