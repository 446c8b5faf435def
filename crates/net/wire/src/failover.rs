//! Choosing, for each call, among several servers of one service.
//!
//! No call is ever repeated, since only its maker knows whether that is harmless. Instead all servers are
//! asked at `/readyz` first, and the call goes to the best.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::Duration;

use axum::http::{Request, Response};
use futures_util::stream::FuturesUnordered;
use futures_util::{StreamExt, TryFutureExt};
use tokio::time::{Instant, sleep, timeout};
use tonic::body::Body;
use tonic::codegen::{BoxFuture, Service};
use tonic::transport::{Channel, Error};
use tonic::{Code, Status};

/// The header with which a coordinator that does not lead marks its answers, and the calls that it passes on.
pub const STANDBY_HEADER: &str = "cicerone-standby";

const PROBE_TIMEOUT: Duration = Duration::from_secs(1);
/// A choice is reused for this long.
const CHOICE_LIFE: Duration = Duration::from_secs(1);
/// Long enough for a standby to take over.
const ELECTION: Duration = Duration::from_secs(7);
const ELECTION_POLL: Duration = Duration::from_millis(100);

/// What a server has said of itself, best first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fitness {
    Ready,
    /// It serves, but lacks something.
    Wanting,
    /// It passes calls on to a leader.
    Relaying,
    Leaderless,
    Silent,
}

/// The channels to every server of a service.
#[derive(Debug, Clone)]
pub struct Failover {
    channels: Arc<[Channel]>,
    choice: Arc<Mutex<Option<(usize, Instant)>>>,
}

impl Failover {
    /// Takes at least one channel.
    pub(crate) fn new(channels: Vec<Channel>) -> Self {
        Self { channels: channels.into(), choice: Arc::default() }
    }

    /// Makes any HTTP request.
    pub async fn send(self, request: Request<Body>) -> Result<Response<Body>, Error> {
        let answer = send(self.channels[self.choose().await].clone(), request).await;
        let status = answer.as_ref().map(|answer| Status::from_header_map(answer.headers()));
        if status.map_or(true, |status| status.is_some_and(|it| it.code() == Code::Unavailable)) {
            *self.choice() = None;
        }
        answer
    }

    async fn choose(&self) -> usize {
        let recent = self.choice().filter(|(_, made)| made.elapsed() < CHOICE_LIFE);
        if let Some(index) =
            recent.map(|(index, _)| index).or((self.channels.len() == 1).then_some(0))
        {
            return index;
        }
        let deadline = Instant::now() + ELECTION;
        loop {
            let (fitness, index) = self.fittest().await;
            if fitness != Fitness::Leaderless || Instant::now() > deadline {
                *self.choice() = Some((index, Instant::now()));
                return index;
            }
            sleep(ELECTION_POLL).await;
        }
    }

    async fn fittest(&self) -> (Fitness, usize) {
        let probes = (0..).zip(self.channels.iter().cloned());
        let mut probes = FuturesUnordered::from_iter(
            probes.map(|(index, channel)| async move { (probe(channel).await, index) }),
        );
        let mut best = (Fitness::Silent, 0);
        while best.0 != Fitness::Ready
            && let Some(next) = probes.next().await
        {
            best = best.min(next);
        }
        best
    }

    fn choice(&self) -> MutexGuard<'_, Option<(usize, Instant)>> {
        self.choice.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn probe(channel: Channel) -> Fitness {
    let ask = || {
        let mut request = Request::new(Body::empty());
        *request.uri_mut() = axum::http::Uri::from_static("/readyz");
        send(channel.clone(), request)
    };
    // A channel keeps the failure of a probe that was dropped, and gives it to the next.
    let Ok(Ok(answer)) = timeout(PROBE_TIMEOUT, ask().or_else(|_| ask())).await else {
        return Fitness::Silent;
    };
    let (is_standby, is_ready) =
        (answer.headers().contains_key(STANDBY_HEADER), answer.status().is_success());
    // An answer that is dropped unread resets its stream, and a server takes many resets for an attack.
    _ = timeout(
        PROBE_TIMEOUT,
        axum::body::to_bytes(axum::body::Body::new(answer.into_body()), 1 << 12),
    )
    .await;
    match (is_standby, is_ready) {
        (false, true) => Fitness::Ready,
        (false, false) => Fitness::Wanting,
        (true, true) => Fitness::Relaying,
        (true, false) => Fitness::Leaderless,
    }
}

async fn send(mut channel: Channel, request: Request<Body>) -> Result<Response<Body>, Error> {
    std::future::poll_fn(|context| channel.poll_ready(context)).await?;
    channel.call(request).await
}

impl Service<Request<Body>> for Failover {
    type Response = Response<Body>;
    type Error = Error;
    type Future = BoxFuture<Self::Response, Error>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        Box::pin(self.clone().send(request))
    }
}
