//! The newest state of every robot, door and lift, for any number of readers.
//!
//! A report reaches the board as it arrives, without the dispatcher's lock, so planning delays no
//! telemetry. Nothing is queued for a reader: each asks what has changed since it last looked, so one
//! that stalls costs nothing and holds up nobody.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use dispatch::{AlertState, Channel, Dispatcher};
use layout::Layout;
use model::{Name, Report, Timestamp};
use proto::v1::{Alarm, Door, Lift, Robot, RobotState, Update};
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until};

use super::listing::{Listing, removed};
use super::standing::Standing;
use crate::{clock, messages};

/// All watchers together are told of one robot in this time, which takes about a quarter of it.
const TURN_PER_ROBOT: Duration = Duration::from_micros(200);

/// When the next turn to read begins. A turn passes by itself, so a watcher that stalls cannot keep it.
type Turns = Arc<Mutex<Option<Instant>>>;

#[derive(Clone, Default)]
pub(crate) struct Board {
    table: watch::Sender<Table>,
    last_event: watch::Sender<u64>,
    /// Counts changes to alerts.
    alerts_revision: watch::Sender<u64>,
    mailbags: watch::Sender<BTreeMap<Name, Mailbag>>,
    turns: Turns,
}

/// How a receiver is reached, and whether messages wait for it.
#[derive(Clone, PartialEq)]
pub(crate) struct Mailbag {
    pub(crate) channel: Channel,
    pub(crate) has_mail: bool,
}

#[derive(Default)]
struct Table {
    rows: BTreeMap<Name, Row>,
    building: BuildingRows,
    layout: Arc<Layout>,
    site_revision: u64,
    alerts_revision: u64,
    open_alerts: u32,
    /// Counts changes to rows.
    version: u64,
}

#[derive(Default)]
pub(super) struct BuildingRows {
    pub(super) doors: Listing<Door>,
    pub(super) lifts: Listing<Lift>,
    pub(super) alarm: Option<Alarm>,
}

#[derive(Clone)]
struct Row {
    standing: Arc<Standing>,
    heard: Option<(Arc<Report>, Timestamp)>,
    /// The table's, when this row last changed.
    version: u64,
}

impl Row {
    fn show(&self, name: &Name, layout: &Layout) -> Robot {
        self.standing.show(name, self.heard.as_ref().map(|(report, at)| (&**report, *at)), layout)
    }
}

impl Board {
    pub(crate) fn set_report(&self, name: &Name, report: Report) {
        let heard = Some((Arc::new(report), clock::wall()));
        self.table.send_modify(|table| {
            table.version += 1;
            if let Some(row) = table.rows.get_mut(name) {
                (row.heard, row.version) = (heard, table.version);
            }
        });
    }

    pub(super) fn set_standings(&self, dispatcher: &Dispatcher) {
        let names = dispatcher.state().robots.keys();
        let standings: Vec<_> =
            names.filter_map(|name| Some((name, Standing::of(dispatcher, name).ok()?))).collect();
        let layout = dispatcher.network().layout();
        self.table.send_if_modified(|table| {
            let (before, is_laid_out_anew) =
                ((table.version, table.rows.len()), !Arc::ptr_eq(&table.layout, layout));
            table.layout = layout.clone();
            table.rows.retain(|name, _| dispatcher.robot(name).is_ok());
            for (name, standing) in standings {
                let known = table.rows.get(name);
                if is_laid_out_anew || known.is_none_or(|row| *row.standing != standing) {
                    let first = || {
                        Some((Arc::new(dispatcher.report(name)?.clone()), dispatcher.heard(name)?))
                    };
                    let heard = known
                        .and_then(|row| row.heard.clone())
                        .or_else(first)
                        .filter(|_| standing.is_connected);
                    table.version += 1;
                    table.rows.insert(
                        name.clone(),
                        Row { standing: standing.into(), heard, version: table.version },
                    );
                }
            }
            before != (table.version, table.rows.len())
        });
        self.set_building(dispatcher);
    }

    fn set_building(&self, dispatcher: &Dispatcher) {
        let (building, alarm) = (&dispatcher.state().site.building, messages::alarm(dispatcher));
        let door = |name| Some((name, messages::door(dispatcher, name).ok()?));
        let lift = |name| Some((name, messages::lift(dispatcher, name).ok()?));
        let doors = building.doors.keys().filter_map(door).collect();
        let lifts = building.lifts.keys().filter_map(lift).collect();
        self.table.send_if_modified(|table| {
            let before = table.version;
            table.building.doors.set(doors, &mut table.version);
            table.building.lifts.set(lifts, &mut table.version);
            std::mem::replace(&mut table.building.alarm, alarm) != table.building.alarm
                || table.version != before
        });
    }

    pub(crate) fn revise_site(&self) {
        self.table.send_modify(|table| table.site_revision += 1);
    }

    pub(super) fn revise_alerts(&self, dispatcher: &Dispatcher) {
        let open = dispatcher
            .state()
            .unresolved_alerts()
            .filter(|(_, alert)| alert.state() == AlertState::Open);
        self.alerts_revision.send_modify(|revision| *revision += 1);
        self.table.send_modify(|table| {
            (table.alerts_revision, table.open_alerts) =
                (*self.alerts_revision.borrow(), open.count() as u32)
        });
    }

    /// Marked as changed whenever an alert is.
    pub(crate) fn alerts_revision(&self) -> watch::Receiver<u64> {
        self.alerts_revision.subscribe()
    }

    pub(super) fn set_mailbags(&self, dispatcher: &Dispatcher) {
        let receivers = dispatcher.state().receivers.iter();
        let new = BTreeMap::from_iter(receivers.map(|(name, it)| {
            (
                name.clone(),
                Mailbag { channel: it.settings.channel.clone(), has_mail: !it.waiting.is_empty() },
            )
        }));
        self.mailbags.send_if_modified(|old| std::mem::replace(old, new) != *old);
    }

    /// Those of all receivers, as of what is on disk.
    pub(crate) fn mailbags(&self) -> watch::Receiver<BTreeMap<Name, Mailbag>> {
        self.mailbags.subscribe()
    }

    pub(super) fn set_last_event(&self, id: u64) {
        self.last_event.send_if_modified(|last| std::mem::replace(last, id) != id);
    }

    /// The id of the newest event that is on disk.
    pub(crate) fn last_event(&self) -> watch::Receiver<u64> {
        self.last_event.subscribe()
    }

    pub(crate) fn reader(&self) -> Reader {
        Reader {
            table: self.table.subscribe(),
            turns: self.turns.clone(),
            names: Vec::new(),
            doors: Vec::new(),
            lifts: Vec::new(),
            version: None,
        }
    }

    pub(crate) fn names(&self) -> Vec<Name> {
        self.table.borrow().rows.keys().cloned().collect()
    }

    /// With its newest report, and what the dispatcher last said of it.
    pub(crate) fn robot(&self, name: &Name) -> Option<Robot> {
        let table = self.table.borrow();
        Some(table.rows.get(name)?.show(name, &table.layout))
    }

    pub(crate) fn robots(&self) -> Vec<Robot> {
        self.names().iter().filter_map(|name| self.robot(name)).collect()
    }

    /// Looks at the doors, the lifts and the alarm.
    pub(super) fn building<T>(&self, look: impl FnOnce(&BuildingRows) -> T) -> T {
        look(&self.table.borrow().building)
    }

    pub(super) fn states(&self) -> Vec<RobotState> {
        let state = |row: &Row| row.standing.state(row.heard.as_ref().map(|(report, _)| &**report));
        self.table.borrow().rows.values().map(state).collect()
    }
}

/// One reader's place on the board.
pub(crate) struct Reader {
    table: watch::Receiver<Table>,
    turns: Turns,
    /// The robots, doors and lifts that it has been told of, in order.
    names: Vec<Name>,
    doors: Vec<Name>,
    lifts: Vec<Name>,
    version: Option<u64>,
}

impl Reader {
    /// Waits until something has changed since the last [`Self::read`].
    pub(crate) async fn changed(&mut self) {
        _ = self.table.changed().await;
    }

    /// Has the next update be complete.
    pub(super) fn start_over(&mut self) {
        self.version = None;
    }

    /// [`Self::read`], paced so that no number of watchers takes the time that robots need.
    pub(crate) async fn read_in_turn(&mut self) -> Update {
        let turn = {
            let mut next = self.turns.lock().unwrap_or_else(PoisonError::into_inner);
            let turn = next.unwrap_or_else(Instant::now).max(Instant::now());
            *next = Some(turn + TURN_PER_ROBOT * self.table.borrow().rows.len() as u32);
            turn
        };
        sleep_until(turn).await;
        self.read()
    }

    /// What has changed since the last time, without events.
    pub(super) fn read(&mut self) -> Update {
        let table = self.table.borrow_and_update();
        let seen = self.version.replace(table.version);
        let changed = table.rows.iter().filter(|(_, row)| Some(row.version) > seen);
        let changed: Vec<(Name, Row)> =
            changed.map(|(name, row)| (name.clone(), row.clone())).collect();
        let update = Update {
            complete: seen.is_none(),
            removed_robots: removed(&mut self.names, &table.rows),
            doors: table.building.doors.since(seen),
            removed_doors: table.building.doors.removed(&mut self.doors),
            lifts: table.building.lifts.since(seen),
            removed_lifts: table.building.lifts.removed(&mut self.lifts),
            alarm: table.building.alarm.clone(),
            site_revision: table.site_revision,
            alerts_revision: table.alerts_revision,
            open_alerts: table.open_alerts,
            at_ms: clock::wall(),
            ..Update::default()
        };
        let layout = table.layout.clone();
        drop(table);
        Update {
            robots: changed.iter().map(|(name, row)| row.show(name, &layout)).collect(),
            ..update
        }
    }
}
