//! `cicerone demo`: the real services in one process, with simulated robots.

pub(crate) mod devices;
pub(crate) mod furnish;
mod imported;
mod services;
pub(crate) mod setup;
mod teaching;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::ensure;
use cli::credentials::ADMIN_TOKEN;
use cli::output;
use cli::service::COORDINATOR;
use cli::service::announce;
use model::{MissionRequest, PlaceKind, Step};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use proto::v1::Mission;
use scenario::Cast;
use sim::{Entrant, Simulation, World};
use simulator::Stage;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tonic::{Code, Status};
use wire::{Listener, Peer, ToWire};

use self::devices::DeviceLink;
use self::services::{Outside, Services};
use crate::client::{self, Client};
use crate::fleet::mission;
use crate::fleet::site::BuildingFile;
use crate::mqtt::MqttFlags;
use crate::nats::{IfAway, NatsFlags};
use crate::sim::{Building, BuildingFlags};

/// One more leads to another floor, if none of these does.
const SAMPLE_MISSIONS: usize = 4;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone demo --robots 2 --speed 10 --data demo-site")]
pub(crate) struct Demo {
    /// The address for the coordinator to serve on
    #[arg(long, value_name = "IP:PORT", default_value = COORDINATOR)]
    listen: SocketAddr,
    /// Keep the site in this folder, and carry on from what it holds [default: a temporary one]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// How many robots to run; each needs a parking place in the world, or any named place in a --building
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    robots: u16,
    /// How many times faster than real time the robots run
    #[arg(long, default_value_t = 4.0, value_parser = crate::sim::speed)]
    speed: f64,
    /// Leave out the sample missions
    #[arg(long)]
    idle: bool,
    /// A world file to use instead of the office; `cicerone sim world` prints one to start from
    #[arg(long, value_name = "FILE", conflicts_with = "building")]
    world: Option<PathBuf>,
    #[command(flatten)]
    imported: BuildingFlags,
    /// Serve the dashboard from this folder, to work on it without building again
    #[arg(long, env = "CICERONE_PAGES", value_name = "DIR")]
    pages: Option<PathBuf>,
    #[command(flatten)]
    nats: NatsFlags,
    #[command(flatten)]
    mqtt: MqttFlags,
}

impl Demo {
    pub(crate) async fn run(self, stop: CancellationToken) -> anyhow::Result<()> {
        let BuildingFlags { building, graph } = &self.imported;
        let file = building.as_ref().map(|path| BuildingFile::read(path, *graph)).transpose()?;
        let Building { world, scene } = match building.as_ref().zip(file.as_ref()) {
            Some((path, file)) => Building::imported(path, &file.contents)?,
            None => Building::for_demo(self.world.as_deref())?,
        };
        let cast = if file.is_some() { imported::cast } else { cast }(&world, self.robots)?;
        let listener = Listener::bind(self.listen).await?;
        let address = listener.address();
        let scratch;
        let data = match &self.data {
            Some(data) => data,
            None => {
                scratch = tempfile::Builder::new().prefix("cicerone-demo-").tempdir()?;
                scratch.path()
            }
        };

        let (mut stage, simulator) = Stage::new(Simulation::new(scene.clone(), 0), cast.clone());
        let outside = Outside {
            site: self.nats.site.clone(),
            nats: self.nats.connect(None, IfAway::KeepTrying).await?,
            mqtt: self.mqtt.broker()?,
            web: coordinator::WebConfig { pages: self.pages.clone(), ..Default::default() },
        };
        let mut services =
            Services::start(data, listener, simulator, outside, stop.clone()).await?;
        let (mut client, agents) = (services.client(), services.agent_starter());
        let link = DeviceLink::new(&client, &world);
        let show = async {
            if let Some(file) = &file {
                imported::prepare(&mut stage, &mut client, &link, file, &cast, agents).await?;
            } else {
                setup::prepare(&mut stage, &mut client, &link, &world, &cast, Some(agents)).await?;
                furnish::furnish(&mut client, &world, &scene).await?;
            }
            announce(&format!("http://{address}"))?;
            explain(address, data)?;
            tokio::try_join!(
                play(&mut stage, &link, self.speed),
                self.sample_missions(&mut client, &world, &cast)
            )?;
            Ok(())
        };
        let shown = tokio::select! {
            biased;
            () = stop.cancelled() => Ok(()),
            failed = services.first_to_end() => failed,
            failed = show => failed,
        };
        let shown = shown.map_err(|error| client::reword(error, &address.into()));
        services.stop(stage).await.and(shown)
    }

    /// Sends the robots to the world's stops, each sample once in the life of a site.
    async fn sample_missions(
        &self,
        client: &mut Client,
        world: &World,
        cast: &[Entrant],
    ) -> anyhow::Result<()> {
        let mut stops = world.places.iter().filter(|place| place.kind == PlaceKind::Stop);
        let nearby = Vec::from_iter(stops.by_ref().take(SAMPLE_MISSIONS));
        let by_lift = stops.find(|stop| nearby.iter().all(|near| near.floor != stop.floor));
        let samples =
            nearby.into_iter().chain(by_lift).zip(cast.iter().cycle()).filter(|_| !self.idle);
        let mut open = Vec::new();
        for (place, robot) in samples {
            let request = MissionRequest {
                pinned: Some(robot.name.clone()),
                request_id: Some(format!("sample: {} to {}", robot.name, place.name).parse()?),
                ..MissionRequest::of(vec![Step::Go(place.name.clone())])
            };
            match client.missions.submit_mission(request.to_wire()).await {
                Ok(mission) => open.extend(
                    Some(mission.into_inner()).filter(|mission| mission.ended_ms.is_none()),
                ),
                Err(refusal) if is_about_the_site(&refusal) => output::note(refusal.message()),
                Err(failure) => return Err(failure.into()),
            }
        }
        let mut watchers = JoinSet::new();
        for Mission { id, .. } in open {
            let mut client = client.clone();
            watchers.spawn(async move { mission::watch::follow(&mut client, id).await });
        }
        watchers.join_all().await.into_iter().try_for_each(|watched| watched.map(drop))?;
        output::note("The fleet is waiting for your missions. Ctrl-C ends the demo.");
        Ok(())
    }
}

/// Robots in the first of a world's parking places.
pub(crate) fn cast(world: &World, robots: u16) -> anyhow::Result<Vec<Entrant>> {
    let mut cast = Cast::parked(world)?;
    let (bays, robots) = (cast.len(), usize::from(robots));
    ensure!(
        robots <= bays,
        "the world has {bays} parking places, too few for {robots} robots\nhelp: use fewer robots, or another --world"
    );
    cast.truncate(robots);
    Ok(cast)
}

fn is_about_the_site(refusal: &Status) -> bool {
    matches!(refusal.code(), Code::NotFound | Code::FailedPrecondition)
}

async fn play(stage: &mut Stage, link: &DeviceLink, speed: f64) -> anyhow::Result<()> {
    loop {
        stage.step_at(speed).await;
        link.exchange(stage.simulation().devices());
    }
}

/// A browser sends nobody the part of a link after the `#`, and the page takes it out of the address bar.
fn explain(address: SocketAddr, data: &Path) -> anyhow::Result<()> {
    let token_file = std::path::absolute(data).unwrap_or(data.to_owned()).join(ADMIN_TOKEN);
    let (host, token) = (Peer::from(address), formats::text::read(&token_file)?);
    let token = utf8_percent_encode(token.trim(), &const { NON_ALPHANUMERIC.remove(b'_') });
    output::line(format_args!("open the dashboard at http://{host}/#token={token}"))?;
    let quoted = token_file.display().to_string().replace('\'', r"'\''");
    output::note(format_args!(
        "\nTo give orders from another terminal:\n  \
         export CICERONE_SERVER={address} CICERONE_TOKEN_FILE='{quoted}'\n  \
         cicerone place list\n  \
         cicerone mission go PLACE --wait\n"
    ));
    Ok(())
}
