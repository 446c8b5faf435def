//! The way between the dispatcher and the building's doors, lifts and alarm inputs.
//!
//! Neither direction waits for the dispatcher's lock. News goes to an inbox that keeps the latest of each device, and
//! what the dispatcher wants of them comes from a watch that is renewed at each commit.

use std::collections::BTreeMap;
use std::sync::Mutex;

use dispatch::Dispatcher;
use layout::AlarmInput;
use model::{DoorState, LiftCall, LiftReport, Name};
use tokio::sync::watch;

use super::{Fleet, lock};
use crate::clock::now;

/// Of why a device cannot be reached.
const MAX_PROBLEM_CHARS: usize = 500;

/// What a device has said, or why it cannot be reached.
pub(crate) type News<T> = Result<T, String>;

/// What is wanted of every device of the site, by name.
#[derive(Default)]
pub(crate) struct Wanted {
    /// Whether each is to be held open.
    pub(crate) doors: BTreeMap<Name, Wish<bool>>,
    pub(crate) lifts: BTreeMap<Name, Wish<Option<LiftCall>>>,
    /// Whether the alarm that each would start is on already.
    pub(crate) alarm_inputs: BTreeMap<Name, Wish<bool>>,
}

/// What is wanted of one device, and how to reach it.
#[derive(Clone, PartialEq)]
pub(crate) struct Wish<T> {
    pub(crate) state: T,
    /// As TOML. It may hold secrets.
    pub(crate) adapter: Option<String>,
}

#[derive(Default)]
pub(super) struct Devices {
    wanted: watch::Sender<Wanted>,
    inbox: Mutex<Inbox>,
}

#[derive(Default)]
struct Inbox {
    doors: Tray<DoorState>,
    lifts: Tray<LiftReport>,
    alarm_inputs: Tray<bool>,
    /// Kept apart, so that an input which is off again by the next delivery still starts the alarm.
    inputs_on: Tray<bool>,
}

/// Each device's latest news, and whether the dispatcher has yet to get it.
#[derive(Default)]
struct Tray<T>(BTreeMap<Name, (News<T>, bool)>);

impl Fleet {
    /// Marked as changed when anything that is wanted has, or any adapter's settings.
    pub(crate) fn wanted(&self) -> watch::Receiver<Wanted> {
        self.devices.wanted.subscribe()
    }

    /// Leaves a door's news for the dispatcher. Repeat it at least once a second.
    pub(crate) fn post_door(&self, name: &Name, news: News<DoorState>) {
        self.post_device(|inbox| inbox.doors.put(name, news));
    }

    /// The same for a lift.
    pub(crate) fn post_lift(&self, name: &Name, news: News<LiftReport>) {
        self.post_device(|inbox| inbox.lifts.put(name, news));
    }

    /// The same for whether an alarm input is on.
    pub(crate) fn post_alarm_input(&self, name: &Name, news: News<bool>) {
        self.post_device(|inbox| {
            if news == Ok(true) {
                inbox.inputs_on.put(name, Ok(true));
            }
            inbox.alarm_inputs.put(name, news)
        });
    }

    /// A mere repeat waits for the dispatcher's next tick.
    fn post_device(&self, put: impl FnOnce(&mut Inbox) -> bool) {
        if put(&mut lock(&self.devices.inbox)) {
            self.mail.notify_one();
        }
    }
}

impl Devices {
    pub(super) fn new(dispatcher: &Dispatcher) -> Self {
        let devices = Self::default();
        devices.renew(dispatcher);
        devices
    }

    /// Hands the dispatcher what has been posted. News of a device that has been deleted is dropped.
    pub(super) fn deliver(&self, dispatcher: &mut Dispatcher) {
        let (building, mut inbox) = (&dispatcher.state().site.building, lock(&self.inbox));
        let (doors, lifts) = (inbox.doors.take(&building.doors), inbox.lifts.take(&building.lifts));
        let mut inputs = inbox.inputs_on.take(&building.alarm_inputs);
        inputs.extend(inbox.alarm_inputs.take(&building.alarm_inputs));
        drop(inbox);
        let now = now();
        inputs.into_iter().for_each(|(name, it)| _ = dispatcher.handle_alarm_input(now, &name, it));
        doors.into_iter().for_each(|(name, it)| _ = dispatcher.handle_door(now, &name, it));
        lifts.into_iter().for_each(|(name, it)| _ = dispatcher.handle_lift(now, &name, it));
    }

    /// Takes what the dispatcher wants, once that is on disk.
    pub(super) fn renew(&self, dispatcher: &Dispatcher) {
        let (building, alarm) = (&dispatcher.state().site.building, &dispatcher.state().alarm);
        let is_in_alarm = |input: &AlarmInput| {
            alarm.as_ref().is_some_and(|alarm| {
                alarm.is_everywhere()
                    || (!input.floors.is_empty() && input.floors.is_subset(&alarm.floors))
            })
        };
        self.wanted.send_if_modified(|wanted| {
            follow(&mut wanted.doors, &building.doors, |name, door| {
                (dispatcher.door(name).is_ok_and(|status| status.is_wanted), &door.adapter)
            }) | follow(&mut wanted.lifts, &building.lifts, |name, lift| {
                (dispatcher.lift(name).ok().and_then(|status| status.call), &lift.adapter)
            }) | follow(&mut wanted.alarm_inputs, &building.alarm_inputs, |_, input| {
                (is_in_alarm(input), &input.adapter)
            })
        });
    }
}

/// Brings wishes into line with the site's devices. True if that has changed any.
fn follow<'a, Device, T: PartialEq>(
    wishes: &mut BTreeMap<Name, Wish<T>>,
    devices: &'a BTreeMap<Name, Device>,
    wish_of: impl Fn(&Name, &'a Device) -> (T, &'a Option<String>),
) -> bool {
    let mut has_changed = !wishes.keys().eq(devices.keys());
    if has_changed {
        wishes.retain(|name, _| devices.contains_key(name));
    }
    for (name, device) in devices {
        let (state, adapter) = wish_of(name, device);
        if wishes.get(name).is_none_or(|old| (&old.state, &old.adapter) != (&state, adapter)) {
            wishes.insert(name.clone(), Wish { state, adapter: adapter.clone() });
            has_changed = true;
        }
    }
    has_changed
}

impl<T: Clone + PartialEq> Tray<T> {
    /// True if it differs from the device's last.
    fn put(&mut self, name: &Name, news: News<T>) -> bool {
        let news = news.map_err(|problem| problem.chars().take(MAX_PROBLEM_CHARS).collect());
        let is_new = self.0.get(name).is_none_or(|(old, _)| *old != news);
        self.0.insert(name.clone(), (news, true));
        is_new
    }

    /// What has come since the last time from the devices that the site has.
    fn take<Device>(&mut self, known: &BTreeMap<Name, Device>) -> Vec<(Name, News<T>)> {
        self.0.retain(|name, _| known.contains_key(name));
        let unread = self.0.iter_mut().filter_map(|(name, (news, is_unread))| {
            std::mem::take(is_unread).then(|| (name.clone(), news.clone()))
        });
        unread.collect()
    }
}
