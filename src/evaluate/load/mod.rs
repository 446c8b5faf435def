//! `cicerone evaluate load`: a real coordinator, in a process of its own, under a large fleet.

mod audience;
mod past;
mod quantiles;
pub(super) mod report;
mod server;
mod snapshot;
pub(super) mod vehicles;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use cli::credentials::ADMIN_TOKEN;
use cli::output;
use drill::{FakeRobot, Random, Warehouse};
use model::{Assignment, Name};
use proto::v1::robot_link_client::RobotLinkClient;
use proto::v1::to_robot::Message;
use proto::v1::{FromRobot, MissionState};
use rand::SeedableRng;
use serde_json::json;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_stream::wrappers::ReceiverStream;
use wire::{FromWire, ToWire, Token};

use self::audience::Audience;
use self::past::Past;
use self::quantiles::Quantiles;
use self::server::Server;
use crate::client::Client;
use crate::fleet::robot;
use crate::memory_use;

const REPORT_PERIOD: Duration = Duration::from_millis(200);
/// Missions are submitted this often, until this share of the robots have one.
const SUBMIT_PERIOD: Duration = Duration::from_millis(200);
const BUSY_SHARE: f64 = 0.96;
/// How the reason ends for which a mission waits for a robot that will soon be free.
const HELD: &str = "since that robot is much nearer";

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate load --robots 100 --past 0")]
pub(crate) struct Args {
    /// How many agents to connect
    #[arg(long, default_value_t = 500, value_parser = clap::value_parser!(u16).range(2..=1000))]
    robots: u16,
    /// How many missions that have ended the site starts with
    #[arg(long, default_value_t = 100_000)]
    past: u32,
    /// Have the coordinator publish to this NATS server, and time reports on their way to a subscriber
    #[arg(long, value_name = "URL")]
    nats: Option<String>,
    /// How many browsers open the live stream and then stop reading it
    #[arg(long, default_value_t = 0)]
    stalled: u16,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let (folder, warehouse, mut random) =
        (tempfile::tempdir()?, Arc::new(Warehouse::new()?), Random::seed_from_u64(0));
    output::note("storing the site and its past missions");
    let past = Past { warehouse: &warehouse, count: args.past };
    past.store(folder.path())?;
    let site: Name = format!("load-{}", std::process::id()).parse()?;
    let publishing = Vec::from_iter(
        args.nats.iter().flat_map(|url| [format!("--nats={url}"), format!("--site={site}")]),
    );
    let server = Server::start(folder.path(), &publishing)?;
    let token = Token::read(&folder.path().join(ADMIN_TOKEN))?;
    let mut client = Client::new(&server.peer, &token);

    output::note("connecting the robots, and giving them missions");
    let reports = Arc::new(AtomicU64::new(0));
    let starts = warehouse.starts(args.robots.into(), &mut random);
    ensure!(
        starts.len() == usize::from(args.robots),
        "the site has room for {} robots",
        starts.len()
    );
    let mut agents = connect_all(folder.path(), &server, &warehouse, starts, &reports).await?;
    let secret = formats::text::read(&folder.path().join(ADMIN_TOKEN))?;
    let _stalled = audience::stall(&server.peer, secret.trim(), args.stalled).await?;
    let audience = Audience::gather(args.nats.as_deref(), &site);
    let (began, reports_before) = (Instant::now(), reports.load(Ordering::Relaxed));
    let (latencies, held) =
        submit(&client, &warehouse, (f64::from(args.robots) * BUSY_SHARE) as u32, &mut random)
            .await?;
    let rate =
        (reports.load(Ordering::Relaxed) - reports_before) as f64 / began.elapsed().as_secs_f64();
    let delays = audience.delays().await?;
    if let Some(ended) = agents.try_join_next() {
        ended??;
    }
    let driving = robot::list(&mut client)
        .await?
        .iter()
        .filter(|robot| robot.mission_id.is_some() && robot.position.is_some())
        .count();
    let peak_before_mb = memory_use::peak_mb(server.child.id());
    output::note("having it write a snapshot");
    snapshot::bring_on(&mut client, folder.path()).await?;
    let peak_mb = memory_use::peak_mb(server.child.id());
    drop(server);
    agents.shutdown().await;

    output::note("starting it again, and reading the past missions");
    let server = Server::start(folder.path(), &[])?;
    let of_the_past = past.check(&mut Client::new(&server.peer, &token)).await?;
    let peak_after_mb = memory_use::peak_mb(server.child.id());

    let (latencies, delays) = (Quantiles::of(latencies), Quantiles::of(delays));
    let mut figures = json!({
        "reports_per_second": rate,
        "missions": latencies.0.len(),
        "missions_held_for_a_busy_robot": held,
        "robots_on_their_way": driving,
        "p50_assignment_ms": latencies.ms(0.5),
        "p99_assignment_ms": latencies.ms(0.99),
        "max_assignment_ms": latencies.ms(1.0),
        "states_through_nats": delays.0.len(),
        "p50_state_ms": delays.ms(0.5),
        "p99_state_ms": delays.ms(0.99),
        "max_state_ms": delays.ms(1.0),
        "peak_memory_before_snapshot_mb": peak_before_mb,
        "peak_memory_mb": peak_mb,
        "restart_after_kill_s": server.startup.as_secs_f64(),
        "peak_memory_after_restart_mb": peak_after_mb,
    });
    of_the_past.into_iter().for_each(|(name, figure)| figures[name] = figure);
    Ok(output::fields(&figures)?)
}

/// The time from when each mission was due to be submitted to the answer that names its robot, and for how many that robot
/// was one that would soon be free.
async fn submit(
    client: &Client,
    warehouse: &Warehouse,
    count: u32,
    random: &mut Random,
) -> anyhow::Result<(Vec<Duration>, usize)> {
    let (mut calls, mut ticks) = (JoinSet::new(), tokio::time::interval(SUBMIT_PERIOD));
    for _ in 0..count {
        let (due, mut missions, request) =
            (ticks.tick().await, client.missions.clone(), warehouse.delivery(random).to_wire());
        calls.spawn(async move {
            match missions.submit_mission(request).await?.into_inner() {
                mission if mission.state() == MissionState::Running => Ok((due.elapsed(), false)),
                mission if mission.waiting_for().ends_with(HELD) => Ok((due.elapsed(), true)),
                mission => bail!(
                    "mission {} got no robot: it is waiting for {}",
                    mission.id,
                    mission.waiting_for()
                ),
            }
        });
    }
    let answers = calls.join_all().await.into_iter().collect::<anyhow::Result<Vec<_>>>()?;
    let held = answers.iter().filter(|(_, is_held)| *is_held).count();
    Ok((answers.into_iter().map(|(time, _)| time).collect(), held))
}

/// Connects a fake robot at each of some places, and returns their agents.
async fn connect_all(
    data: &Path,
    server: &Server,
    warehouse: &Arc<Warehouse>,
    places: Vec<Name>,
    reports: &Arc<AtomicU64>,
) -> anyhow::Result<JoinSet<anyhow::Result<()>>> {
    let token = Token::read(&data.join(ADMIN_TOKEN))?;
    let (mut client, mut agents) = (Client::new(&server.peer, &token), JoinSet::new());
    for (number, place) in places.into_iter().enumerate() {
        let name = robot_name(number)?;
        let own = agent::enrol(data, &name, &server.peer, &token).await?;
        let (link, fake_robot) = (
            RobotLinkClient::new(server.peer.connection(&own)),
            FakeRobot::new(&warehouse.sketch, &place)?,
        );
        agents.spawn(connect(link, &name, fake_robot, warehouse.clone(), reports.clone()).await?);
        robot::put(&mut client, &name, &place).await?;
    }
    Ok(agents)
}

fn robot_name(number: usize) -> anyhow::Result<Name> {
    Ok(format!("robot-{number}").parse()?)
}

/// Connects a fake robot, and returns its agent.
async fn connect(
    mut link: RobotLinkClient<wire::Connection>,
    name: &Name,
    mut fake_robot: FakeRobot,
    warehouse: Arc<Warehouse>,
    reports: Arc<AtomicU64>,
) -> anyhow::Result<impl Future<Output = anyhow::Result<()>> + use<>> {
    let (up, stream) = mpsc::channel(4);
    let report = |fake_robot: &FakeRobot| FromRobot {
        report: Some(audience::stamped(fake_robot.report()).to_wire()),
        ..FromRobot::default()
    };
    up.send(FromRobot {
        name: name.to_string(),
        profile: Some(fake_robot.profile.to_wire()),
        ..report(&fake_robot)
    })
    .await?;
    let mut down = link.connect(ReceiverStream::new(stream)).await?.into_inner();
    Ok(async move {
        let mut ticks = tokio::time::interval(REPORT_PERIOD);
        loop {
            tokio::select! {
                _ = ticks.tick() => {
                    fake_robot.step(&warehouse.sketch, REPORT_PERIOD.as_secs_f64());
                    up.send(report(&fake_robot)).await?;
                    reports.fetch_add(1, Ordering::Relaxed);
                }
                message = down.message() => {
                    if let Some(Message::Assignment(assignment)) = message?.context("the coordinator closed a link")?.message {
                        fake_robot.handle_assignment(Assignment::from_wire(assignment)?);
                    }
                }
            }
        }
    })
}
