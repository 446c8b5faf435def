//! A simulation whose robots are driven by agents elsewhere.

use std::collections::BTreeMap;
use std::time::Duration;

use geometry::Twist;
use model::{Gaze, Name};
use proto::v1::simulator_server::SimulatorServer;
use proto::v1::{self, WheelCommand};
use sim::{Entrant, RobotIndex, STEP, Simulation};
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
    /// Goes out with the first readings.
    body: Option<v1::Body>,
    /// Until when the world waits for the answer to the last readings, if that is still to come.
    answer_due: Option<Instant>,
}

impl Agent {
    pub(crate) fn new(
        robot: Name,
        commands: Streaming<WheelCommand>,
        readings: mpsc::Sender<Result<v1::Readings, Status>>,
    ) -> Self {
        Self { robot, commands, readings, body: None, answer_due: None }
    }

    fn send(&mut self, readings: &model::Readings) {
        // A failure means that the agent has gone, which its commands will show too.
        _ = self
            .readings
            .try_send(Ok(v1::Readings { body: self.body.take(), ..readings.to_wire() }));
        self.answer_due = Some(Instant::now() + PATIENCE);
    }

    /// The command, unless it is late. An error if the agent has gone or talks nonsense.
    async fn answer(&mut self) -> Result<Option<(Twist, Gaze)>, Status> {
        let due = self.answer_due.unwrap_or_else(Instant::now);
        let Ok(message) = timeout_at(due, self.commands.message()).await else { return Ok(None) };
        self.answer_due = None;
        let WheelCommand { twist, gaze, .. } = message?.unwrap_or_default();
        Ok(Some((Twist::required(twist, "twist")?, Gaze::optional(gaze)?.unwrap_or_default())))
    }
}

/// A world in which each robot appears when its agent first attaches, and then stays.
pub struct Stage {
    simulation: Simulation,
    cast: Vec<Entrant>,
    /// How many of the cast, from the first, may appear.
    called: usize,
    robots: BTreeMap<Name, RobotIndex>,
    agents: Vec<(RobotIndex, Agent)>,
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
            agents: Vec::new(),
            arrivals,
            last_step: Instant::now(),
        };
        (stage, Routes::new(SimulatorServer::new(Service { arrivals: door })))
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
        for (robot, agent) in self.agents.iter_mut().filter(|(_, agent)| agent.answer_due.is_none())
        {
            agent.send(&self.simulation.sense(*robot));
        }
        for index in (0..self.agents.len()).rev() {
            let (robot, agent) = &mut self.agents[index];
            match agent.answer().await {
                Ok(Some((twist, gaze))) => {
                    self.simulation.command(*robot, twist);
                    self.simulation.point(*robot, gaze);
                }
                Ok(None) => {}
                Err(_) => _ = self.agents.swap_remove(index),
            }
        }
        self.simulation.step();
        tokio::task::yield_now().await;
    }

    fn admit(&mut self, mut agent: Agent) {
        match self.take_robot(&agent.robot) {
            Ok((robot, body)) => {
                agent.body = Some(body);
                self.agents.push((robot, agent));
            }
            Err(refusal) => _ = agent.readings.try_send(Err(refusal)),
        }
    }

    fn take_robot(&mut self, name: &Name) -> Result<(RobotIndex, v1::Body), Status> {
        let Some(entrant) = self.cast.iter().find(|entrant| entrant.name == *name) else {
            let names: Vec<&str> = self.cast.iter().map(|entrant| entrant.name.as_str()).collect();
            return Err(Status::not_found(format!(
                "the world has no robot \"{name}\", only {}",
                names.join(", ")
            )));
        };
        if self.cast.iter().skip(self.called).any(|waiting| waiting.name == *name) {
            return Err(Status::unavailable("the routes are still being taught"));
        }
        if self.agents.iter().any(|(_, agent)| agent.robot == *name) {
            return Err(Status::already_exists(format!("another agent is attached to \"{name}\"")));
        }
        if !self.robots.contains_key(name) {
            let robot = self.simulation.add_robot(&entrant.spec, entrant.pose);
            self.robots.insert(
                name.clone(),
                robot.map_err(|error| Status::invalid_argument(error.to_string()))?,
            );
        }
        Ok((self.robots[name], entrant.spec.body().to_wire()))
    }
}
