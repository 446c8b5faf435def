//! `cicerone sim serve`.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use cli::credentials::{IdentityFlags, SIMULATOR_TOKEN, shared_token};
use cli::output;
use cli::service::DATA;
use cli::service::{SIMULATOR, announce};
use geometry::Pose;
use model::Name;
use scenario::Cast;
use serde_json::json;
use sim::{CompanionEntrant, Entrant, Simulation, Truth};
use simulator::Stage;
use tokio_util::sync::CancellationToken;
use wire::Offer;

use super::{Building, load};
use crate::client::{Client, Server};
use crate::demo::devices::DeviceLink;
use crate::demo::{self, furnish, setup};

#[derive(clap::Args)]
#[command(
    after_help = "Each time that a robot comes to rest, its true pose is printed as a line of JSON, and so is a companion's once a second.\n\n\
                        Example:\n  cicerone sim serve --speed 2"
)]
pub(crate) struct Serve {
    /// Take the world and its robots from this scenario, whose teacher is called "teacher"
    scenario: Option<PathBuf>,
    /// Without a scenario: the world, with robot-1, robot-2 and so on in its parking places [default: the office]
    #[arg(long, value_name = "FILE", conflicts_with = "scenario")]
    world: Option<PathBuf>,
    /// First do as the demo does: teach the world's routes to the coordinator, and park this many robots
    #[arg(long, value_name = "ROBOTS", conflicts_with = "scenario", value_parser = clap::value_parser!(u16).range(1..))]
    set_up: Option<u16>,
    #[command(flatten)]
    server: Server,
    /// The address to serve on
    #[arg(long, env = "CICERONE_LISTEN", value_name = "IP:PORT", default_value = SIMULATOR)]
    listen: SocketAddr,
    /// How many times faster than real time to run, if the agents keep up
    #[arg(long, default_value_t = 1.0, value_parser = super::speed)]
    speed: f64,
    /// Decides all noise
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The file with the token that agents must present [default: simulator.token, in cicerone-data]
    #[arg(long, env = "CICERONE_SIMULATOR_TOKEN_FILE", value_name = "FILE")]
    simulator_token_file: Option<PathBuf>,
    #[command(flatten)]
    identity: IdentityFlags,
}

impl Serve {
    pub(super) async fn run(self, stop: CancellationToken) -> anyhow::Result<()> {
        let (building, cast, company) = self.cast()?;
        let listener = self.identity.listen(self.listen).await?;
        let token =
            shared_token(self.simulator_token_file.as_deref(), Path::new(DATA), SIMULATOR_TOKEN)?;
        let Building { world, scene } = building;
        let (mut stage, service) =
            Stage::new(Simulation::new(scene.clone(), self.seed), cast.clone());
        stage.invite(company);
        let is_ready = Arc::new(AtomicBool::new(false));
        let offer = Offer::new(service, token).ready_unless({
            let is_ready = is_ready.clone();
            move || (!is_ready.load(Ordering::Relaxed)).then_some("the site to be set up")
        });
        announce(&listener.url())?;
        let play = async {
            let mut link = None;
            if self.set_up.is_some() || !world.moving_doors.is_empty() || !world.lifts.is_empty() {
                let set_up = async |client: &mut Client| {
                    let link = link.insert(DeviceLink::new(client, &world));
                    if self.set_up.is_some() {
                        setup::prepare(&mut stage, client, link, &world, &cast, None).await?;
                        furnish::furnish(client, &world, &scene).await?;
                    }
                    Ok(())
                };
                self.server.call(set_up).await?;
            }
            is_ready.store(true, Ordering::Relaxed);
            play(stage, link, self.speed).await
        };
        let play = async { stop.run_until_cancelled(play).await.unwrap_or(Ok(())) };
        tokio::try_join!(play, async { Ok(listener.serve(offer, stop.clone()).await?) })?;
        Ok(())
    }

    fn cast(&self) -> anyhow::Result<(Building, Vec<Entrant>, Vec<CompanionEntrant>)> {
        let Some(file) = &self.scenario else {
            let load = if self.set_up.is_some() { Building::for_demo } else { Building::load };
            let building = load(self.world.as_deref())?;
            let cast = match self.set_up {
                Some(robots) => demo::cast(&building.world, robots)?,
                None => Cast::parked(&building.world)?,
            };
            return Ok((building, cast, Vec::new()));
        };
        let (scenario, building) = load(file, None, &Default::default())?;
        let Cast { teacher, robots, companions } =
            Cast::new(&scenario, &building.world, self.seed)?;
        Ok((building, teacher.into_iter().chain(robots).collect(), companions))
    }
}

async fn play(mut stage: Stage, link: Option<DeviceLink>, speed: f64) -> anyhow::Result<()> {
    // Each robot's last pose, and whether it was moving then.
    let mut seen: BTreeMap<Name, (Pose, bool)> = BTreeMap::new();
    loop {
        stage.step_at(speed).await;
        link.iter().for_each(|link| link.exchange(stage.simulation().devices()));
        for (name, robot) in stage.robots().clone() {
            let judge = stage.simulation().judge();
            let pose = judge.pose(robot);
            let (last, was_moving) = seen.get(&name).copied().unwrap_or((pose, true));
            if was_moving && pose == last {
                let (Pose { x, y, yaw }, floor) = (pose, judge.floor(robot));
                output::line(
                    json!({ "robot": name, "floor": floor, "x": x, "y": y, "yaw": yaw, "contacts": judge.contacts(robot) }),
                )?;
            }
            seen.insert(name, (pose, pose != last));
        }
        if stage.simulation().now().subsec_nanos() == 0 {
            for (name, companion) in stage.companions().clone() {
                let Truth { pose: Pose { x, y, yaw }, height_m, least_gap_m, has_arrived } =
                    stage.simulation().truth(companion);
                output::line(json!({
                    "robot": name, "x": x, "y": y, "yaw": yaw,
                    "height_m": height_m, "least_gap_m": least_gap_m, "arrived": has_arrived,
                }))?;
            }
        }
    }
}
