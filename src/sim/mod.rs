//! `cicerone sim`.

mod bench;
mod plot;
mod run;
mod serve;
mod sweep;
mod train;
pub(crate) mod vehicle;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
use scenario::{Scenario, Stopwatch};
use sim::{Scene, World};

use agent::command::BehaviourFlags;
use cli::{output, runtime};

use crate::fleet::site::BuildingFile;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Run a scenario in lock-step, and print the judge's figures
    Run(run::Run),
    /// Run a scenario with many seeds, and sum the figures up
    Sweep(sweep::Sweep),
    /// Time a scenario's control steps, and the whole run
    Bench(bench::Bench),
    /// Record examples of turning away from obstacles, and train the neural avoider on them
    TrainAvoider(train::Train),
    /// Offer a world's robots to agents on the network
    Serve(serve::Serve),
    /// Run another maker's vehicle, which speaks VDA 5050, on an MQTT broker
    Vehicle(vehicle::Vehicle),
    /// Print the built-in office's world file, to copy and edit
    #[command(
        after_help = "Example:\n  cicerone sim world > mine.toml && cicerone demo --world mine.toml"
    )]
    World,
}

impl Command {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Run(run) => run.run(),
            Self::Sweep(sweep) => sweep.run(),
            Self::Bench(bench) => bench.run(),
            Self::TrainAvoider(train) => train.run(),
            Self::Serve(serve) => {
                runtime::serve("cicerone-simulator", "info", |stop| serve.run(stop))
            }
            Self::Vehicle(vehicle) => {
                runtime::serve("cicerone-vehicle", "info", |stop| vehicle.run(stop))
            }
            Self::World => Ok(output::line(sim::OFFICE.trim_end())?),
        }
    }
}

/// A world file, checked and built.
pub(crate) struct Building {
    pub(crate) world: World,
    pub(crate) scene: Arc<Scene>,
}

impl Building {
    /// The world in a file, or the built-in office.
    pub(crate) fn load(file: Option<&Path>) -> anyhow::Result<Self> {
        Self::with_floor_plan(file, None)
    }

    /// The world in a file, or the office with a lift and a floor above it.
    pub(crate) fn for_demo(file: Option<&Path>) -> anyhow::Result<Self> {
        if file.is_some() {
            return Self::load(file);
        }
        let mut world: World = toml::from_str(sim::OFFICE)?;
        world.add_floors(toml::from_str(sim::UPSTAIRS)?);
        Ok(Self { scene: Arc::new(Scene::new(&world)?), world })
    }

    /// The world of an Open-RMF building.
    pub(crate) fn imported(file: &Path, contents: &rmf::Import) -> anyhow::Result<Self> {
        let world = scenario::imported::world_of(contents);
        let scene =
            Scene::new(&world).with_context(|| format!("cannot simulate {}", file.display()))?;
        Ok(Self { world, scene: Arc::new(scene) })
    }

    /// The world in a file or the office, with a floor plan in place of the one that the file names.
    fn with_floor_plan(file: Option<&Path>, plan: Option<&Path>) -> anyhow::Result<Self> {
        let world: World = match file {
            Some(file) => formats::toml_file::read(file)?,
            None => toml::from_str(sim::OFFICE)?,
        };
        let named =
            file.zip(world.floor_plan.as_ref()).map(|(file, plan)| file.with_file_name(plan));
        let plan = plan.or(named.as_deref()).map(crate::map::read_map);
        let scene =
            Scene::with_floor_plan(&world, plan.transpose()?.as_ref()).with_context(|| {
                format!("cannot use {}", file.unwrap_or(Path::new("the office")).display())
            })?;
        Ok(Self { world, scene: Arc::new(scene) })
    }
}

/// A scenario file with its world.
fn load(
    file: &Path,
    floor_plan: Option<&Path>,
    other: &BuildingFlags,
) -> anyhow::Result<(Scenario, Building)> {
    let mut scenario: Scenario = formats::toml_file::read(file)?;
    let named = scenario.building.as_ref().map(|building| file.with_file_name(building));
    if let Some(path) = other.building.as_ref().or(named.as_ref()) {
        ensure!(
            scenario.world.is_none() && floor_plan.is_none(),
            "a scenario that is run in a building file cannot have a world or a floor plan too"
        );
        let contents = BuildingFile::read(path, other.graph)?.contents;
        let building = Building::imported(path, scenario.imported.insert(contents))?;
        return Ok((scenario, building));
    }
    let world = scenario.world.as_ref().map(|world| file.with_file_name(world));
    Ok((scenario, Building::with_floor_plan(world.as_deref(), floor_plan)?))
}

/// An Open-RMF building to run in.
#[derive(clap::Args, Default)]
pub(crate) struct BuildingFlags {
    /// Run in this Open-RMF building, with simulated doors and lifts
    #[arg(long, value_name = "FILE.building.yaml")]
    pub(crate) building: Option<PathBuf>,
    /// Use only the building's lanes with this graph_idx [default: all]
    #[arg(long, value_name = "N", requires = "building")]
    pub(crate) graph: Option<u32>,
}

/// A scenario to run, and what to change in it.
#[derive(clap::Args)]
struct ScenarioFlags {
    /// The scenario file
    scenario: PathBuf,
    /// Build the world from this ROS map_server file, in place of the one that it names
    #[arg(long, value_name = "MAP.yaml")]
    floor_plan: Option<PathBuf>,
    #[command(flatten)]
    building: BuildingFlags,
    /// Use only this many of its robots
    #[arg(long)]
    robots: Option<usize>,
    /// Submit this many random missions instead of its own number
    #[arg(long)]
    missions: Option<u16>,
    /// Let every robot drive its whole plan at once, to see what grants are for
    #[arg(long)]
    no_grants: bool,
    /// Let routes keep only their taught views, to see what renewal is for
    #[arg(long)]
    no_renewal: bool,
    /// Let the building age for this many days instead of the scenario's own number
    #[arg(long)]
    days: Option<u16>,
    #[command(flatten)]
    behaviour: BehaviourFlags,
}

struct Loaded {
    file: PathBuf,
    scenario: Scenario,
    building: Building,
}

impl ScenarioFlags {
    fn load(self) -> anyhow::Result<Loaded> {
        let (mut scenario, building) =
            load(&self.scenario, self.floor_plan.as_deref(), &self.building)?;
        scenario.settings_mut().try_for_each(|settings| self.behaviour.apply(settings))?;
        scenario.keep_robots(self.robots.unwrap_or(usize::MAX));
        scenario.random_missions = self.missions.unwrap_or(scenario.random_missions);
        scenario.no_grants |= self.no_grants;
        scenario.no_renewal |= self.no_renewal;
        if let Some(days) = self.days {
            scenario.ageing.as_mut().context("--days needs a scenario with [ageing]")?.days = days;
        }
        Ok(Loaded { file: self.scenario, scenario, building })
    }
}

impl Loaded {
    fn run(&self, seed: u64, stopwatch: &mut Stopwatch) -> anyhow::Result<scenario::Run> {
        let run = scenario::run(
            &self.scenario,
            &self.building.world,
            &self.building.scene,
            seed,
            stopwatch,
        );
        run.with_context(|| format!("cannot run {} with seed {seed}", self.file.display()))
    }
}

/// Parses how many times faster than real time a world should run.
pub(crate) fn speed(text: &str) -> anyhow::Result<f64> {
    let speed = text.parse()?;
    ensure!((0.01..=10_000.0).contains(&speed), "the speed must be between 0.01 and 10000");
    Ok(speed)
}
