//! A simulation whose robots are driven by agents elsewhere.

use std::collections::BTreeMap;
use std::time::Duration;

use geometry::Twist;
use model::{Gaze, Name, Thrust};
use proto::v1::simulator_server::SimulatorServer;
use proto::v1::{self, WheelCommand};
use sim::{CompanionEntrant, CompanionIndex, Entrant, RobotIndex, STEP, Simulation};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until, timeout_at};
use tonic::service::Routes;
use tonic::{Status, Streaming};
use wire::{FromWire, ToWire};

use crate::service::Service;

/// How long the world waits for an agent's answer, so that a busy machine only slows the run down.
const PATIENCE: Duration = Duration::from_secs(1);

/// The far end of one robot's stream.
pub(crate) struct Agent {
    robot: Name,
    commands: Streaming<WheelCommand>,
    readings: mpsc::Sender<Result<v1::Readings, Status>>,
    /// These go out with the first readings.
    body: Option<v1::Body>,
    companion: v1::BodyKind,
    /// Until when the world waits for the answer to the last readings, if that is still to come.
    answer_due: Option<Instant>,
}

impl Agent {
    pub(crate) fn new(
        robot: Name,
        commands: Streaming<WheelCommand>,
        readings: mpsc::Sender<Result<v1::Readings, Status>>,
    ) -> Self {
        Self {
            robot,
            commands,
            readings,
            body: None,
            companion: v1::BodyKind::Unspecified,
            answer_due: None,
        }
    }

    fn send(&mut self, readings: v1::Readings) {
        let (body, companion) = (self.body.take(), std::mem::take(&mut self.companion).into());
        // A failure means that the agent has gone, which its commands will show too.
        _ = self.readings.try_send(Ok(v1::Readings { body, companion, ..readings }));
        self.answer_due = Some(Instant::now() + PATIENCE);
    }

    /// The command, unless it is late. An error if the agent has gone.
    async fn answer(&mut self) -> Result<Option<WheelCommand>, Status> {
        let due = self.answer_due.unwrap_or_else(Instant::now);
        let Ok(message) = timeout_at(due, self.commands.message()).await else { return Ok(None) };
        self.answer_due = None;
        message?.map(Some).ok_or_else(|| Status::cancelled("the agent has gone"))
    }
}

/// Whom an agent plays.
#[derive(Clone, Copy)]
enum Part {
    Robot(RobotIndex),
    Companion(CompanionIndex),
}

impl Part {
    fn sense(self, simulation: &mut Simulation) -> v1::Readings {
        match self {
            Self::Robot(robot) => simulation.sense(robot).to_wire(),
            Self::Companion(companion) => v1::Readings {
                now_us: simulation.now().as_micros() as u64,
                samples: simulation.samples(companion).iter().map(ToWire::to_wire).collect(),
                ..v1::Readings::default()
            },
        }
    }

    /// An error if the command is nonsense.
    fn obey(self, command: WheelCommand, simulation: &mut Simulation) -> Result<(), Status> {
        match self {
            Self::Robot(robot) => {
                simulation.command(robot, Twist::required(command.twist, "twist")?);
                simulation.point(robot, Gaze::optional(command.gaze)?.unwrap_or_default());
            }
            Self::Companion(companion) => Thrust::optional(command.thrust)?
                .into_iter()
                .for_each(|thrust| simulation.push(companion, thrust)),
        }
        Ok(())
    }
}

/// A world in which each robot appears when its agent first attaches, and then stays.
pub struct Stage {
    simulation: Simulation,
    cast: Vec<Entrant>,
    /// How many of the cast, from the first, may appear.
    called: usize,
    robots: BTreeMap<Name, RobotIndex>,
    company: Vec<CompanionEntrant>,
    companions: BTreeMap<Name, CompanionIndex>,
    agents: Vec<(Part, Agent)>,
    arrivals: mpsc::Receiver<Agent>,
    last_step: Instant,
}

impl Stage {
    /// A stage for these robots, and the service through which agents attach to them.
    pub fn new(simulation: Simulation, cast: Vec<Entrant>) -> (Self, Routes) {
        let (door, arrivals) = mpsc::channel(16);
        let stage = Self {
            simulation,
            called: cast.len(),
            cast,
            robots: BTreeMap::new(),
            company: Vec::new(),
            companions: BTreeMap::new(),
            agents: Vec::new(),
            arrivals,
            last_step: Instant::now(),
        };
        (stage, Routes::new(SimulatorServer::new(Service { arrivals: door })))
    }

    /// Lets some companions appear too.
    pub fn invite(&mut self, company: Vec<CompanionEntrant>) {
        self.company = company;
    }

    /// Those that have.
    pub fn companions(&self) -> &BTreeMap<Name, CompanionIndex> {
        &self.companions
    }

    /// The world, with its truth.
    pub fn simulation(&mut self) -> &mut Simulation {
        &mut self.simulation
    }

    /// Has the agents of all but the first `count` robots wait, so that those are in nobody's way.
    pub fn call(&mut self, count: usize) {
        self.called = count;
    }

    /// The robots that have appeared.
    pub fn robots(&self) -> &BTreeMap<Name, RobotIndex> {
        &self.robots
    }

    /// Takes the next step when it is due at `speed` times real time, or at once if it is overdue.
    pub async fn step_at(&mut self, speed: f64) {
        let period = STEP.div_f64(speed);
        self.last_step = (self.last_step + period)
            .max(Instant::now().checked_sub(STEP).unwrap_or(self.last_step));
        sleep_until(self.last_step).await;
        self.step().await;
    }

    /// Sends each agent its readings, takes their commands, and moves the world on.
    pub async fn step(&mut self) {
        while let Ok(agent) = self.arrivals.try_recv() {
            self.admit(agent);
        }
        for (part, agent) in self.agents.iter_mut().filter(|(_, agent)| agent.answer_due.is_none())
        {
            agent.send(part.sense(&mut self.simulation));
        }
        for index in (0..self.agents.len()).rev() {
            let (part, agent) = &mut self.agents[index];
            let obey = |command: Option<_>| {
                command.map_or(Ok(()), |it| part.obey(it, &mut self.simulation))
            };
            if agent.answer().await.and_then(obey).is_err() {
                self.agents.swap_remove(index);
            }
        }
        self.simulation.step();
        tokio::task::yield_now().await;
    }

    fn admit(&mut self, mut agent: Agent) {
        let name = agent.robot.clone();
        let part = match self.company.iter().find(|entrant| entrant.name == name).cloned() {
            _ if self.agents.iter().any(|(_, other)| other.robot == name) => {
                Err(Status::already_exists(format!("another agent is attached to \"{name}\"")))
            }
            Some(entrant) => self.take_companion(entrant, &mut agent),
            None => self.take_robot(&name, &mut agent),
        };
        match part {
            Ok(part) => self.agents.push((part, agent)),
            Err(refusal) => _ = agent.readings.try_send(Err(refusal)),
        }
    }

    fn take_companion(
        &mut self,
        entrant: CompanionEntrant,
        agent: &mut Agent,
    ) -> Result<Part, Status> {
        let CompanionEntrant { name, spec, pose } = entrant;
        if !self.companions.contains_key(&name) {
            self.companions
                .insert(name.clone(), self.simulation.add_companion(&spec, pose).map_err(unfit)?);
        }
        agent.companion = spec.body().to_wire();
        Ok(Part::Companion(self.companions[&name]))
    }

    fn take_robot(&mut self, name: &Name, agent: &mut Agent) -> Result<Part, Status> {
        let Some(entrant) = self.cast.iter().find(|entrant| entrant.name == *name) else {
            let names = self.cast.iter().map(|it| it.name.as_str());
            let names = Vec::from_iter(names.chain(self.company.iter().map(|it| it.name.as_str())));
            return Err(Status::not_found(format!(
                "the world has no robot \"{name}\", only {}",
                names.join(", ")
            )));
        };
        if self.cast.iter().skip(self.called).any(|waiting| waiting.name == *name) {
            return Err(Status::unavailable("the routes are still being taught"));
        }
        if !self.robots.contains_key(name) {
            self.robots.insert(name.clone(), self.simulation.enter(entrant).map_err(unfit)?);
        }
        agent.body = Some(entrant.spec.body().to_wire());
        Ok(Part::Robot(self.robots[name]))
    }
}

fn unfit(error: sim::WorldError) -> Status {
    Status::invalid_argument(error.to_string())
}
