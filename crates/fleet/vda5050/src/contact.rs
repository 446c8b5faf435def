//! Whether a vehicle is there, what it last said, and in which version.

use model::{Millis, Timestamp};

use crate::dialect::Dialect;
use crate::fields::{self, BadMessage, Field};
use crate::outbox::Outbox;
use crate::settings::is_a_level;
use crate::state::State;
use crate::{Factsheet, LATE, Message, Settings, Version};

/// A vehicle must speak every 30 s. It is asked for its state after the first of these, and is offline after the second.
const QUIET: Millis = 33_000;
const SILENT: Millis = 45_000;
/// While it has something to do, it is asked after this long.
const QUIET_AT_WORK: Millis = 1500;
/// It is asked for its factsheet this often, this far apart.
const FACTSHEET_REQUESTS: u32 = 3;
const FACTSHEET_EVERY: Millis = 10_000;
/// In 3.0, its list of instant actions is cleared when that is this long.
const MANY_INSTANT_ACTIONS: usize = 50;
/// The most states that are read in a second.
const MOST_STATES: u32 = 100;

/// The last level of a topic that a vehicle sends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Topic {
    State,
    Connection,
    Factsheet,
}

impl Topic {
    /// Each with its name.
    pub const ALL: [(Self, &str); 3] =
        [(Self::State, "state"), (Self::Connection, "connection"), (Self::Factsheet, "factsheet")];
}

/// What one message tells of a vehicle that may not have been added.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Sighting {
    pub prefix: String,
    pub manufacturer: String,
    pub serial: String,
    pub version: Option<Version>,
    pub is_online: Option<bool>,
    pub factsheet: Option<Factsheet>,
}

impl Sighting {
    /// Asks the vehicle for its factsheet.
    pub fn factsheet_request(&self, wall: Timestamp) -> Vec<Message> {
        let (version, mut outbox) = (self.version.unwrap_or_default(), Outbox::default());
        let dialect = Dialect { version, factsheet: None, has_horizon: false };
        outbox
            .send_action(dialect.instant_action(&wall.to_string(), "factsheetRequest", &[]), false);
        let (manufacturer, serial) = (self.manufacturer.clone(), self.serial.clone());
        outbox.take(
            &Settings { manufacturer, serial, ..Settings::default() },
            &self.prefix,
            version,
            wall,
        )
    }
}

/// Reads a message on any vehicle's topic for its connection or its factsheet.
pub fn sight(topic: &str, payload: &[u8]) -> Option<Sighting> {
    let mut levels = topic.rsplitn(4, '/');
    let [last, serial, manufacturer, prefix] = [(); 4].map(|()| levels.next().map(str::to_owned));
    let (value, manufacturer, serial) = (fields::parse(payload).ok()?, manufacturer?, serial?);
    let root = Field::root(&value);
    let version = read_header(&root, &manufacturer, &serial)
        .ok()
        .filter(|_| is_a_level(&manufacturer) && is_a_level(&serial))?;
    let (is_online, factsheet) = match last?.as_str() {
        "connection" => (Some(read_connection(&root).ok()?), None),
        "factsheet" => (None, Some(Factsheet::read(&root).ok()?)),
        _ => return None,
    };
    Some(Sighting { prefix: prefix?, manufacturer, serial, version, is_online, factsheet })
}

/// A message that names another vehicle than its topic does is refused.
fn read_header(
    root: &Field,
    manufacturer: &str,
    serial: &str,
) -> Result<Option<Version>, BadMessage> {
    for (key, own) in [("manufacturer", manufacturer), ("serialNumber", serial)] {
        if !["", own].contains(&root.get(key).text()?.as_str()) {
            return Err(root.get(key).bad("is not that of its topic"));
        }
    }
    Ok(root.get("version").text()?.parse().ok())
}

fn read_connection(root: &Field) -> Result<bool, BadMessage> {
    match root.get("connectionState").text()?.as_str() {
        "ONLINE" => Ok(true),
        "OFFLINE" | "CONNECTIONBROKEN" | "CONNECTION_BROKEN" | "HIBERNATING" => Ok(false),
        _ => Err(root.get("connectionState").bad("is no state of a connection")),
    }
}

#[derive(Debug, Default)]
pub(crate) struct Contact {
    /// The latest, and when it came. It is dropped when the vehicle goes.
    state: Option<(State, Millis)>,
    /// Whether its connection topic says that it has gone.
    has_left: bool,
    /// The index of the prefix that it was last heard under.
    prefix: Option<usize>,
    version: Option<Version>,
    asked: Option<Millis>,
    /// How often it has been asked for its factsheet, and when last.
    factsheet_requests: (u32, Millis),
    /// The present second, and the states in it.
    rate: (Millis, u32),
}

impl Contact {
    pub(crate) fn state(&self) -> Option<(&State, Millis)> {
        self.state.as_ref().map(|(state, heard)| (state, *heard))
    }

    pub(crate) fn prefix(&self) -> Option<usize> {
        self.prefix
    }

    pub(crate) fn version(&self, settings: &Settings) -> Version {
        let is_third =
            self.prefix.is_some_and(|index| settings.prefixes()[index] == Version::PREFIXES[1]);
        settings.version.or(self.version).unwrap_or(if is_third {
            Version::V3_0
        } else {
            Version::V2_1
        })
    }

    /// Counters may start again after this.
    pub(crate) fn forget_state(&mut self) {
        (self.state, self.asked) = (None, None);
    }

    /// Returns the factsheet, if the message is one.
    pub(crate) fn handle(
        &mut self,
        now: Millis,
        settings: &Settings,
        (prefix, topic): (usize, Topic),
        payload: &[u8],
    ) -> Result<Option<Factsheet>, BadMessage> {
        if topic == Topic::State {
            self.rate = (
                now / 1000,
                if self.rate.0 == now / 1000 { self.rate.1.saturating_add(1) } else { 1 },
            );
            if self.rate.1 > MOST_STATES {
                return Err(BadMessage(format!(
                    "it is one of more than {MOST_STATES} in a second"
                )));
            }
        } else if payload.is_empty() {
            // That is how a retained message is deleted.
            return Ok(None);
        }
        let value = fields::parse(payload)?;
        let root = Field::root(&value);
        let version = read_header(&root, &settings.manufacturer, &settings.serial)?;
        match topic {
            Topic::Factsheet => return Factsheet::read(&root).map(Some),
            // The will of a vehicle that has since changed its version may still be retained.
            Topic::Connection
                if !read_connection(&root)? && self.prefix.is_some_and(|own| own != prefix) =>
            {
                return Ok(None);
            }
            Topic::Connection => {
                self.has_left = !read_connection(&root)?;
                self.forget_state();
            }
            Topic::State => self.take_state(now, State::read(&root)?),
        }
        (self.prefix, self.version) = (Some(prefix), version.or(self.version));
        Ok(None)
    }

    /// Asks for what the vehicle has not said by itself.
    pub(crate) fn poll(
        &mut self,
        now: Millis,
        dialect: Dialect,
        outbox: &mut Outbox,
        is_at_work: bool,
    ) {
        self.state.take_if(|(_, heard)| now >= *heard + SILENT);
        let mut ask = |name| {
            let id = outbox.new_id();
            outbox.send_action(dialect.instant_action(&id, name, &[]), false);
        };
        let (quiet, again) =
            if is_at_work { (QUIET_AT_WORK, QUIET_AT_WORK) } else { (QUIET, LATE) };
        let is_quiet = self.state().is_none_or(|(_, heard)| now >= heard + quiet);
        let is_long =
            self.state().is_some_and(|(state, _)| state.instant_count >= MANY_INSTANT_ACTIONS);
        if self.has_left
            || self.prefix.is_none()
            || self.asked.is_some_and(|then| now < then + again)
        {
            return;
        } else if is_quiet || (is_long && !is_at_work) {
            self.asked = Some(now);
            ask(if is_quiet { "stateRequest" } else { "clearInstantActions" });
        }
        let (count, then) = self.factsheet_requests;
        if dialect.factsheet.is_none()
            && count < FACTSHEET_REQUESTS
            && (count == 0 || now >= then + FACTSHEET_EVERY)
        {
            self.factsheet_requests = (count + 1, now);
            ask("factsheetRequest");
        }
    }

    fn take_state(&mut self, now: Millis, new: State) {
        let is_newer = |(old, heard): (&State, Millis)| {
            old.header.0 > new.header.0 && old.header.1 >= new.header.1 && now < heard + LATE
        };
        if !self.state().is_some_and(is_newer) {
            (self.state, self.has_left) = (Some((new, now)), false);
        }
    }
}
