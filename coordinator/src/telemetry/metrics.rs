//! The fleet in numbers.

use dispatch::{Change, Dispatcher, Notice};
use opentelemetry::KeyValue;
use opentelemetry::metrics::{Counter, Gauge, Histogram};
use proto::v1::{AlertKind, MissionChange, RobotState};
use tokio_util::sync::CancellationToken;
use wire::{ToWire, trace};

use super::Board;
use crate::json::word;
use crate::messages;

const MISSION_BOUNDS_S: [f64; 10] =
    [1.0, 5.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0];

pub(super) struct Metrics {
    changes: Counter<u64>,
    alerts: Counter<u64>,
    queued: Gauge<u64>,
    waits: Histogram<f64>,
    durations: Histogram<f64>,
}

impl Metrics {
    /// A callback cannot be removed, so it falls silent when its term is `over`.
    pub(super) fn new(board: &Board, over: CancellationToken) -> Self {
        let (meter, board) = (trace::meter(), board.clone());
        meter
            .u64_observable_gauge("cicerone.robots")
            .with_description("The robots in each state")
            .with_callback(move |gauge| {
                if over.is_cancelled() {
                    return;
                }
                let states = board.states();
                for state in (1..).map_while(|number| RobotState::try_from(number).ok()) {
                    let count = states.iter().filter(|other| **other == state).count();
                    gauge.observe(
                        count as u64,
                        &[KeyValue::new("state", word(state.as_str_name(), "ROBOT_STATE_"))],
                    );
                }
            })
            .build();
        let counter = |name, text| meter.u64_counter(name).with_description(text).build();
        let seconds = |name, text| {
            let histogram = meter.f64_histogram(name).with_description(text).with_unit("s");
            histogram.with_boundaries(MISSION_BOUNDS_S.into()).build()
        };
        let changes = counter("cicerone.mission.changes", "What has happened to missions");
        let alerts = counter("cicerone.alerts", "The alerts that were raised");
        // A counter that appears only with its first count shows no increase for that.
        (1..)
            .map_while(|number| MissionChange::try_from(number).ok())
            .for_each(|change| changes.add(0, &[change_label(change)]));
        let kinds = (1..).map_while(|number| AlertKind::try_from(number).ok());
        kinds
            .filter(|kind| *kind != AlertKind::Picture)
            .for_each(|kind| alerts.add(0, &[kind_label(kind)]));
        Self {
            changes,
            alerts,
            queued: meter
                .u64_gauge("cicerone.missions.queued")
                .with_description("The open missions that no robot has")
                .build(),
            waits: seconds(
                "cicerone.mission.wait",
                "From when a mission is due until a robot has it",
            ),
            durations: seconds("cicerone.mission.duration", "From a mission's start to its end"),
        }
    }

    pub(super) fn gauge(&self, dispatcher: &Dispatcher) {
        self.queued.record(dispatcher.state().queue_len() as u64, &[]);
    }

    pub(super) fn count(&self, dispatcher: &Dispatcher, notice: &Notice) {
        let notice = match notice {
            Notice::Mission(notice) => notice,
            &Notice::Alert(id) => {
                let kind = dispatcher.state().alerts[id].kind.to_wire();
                return self.alerts.add(1, &[kind_label(kind)]);
            }
        };
        let (change, mission) = (
            [change_label(messages::change(notice.change))],
            &dispatcher.state().missions[&notice.id],
        );
        let since = |then| notice.at.saturating_sub(then) as f64 / 1000.0;
        self.changes.add(1, &change);
        match (notice.change, mission.started) {
            (Change::Started, _) => self.waits.record(since(mission.due()), &[]),
            (Change::Ended(_), Some(started)) => self.durations.record(since(started), &change),
            _ => {}
        }
    }
}

fn change_label(change: MissionChange) -> KeyValue {
    KeyValue::new("change", word(change.as_str_name(), "MISSION_CHANGE_"))
}

fn kind_label(kind: AlertKind) -> KeyValue {
    KeyValue::new("kind", word(kind.as_str_name(), "ALERT_KIND_"))
}
