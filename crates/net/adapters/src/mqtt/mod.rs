//! Devices on the site's MQTT broker.

mod broker;
mod connection;
pub mod heard;
mod listener;
mod settings;

use std::time::SystemTime;

pub use broker::{BadBroker, Broker};
pub use connection::{Connection, Delivery, Message, Subscription};
use heard::Heard;
use listener::{Listener, Source, max_age};
use model::{DoorState, LiftCall, LiftReport};
pub use settings::{Alarm, Door, Lift, Topic};

use crate::lease::Lease;
use crate::lift_json::{self, Caller, Request};
use crate::pace::Pace;
use crate::values::{self, Values};

/// A hold must not wait at the broker for a device that is away, while a release should.
fn delivery(is_hold: bool) -> Delivery {
    if is_hold { Delivery::AtMostOnce } else { Delivery::AtLeastOnce }
}

pub(crate) async fn run_door(
    door: &Door,
    broker: &Connection,
    mut pace: Pace<bool>,
    mut report: impl FnMut(Result<DoorState, String>),
) {
    let Door { state_topic, ask, availability, pointer, .. } = door;
    let heard = Heard::new(max_age(door.max_age_ms, ask), |state| *state == DoorState::Open);
    let decode = |it: &[u8]| Ok(door.values.state(&values::pick(it, pointer.as_ref())?));
    let source = Source { state_topic, ask, availability };
    let mut listener = Listener::start(broker, source, heard, decode).await;
    let mut lease = Lease::new(door.renew_ms.0);
    while let Some(wanted) = listener.listen(&mut pace).await {
        let (now, mut sent) = (pace.now(), Ok(()));
        if listener.has_been_away() {
            lease.handle_doubt();
        }
        let command = if wanted { Some(&door.open) } else { door.close.as_ref() };
        if let (true, Some(command)) = (lease.poll(now, &wanted), command) {
            sent = broker.publish(&command.topic, &command.payload, delivery(wanted));
        }
        if sent.is_err() {
            lease.handle_doubt();
        }
        report(sent.and(listener.poll(now)));
    }
}

pub(crate) async fn run_lift(
    lift: &Lift,
    broker: &Connection,
    mut pace: Pace<Option<LiftCall>>,
    mut report: impl FnMut(Result<LiftReport, String>),
) {
    let Lift { state_topic, ask, availability, lift_name, .. } = lift;
    let heard = Heard::new(max_age(lift.max_age_ms, ask), |_| true);
    let decode = |it: &[u8]| {
        let state = lift_json::decode(it, lift_name).transpose();
        state.ok_or_else(|| format!("its topic has no state of a lift named {lift_name:?}"))
    };
    let source = Source { state_topic, ask, availability };
    let mut listener = Listener::start(broker, source, heard, decode).await;
    let mut caller = Caller::new(lift.renew_ms.0);
    while let Some(call) = listener.listen(&mut pace).await {
        let (state, mut sent) = (listener.poll(pace.now()), Ok(()));
        let shown = state.as_ref().ok().and_then(|state| state.session.as_deref());
        for request in caller.poll(pace.now(), &call, shown) {
            let payload =
                request.encode(lift_name, SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default());
            let delivery = delivery(matches!(request, Request::Call(_)));
            sent = sent.and(broker.publish(&lift.request_topic, &payload, delivery));
        }
        report(sent.and(state));
    }
}

pub(crate) async fn run_alarm(
    input: &Alarm,
    broker: &Connection,
    mut pace: Pace<()>,
    mut report: impl FnMut(Result<bool, String>),
) {
    let Alarm { state_topic, ask, availability, pointer, .. } = input;
    let heard = Heard::new(max_age(input.max_age_ms, ask), |_| false);
    let decode = |it: &[u8]| Ok(input.values.state(&values::pick(it, pointer.as_ref())?));
    let source = Source { state_topic, ask, availability };
    let mut listener = Listener::start(broker, source, heard, decode).await;
    // Every message is reported, so that an input that is on for only a moment still starts the alarm.
    while listener.listen_for_one(&mut pace).await {
        report(listener.poll(pace.now()));
    }
}
