//! Those who watch a fleet under load: a NATS subscriber that times what it gets, and browsers that hang.

use std::collections::HashMap;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use coordinator::telemetry::Subjects;
use futures_util::StreamExt;
use model::{Name, Report};
use serde::Deserialize;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpSocket, TcpStream};
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;
use wire::Peer;

use super::REPORT_PERIOD;

static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

/// Has a robot "say" when its report was sent, which the coordinator passes on as it would any text.
pub(super) fn stamped(report: Report) -> Report {
    Report { saying: Some(EPOCH.elapsed().as_micros().to_string()), ..report }
}

pub(super) struct Audience {
    listening: Option<JoinHandle<anyhow::Result<Vec<Duration>>>>,
    enough: CancellationToken,
}

impl Audience {
    /// Subscribes, if there is a server. It has a thread of its own, so that it does not queue behind the robots.
    pub(super) fn gather(server: Option<&str>, site: &Name) -> Self {
        let (enough, subjects) = (CancellationToken::new(), Subjects::new(site).all());
        let listening = server.map(str::to_owned).map(|server| {
            let enough = enough.clone();
            tokio::task::spawn_blocking(move || {
                cli::runtime::call(listen(server, subjects, enough))
            })
        });
        Self { listening, enough }
    }

    /// For each report, the time from its robot until the subscriber had it or a newer one.
    pub(super) async fn delays(self) -> anyhow::Result<Vec<Duration>> {
        self.enough.cancel();
        match self.listening {
            Some(listening) => listening.await?,
            None => Ok(Vec::new()),
        }
    }
}

async fn listen(
    server: String,
    subjects: String,
    enough: CancellationToken,
) -> anyhow::Result<Vec<Duration>> {
    #[derive(Deserialize)]
    struct State {
        name: String,
        saying: String,
    }

    let client = async_nats::connect(server).await.context("cannot reach NATS")?;
    let mut messages = client.subscribe(subjects.replace('>', "robot.*.state")).await?;
    let (mut delays, mut newest) = (Vec::new(), HashMap::new());
    while let Some(Some(message)) = enough.run_until_cancelled(messages.next()).await {
        let State { name, saying } = serde_json::from_slice(&message.payload)?;
        let (now, sent) = (EPOCH.elapsed(), Duration::from_micros(saying.parse()?));
        let Some(before) = newest.insert(name, sent) else { continue };
        // Reports that were overtaken on the way count too, from when they were due.
        let reports = sent.saturating_sub(before).div_duration_f64(REPORT_PERIOD).round() as u32;
        let reports = reports.max((sent > before).into());
        delays.extend((0..reports).map(|older| now - sent + REPORT_PERIOD * older));
    }
    Ok(delays)
}

/// Connections that have asked for the live stream, and read no more than the start of the answer.
pub(super) async fn stall(
    server: &Peer,
    token: &str,
    count: u16,
) -> anyhow::Result<Vec<TcpStream>> {
    let request = format!(
        "POST /api/v1/Telemetry/Watch HTTP/1.1\r\nHost: {server}\r\nAuthorization: Bearer {token}\r\n\
         Content-Type: application/json\r\nContent-Length: 2\r\n\r\n{{}}"
    );
    let mut browsers = Vec::new();
    for _ in 0..count {
        let socket = TcpSocket::new_v4()?;
        socket.set_recv_buffer_size(4096)?;
        let (mut browser, mut start) =
            (socket.connect(server.to_string().parse()?).await?, [0; 12]);
        browser.write_all(request.as_bytes()).await?;
        browser.read_exact(&mut start).await?;
        ensure!(&start == b"HTTP/1.1 200", "the live stream was refused");
        browsers.push(browser);
    }
    Ok(browsers)
}
