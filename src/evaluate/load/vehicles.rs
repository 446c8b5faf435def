//! `cicerone evaluate vehicles`: how soon a real coordinator lengthens the bases of many vehicles, through a real broker.
//!
//! Each vehicle has an aisle to itself, so that only its own states can allow it more.

use std::time::{Duration, Instant};

use adapters::mqtt::Broker;
use anyhow::{Context, ensure};
use cli::credentials::ADMIN_TOKEN;
use cli::output;
use drill::FakeVehicle;
use geometry::Pose;
use model::{MissionRequest, Step};
use proto::v1::import_site_request::File;
use proto::v1::{ImportSiteRequest, SetVehicleRequest, VehicleSettings};
use serde_json::{Value, json};
use tokio::task::JoinSet;
use wire::{ToWire, Token};

use super::quantiles::Quantiles;
use super::server::Server;
use crate::client::Client;
use crate::fleet::robot;
use crate::memory_use;
use crate::sim::vehicle::{Exchange, OnBroker};

const NODES: u16 = 31;
const NODES_APART_M: f64 = 2.0;
const AISLES_APART_M: f64 = 3.0;
const STATE_EVERY_S: f64 = 0.5;
const SUBMIT_PERIOD: Duration = Duration::from_millis(53);
const PATIENCE: Duration = Duration::from_secs(300);
const MAP: &str = "hall";

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate vehicles --mqtt mqtt://127.0.0.1:1883")]
pub(crate) struct Args {
    /// A broker that no site uses
    #[arg(long, value_name = "URL")]
    mqtt: String,
    /// How many vehicles to connect
    #[arg(long, default_value_t = 200, value_parser = clap::value_parser!(u16).range(1..=300))]
    vehicles: u16,
}

/// What one vehicle has met on its way.
struct Run {
    /// From its latest state to each order that lengthened its base.
    delays: Vec<Duration>,
    starved_s: f64,
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    let (folder, broker) = (tempfile::tempdir()?, Broker::new(&args.mqtt, None, None)?);
    let server = Server::start(folder.path(), &[format!("--mqtt={}", args.mqtt)])?;
    let mut client = Client::new(&server.peer, &Token::read(&folder.path().join(ADMIN_TOKEN))?);
    output::note("importing the aisles, and adding the vehicles");
    let file = Some(File::Lif(aisles(args.vehicles).to_string()));
    client.imports.import_site(ImportSiteRequest { file, ..Default::default() }).await?;
    let mut runs = JoinSet::new();
    for aisle in 0..args.vehicles {
        let (name, pose) =
            (format!("vehicle-{aisle}"), Pose::new(0.0, AISLES_APART_M * f64::from(aisle), 0.0));
        let fake = FakeVehicle::new(&name, MAP, pose, STATE_EVERY_S);
        runs.spawn(drive(OnBroker::new(fake, &broker, 1.0).await));
        let (manufacturer, serial) =
            (Some(FakeVehicle::MANUFACTURER.to_owned()), Some(name.clone()));
        let (length_m, width_m) = (Some(FakeVehicle::LENGTH_M), Some(FakeVehicle::WIDTH_M));
        let settings =
            Some(VehicleSettings { manufacturer, serial, length_m, width_m, ..Default::default() });
        client.vehicles.set_vehicle(SetVehicleRequest { name, settings, add: true }).await?;
    }
    let work = async {
        while robot::list(&mut client).await?.iter().any(|it| it.place.is_none()) {
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        output::note("sending each along its aisle");
        submit(&mut client, args.vehicles).await?;
        anyhow::Ok(runs.join_all().await)
    };
    let runs =
        tokio::time::timeout(PATIENCE, work).await.context("not every vehicle has arrived")??;
    let delays = Quantiles::of(runs.iter().flat_map(|it| it.delays.clone()).collect());
    ensure!(!delays.0.is_empty(), "no base was lengthened");
    Ok(output::fields(&json!({
        "vehicles": runs.len(),
        "extensions": delays.0.len(),
        "p50_extension_ms": delays.ms(0.5),
        "p99_extension_ms": delays.ms(0.99),
        "max_extension_ms": delays.ms(1.0),
        "slowed_for_want_of_base": runs.iter().filter(|it| it.starved_s > 0.0).count(),
        "peak_memory_mb": memory_use::peak_mb(server.child.id()),
    }))?)
}

fn node_id(aisle: u16, node: u16) -> String {
    format!("{aisle}-{node}")
}

/// A LIF file.
fn aisles(count: u16) -> Value {
    let all = (0..count).flat_map(|aisle| (0..NODES).map(move |node| (aisle, node)));
    let kind = json!([{ "vehicleTypeId": FakeVehicle::SERIES }]);
    let nodes = all.clone().map(|(aisle, node)| {
        let at = json!({ "x": NODES_APART_M * f64::from(node), "y": AISLES_APART_M * f64::from(aisle) });
        json!({ "nodeId": node_id(aisle, node), "mapId": MAP, "nodePosition": at, "vehicleTypeNodeProperties": kind })
    });
    let edges = all.filter(|(_, node)| *node > 0).map(|(aisle, node)| {
        let [from, to] = [node - 1, node].map(|node| node_id(aisle, node));
        json!({ "edgeId": format!("to-{to}"), "startNodeId": from, "endNodeId": to, "vehicleTypeEdgeProperties": kind })
    });
    json!({ "layouts": [{ "layoutId": MAP, "nodes": Vec::from_iter(nodes), "edges": Vec::from_iter(edges) }] })
}

async fn submit(client: &mut Client, vehicles: u16) -> anyhow::Result<()> {
    let mut ticks = tokio::time::interval(SUBMIT_PERIOD);
    for aisle in 0..vehicles {
        ticks.tick().await;
        let request = MissionRequest::of(vec![Step::Go(node_id(aisle, NODES - 1).parse()?)]);
        let pinned = Some(format!("vehicle-{aisle}").parse()?);
        client.missions.submit_mission(MissionRequest { pinned, ..request }.to_wire()).await?;
    }
    Ok(())
}

/// Until the vehicle is at the end of its aisle.
async fn drive(mut vehicle: OnBroker) -> Run {
    let (mut delays, mut said) = (Vec::new(), Instant::now());
    while vehicle.fake.pose().x < NODES_APART_M * f64::from(NODES - 1) - 0.01 {
        match vehicle.next().await {
            Exchange::State(sent) => said = sent,
            Exchange::Extension(arrived) => delays.push(arrived.saturating_duration_since(said)),
            Exchange::Other => {}
        }
    }
    Run { delays, starved_s: vehicle.fake.starved_s }
}
