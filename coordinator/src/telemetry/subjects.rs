//! Which NATS subject each piece of telemetry goes to.

use model::Name;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use proto::v1::{Alarm, Event, Update, event};
use serde_json::json;

use crate::json::{self, word};

/// All but these is percent-encoded, so that a name is one token and never a wildcard.
const PLAIN: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

/// One message on one subject.
#[derive(Debug, Clone, PartialEq)]
pub struct Publication {
    /// Where it goes.
    pub subject: String,
    /// What it says, in JSON.
    pub message: String,
}

/// The subjects of one site.
#[derive(Debug, Clone)]
pub struct Subjects {
    site: String,
    /// As of the last update.
    alarm: Option<Alarm>,
}

impl Subjects {
    /// For the site with a name.
    pub fn new(site: &Name) -> Self {
        Self { site: token(site.as_str()), alarm: None }
    }

    /// Matches them all.
    pub fn all(&self) -> String {
        self.subject(">")
    }

    /// All that is published for the next update, in order.
    pub fn publications(&mut self, update: &Update) -> Vec<Publication> {
        let has_changed = std::mem::replace(&mut self.alarm, update.alarm.clone()) != update.alarm;
        let alarm = (has_changed || update.complete).then(|| self.alarm_state());
        let about = |kind, name: &str, what, message| Publication {
            subject: self.subject(&format!("{kind}.{}.{what}", token(name))),
            message,
        };
        let states = (update
            .robots
            .iter()
            .map(|it| about("robot", &it.name, "state", json::of(it))))
        .chain(update.doors.iter().map(|it| about("door", &it.name, "state", json::of(it))))
        .chain(update.lifts.iter().map(|it| about("lift", &it.name, "state", json::of(it))));
        let removed = [
            ("robot", &update.removed_robots),
            ("door", &update.removed_doors),
            ("lift", &update.removed_lifts),
        ];
        let removals = removed.into_iter().flat_map(|(kind, names)| {
            names
                .iter()
                .map(move |name| about(kind, name, "removed", json!({ "name": name }).to_string()))
        });
        let events =
            update.events.iter().flat_map(|event| [self.event(event), self.arrival(event)]);
        states.chain(removals).chain(alarm).chain(events.flatten()).collect()
    }

    fn alarm_state(&self) -> Publication {
        let message = match &self.alarm {
            Some(Alarm { by, at_ms, floors }) => {
                json!({ "on": true, "by": by, "at_ms": at_ms, "floors": floors })
            }
            None => json!({ "on": false }),
        };
        Publication { subject: self.subject("alarm.state"), message: message.to_string() }
    }

    /// The name of the JetStream stream that keeps events, and the subjects that it takes.
    pub(super) fn stream(&self) -> (String, Vec<String>) {
        (
            format!("CICERONE_{}_EVENTS", self.site),
            vec![self.subject("mission.>"), self.subject("alert.>")],
        )
    }

    pub(super) fn event(&self, event: &Event) -> Option<Publication> {
        let subject = match event.event.as_ref()? {
            event::Event::Mission(mission) => {
                let change = word(mission.change().as_str_name(), "MISSION_CHANGE_");
                format!("mission.{}.{change}", mission.mission_id)
            }
            event::Event::Alert(alert) => {
                format!("alert.{}", word(alert.kind().as_str_name(), "ALERT_KIND_"))
            }
        };
        Some(Publication { subject: self.subject(&subject), message: json::of(event) })
    }

    /// A copy of an event for whoever waits at a place, such as a doorbell.
    pub(super) fn arrival(&self, event: &Event) -> Option<Publication> {
        let event::Event::Mission(mission) = event.event.as_ref()? else { return None };
        let subject = self.subject(&format!("place.{}.arrival", token(mission.place.as_ref()?)));
        Some(Publication { subject, message: json::of(event) })
    }

    fn subject(&self, rest: &str) -> String {
        format!("cicerone.{}.{rest}", self.site)
    }
}

fn token(name: &str) -> String {
    utf8_percent_encode(name, PLAIN).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_one_token_whatever_it_holds() {
        let tokens = ["robot-1_A", "a.b *", ">", "Café 北", "50%"].map(token);
        assert_eq!(tokens, ["robot-1_A", "a%2Eb%20%2A", "%3E", "Caf%C3%A9%20%E5%8C%97", "50%25"]);
    }
}
