//! The service that holds the site and assigns missions.
//!
//! `service` speaks gRPC and leaves every decision to the dispatcher in `fleet`, which writes each
//! change to the `journal` before anyone hears of it. Ended missions move on to the `archive`.
//! `link` is the way down to one robot. `guard`
//! decides who may call, `telemetry` tells the outside what happens, and `web` serves the dashboard,
//! for which it turns HTTP into the same gRPC calls. `adapters` works the doors and lifts, and `couriers`
//! take messages to webhooks and mail servers.
//!
//! All of that lasts for one `term`. A [`Coordinator`] with the site in a folder always leads, and a
//! [`Candidate`] with the site in JetStream does so while it has the lease. `front` keeps the port open between.

mod adapters;
mod archive;
mod candidate;
mod clock;
mod conversation;
mod couriers;
mod embedded;
mod error;
mod files;
mod fleet;
mod floors;
mod front;
mod guard;
pub mod inspection;
mod inventory;
mod journal;
mod json;
mod link;
mod messages;
mod room;
mod service;
mod spelling;
pub mod spreadsheet;
pub mod telemetry;
mod term;
mod vehicles;
mod web;

use std::time::Duration;

pub use candidate::Candidate;
pub use embedded::Coordinator;
pub use error::Error;
pub use journal::JournalError;
pub use json::of as as_json;
use model::Name;
use tokio_util::sync::CancellationToken;
pub use web::WebConfig;
use wire::{Listener, Peer, Token};

use crate::front::Front;

/// Whom a coordinator talks to.
pub struct Config {
    /// What the site is called.
    pub site: Name,
    /// Where the memory servers are.
    pub memory: Peer,
    /// Their own token.
    pub memory_token: Token,
    /// Where to publish telemetry.
    pub nats: Option<async_nats::Client>,
    /// The broker for devices that speak MQTT.
    pub mqtt: Option<::adapters::mqtt::Broker>,
    /// How many NATS servers keep the stream of events, if that has to be made.
    pub replicas: usize,
    /// How long ended missions and alerts are kept, if not for good.
    pub retention: Option<Duration>,
    /// How browsers reach it.
    pub web: WebConfig,
}

/// Serves a port for as long as `lead` puts something behind it.
async fn serve<F: Future<Output = Result<(), Error>>>(
    listener: Listener,
    shutdown: CancellationToken,
    lead: impl FnOnce(Front, CancellationToken) -> F,
) -> Result<(), Error> {
    let (front, stop) = (Front::default(), shutdown.child_token());
    let serving = async {
        let _stop_when_done = stop.clone().drop_guard();
        listener.serve_router(front.router(), stop.clone()).await
    };
    let leading = async {
        let _stop_when_done = stop.clone().drop_guard();
        let led = lead(front.clone(), stop.clone()).await;
        front.close();
        led
    };
    tokio::join!(serving, leading).1
}
