//! Devices that answer HTTP requests.
//!
//! Commands and polls go side by side, since a server may answer a command only once the door has moved.

mod request;
mod settings;

use std::time::{Duration, SystemTime};

use model::{DoorState, LiftCall, LiftMode, LiftReport};
use request::Server;
pub use request::{client, send};
use reqwest::Client;
pub use settings::{Alarm, Door, Lift};
use settings::{Headers, Request, Url};
use tokio::sync::watch;

use crate::lease::Lease;
use crate::lift_json::{self, Caller};
use crate::pace::Pace;
use crate::values::{self, Values};

/// A state that takes longer to come is too old to act on.
const POLL_TIMEOUT: Duration = Duration::from_secs(2);

pub(crate) async fn run_door(
    door: &Door,
    client: &Client,
    mut pace: Pace<bool>,
    mut report: impl FnMut(Result<DoorState, String>),
) {
    let (server, mut polls) = (Server { client, headers: &door.headers }, pace.fork());
    // A door that does not take its commands may shut at any moment, however open it is.
    let commanded = watch::Sender::new(Ok(()));
    let commanding = async {
        let mut lease = Lease::new(door.renew_ms.0);
        while let Some(wanted) = pace.next().await {
            if !lease.poll(pace.now(), &wanted) {
                continue;
            }
            let outcome = match (wanted, &door.close) {
                (true, _) => server.send("open", &door.open, door.timeout_ms.0).await,
                (false, Some(close)) => server.send("close", close, door.timeout_ms.0).await,
                (false, None) => Ok(Vec::new()),
            };
            if outcome.is_err() {
                lease.handle_doubt();
            }
            _ = commanded.send_replace(outcome.map(drop));
        }
    };
    let polling = async {
        while polls.next().await.is_some() {
            let answer = server.send("state", &door.state, POLL_TIMEOUT).await;
            let word = answer.and_then(|it| values::pick(&it, door.pointer.as_ref()));
            let state = word.and_then(|word| door.values.state(&word));
            report(state.and_then(|state| commanded.borrow().clone().map(|()| state)));
        }
    };
    tokio::join!(commanding, polling);
}

pub(crate) async fn run_lift(
    lift: &Lift,
    client: &Client,
    mut pace: Pace<Option<LiftCall>>,
    mut report: impl FnMut(Result<LiftReport, String>),
) {
    let (server, mut polls) = (Server { client, headers: &lift.headers }, pace.fork());
    let plain = |url: &Url, body| Request {
        url: url.clone(),
        method: None,
        headers: Headers::default(),
        body,
    };
    let (commanded, shown) = (watch::Sender::new(Ok(())), watch::Sender::new(None::<String>));
    let commanding = async {
        let mut caller = Caller::new(lift.renew_ms.0);
        while let Some(call) = pace.next().await {
            let requests = caller.poll(pace.now(), &call, shown.borrow().as_deref());
            for request in requests {
                let calendar = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
                let post =
                    plain(&lift.request_url, Some(request.encode(&lift.lift_name, calendar)));
                let outcome = server.send("request_url", &post, lift.timeout_ms.0).await;
                // An end that has failed shows in the lift's state, and is repeated from there.
                let is_call = matches!(request, lift_json::Request::Call(_));
                _ = commanded.send_replace(if is_call { outcome.map(drop) } else { Ok(()) });
            }
        }
    };
    let polling = async {
        let other = || format!("its state is not that of a lift named {:?}", lift.lift_name);
        while polls.next().await.is_some() {
            let answer =
                server.send("state_url", &plain(&lift.state_url, None), POLL_TIMEOUT).await;
            let state =
                answer.and_then(|it| lift_json::decode(&it, &lift.lift_name)?.ok_or_else(other));
            shown.send_replace(state.as_ref().ok().and_then(|state| state.session.clone()));
            // A lift that is recalled may well refuse calls, and a robot inside must still learn where it has opened.
            report(state.and_then(|state| match state.mode {
                LiftMode::InService => commanded.borrow().clone().map(|()| state),
                LiftMode::Fire | LiftMode::OutOfService => Ok(state),
            }));
        }
    };
    tokio::join!(commanding, polling);
}

pub(crate) async fn run_alarm(
    input: &Alarm,
    client: &Client,
    mut pace: Pace<()>,
    mut report: impl FnMut(Result<bool, String>),
) {
    let server = Server { client, headers: &input.headers };
    while pace.next().await.is_some() {
        let answer = server.send("state", &input.state, POLL_TIMEOUT).await;
        let word = answer.and_then(|it| values::pick(&it, input.pointer.as_ref()));
        report(word.and_then(|word| input.values.state(&word)));
    }
}
