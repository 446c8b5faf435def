//! Running an adapter, over connections that it shares with the others.

use std::sync::OnceLock;
use std::time::Instant;

use model::{DoorState, LiftCall, LiftReport};
use tokio::sync::watch::Receiver;

use crate::pace::Pace;
use crate::{AlarmAdapter, DoorAdapter, LiftAdapter, http, modbus, mqtt};

/// The problem of every MQTT device on a site that has no broker.
const NO_BROKER: &str = "its adapter needs an MQTT broker: start the coordinator with --mqtt";

/// The connections that a site's adapters share.
pub struct Connections {
    /// Adapters count time from here, so that those with one heartbeat coil beat together.
    began: Instant,
    modules: modbus::Modules,
    broker: Option<mqtt::Connection>,
    web: OnceLock<Result<reqwest::Client, String>>,
}

impl Connections {
    /// Begins to connect to the broker, if there is one. All else is connected when an adapter needs it.
    pub fn open(broker: Option<&mqtt::Broker>) -> Self {
        Self {
            began: Instant::now(),
            modules: modbus::Modules::default(),
            broker: broker.map(mqtt::Connection::open),
            web: OnceLock::new(),
        }
    }

    /// Sends what is still queued for the broker, and leaves it.
    pub async fn close(&self) {
        if let Some(broker) = &self.broker {
            broker.close().await;
        }
    }

    fn broker(&self) -> Result<&mqtt::Connection, String> {
        self.broker.as_ref().ok_or_else(|| NO_BROKER.to_owned())
    }

    fn web(&self) -> Result<&reqwest::Client, String> {
        self.web.get_or_init(|| http::client(None)).as_ref().map_err(String::clone)
    }
}

/// Runs an adapter if the connection that it needs could be set up, and otherwise reports why not.
macro_rules! over {
    ($connection:expr, $run:path, $device:expr, $pace:expr, $report:expr) => {
        match $connection {
            Ok(connection) => $run($device, connection, $pace, $report).await,
            Err(problem) => complain(problem, $pace, $report).await,
        }
    };
}

impl DoorAdapter {
    /// Holds the door open while `wanted` is true.
    pub async fn run(
        &self,
        shared: &Connections,
        wanted: Receiver<bool>,
        report: impl FnMut(Result<DoorState, String>),
    ) {
        let pace = Pace::new(wanted, shared.began);
        match self {
            Self::Modbus(door) => modbus::run(&**door, &shared.modules, pace, report).await,
            Self::Mqtt(door) => over!(shared.broker(), mqtt::run_door, door, pace, report),
            Self::Http(door) => over!(shared.web(), http::run_door, door, pace, report),
        }
    }
}

impl LiftAdapter {
    /// Calls and holds the car while there is a call in `wanted`.
    pub async fn run(
        &self,
        shared: &Connections,
        wanted: Receiver<Option<LiftCall>>,
        report: impl FnMut(Result<LiftReport, String>),
    ) {
        let pace = Pace::new(wanted, shared.began);
        match self {
            Self::Modbus(lift) => modbus::run(&**lift, &shared.modules, pace, report).await,
            Self::Mqtt(lift) => over!(shared.broker(), mqtt::run_lift, lift, pace, report),
            Self::Http(lift) => over!(shared.web(), http::run_lift, lift, pace, report),
        }
    }
}

impl AlarmAdapter {
    /// Reports whether the input is on. Nothing is asked of it, so `wanted` only says when to end.
    pub async fn run(
        &self,
        shared: &Connections,
        wanted: Receiver<()>,
        report: impl FnMut(Result<bool, String>),
    ) {
        let pace = Pace::new(wanted, shared.began);
        match self {
            Self::Modbus(input) => modbus::run(&**input, &shared.modules, pace, report).await,
            Self::Mqtt(input) => over!(shared.broker(), mqtt::run_alarm, input, pace, report),
            Self::Http(input) => over!(shared.web(), http::run_alarm, input, pace, report),
        }
    }
}

async fn complain<Wanted: Clone + Default, Report>(
    problem: String,
    mut pace: Pace<Wanted>,
    mut report: impl FnMut(Result<Report, String>),
) {
    while pace.next().await.is_some() {
        report(Err(problem.clone()));
    }
}
