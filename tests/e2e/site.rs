//! A site whose services are separate processes, and an operator who can see its robots.

use std::path::{Path, PathBuf};
use std::process::Command;

use geometry::{Point, Pose};
use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{self, Service, eventually};

pub(crate) struct Site {
    pub(crate) memory: Service,
    pub(crate) coordinator: Service,
    pub(crate) simulator: Service,
    pub(crate) folder: TempDir,
}

impl Site {
    /// The office, with the robots `teacher` and `follower` of `unlike-robot.toml`, and no agents yet.
    pub(crate) fn start() -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let command = |words: &str| harness::cicerone(folder.path(), words);
        let memory = Service::start(command("memory-server --listen 127.0.0.1:0"));
        let coordinator = Service::start(command(&format!(
            "coordinator --listen 127.0.0.1:0 --memory {}",
            memory.address
        )));
        let mut simulator = command("sim serve --listen 127.0.0.1:0 --speed 25");
        simulator.arg(Self::scenario());
        Self { memory, coordinator, simulator: Service::start(simulator), folder }
    }

    pub(crate) fn scenario() -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/scenarios/unlike-robot.toml")
    }

    pub(crate) fn command(&self, words: &str) -> Command {
        let mut command = harness::cicerone(self.folder.path(), words);
        command
            .env("CICERONE_SERVER", &self.coordinator.address)
            .env("CICERONE_MEMORY", &self.memory.address);
        command
    }

    /// The token in a file of the data folder.
    pub(crate) fn token(&self, file: &str) -> wire::Token {
        wire::Token::read(&self.folder.path().join("cicerone-data").join(file)).expect("a token")
    }

    /// The token that a robot's agent has got itself.
    pub(crate) fn robot_token(&self, name: &str) -> wire::Token {
        let kept = agent::enrolled(
            &self.folder.path().join("cicerone-data"),
            &name.parse().expect("a name"),
        );
        kept.expect("a readable token").expect("a token")
    }

    pub(crate) fn ask(&self, words: &str) -> Value {
        harness::json(&mut self.command(words))
    }

    /// The answer, if the command succeeds.
    pub(crate) fn try_ask(&self, words: &str) -> Option<Value> {
        let output = self
            .command(words)
            .arg("--json")
            .output()
            .ok()
            .filter(|output| output.status.success())?;
        serde_json::from_slice(&output.stdout).ok()
    }

    /// The server that this command runs.
    pub(crate) fn server(&mut self, command: &str) -> &mut Service {
        if command == "coordinator" { &mut self.coordinator } else { &mut self.memory }
    }

    pub(crate) fn refusal(&self, words: &str) -> String {
        harness::error(&mut self.command(words))
    }

    /// Kills a server, and starts it again on the same port.
    pub(crate) fn restart(&mut self, command: &str) {
        self.server(command).kill();
        let address = self.server(command).address.clone();
        *self.server(command) =
            Service::start(self.command(&format!("{command} --listen {address}")));
    }

    pub(crate) fn agent_command(&self, name: &str) -> Command {
        self.command(&format!(
            "agent --name {name} --listen 127.0.0.1:0 --simulator {}",
            self.simulator.address
        ))
    }

    /// Starts an agent, and waits until the coordinator has it.
    pub(crate) fn start_agent(&self, name: &str) -> Service {
        let agent = eventually("the robot to be free", || {
            self.robot(name)
                .is_none_or(|robot| robot["state"] == "offline")
                .then(|| Service::start(self.agent_command(name)))
        });
        eventually("the robot to connect", || {
            self.robot(name).filter(|robot| robot["state"] != "offline")
        });
        agent
    }

    /// Ends a robot's agent, and frees the space that is kept for it.
    pub(crate) fn retire(&self, name: &str, agent: &mut Service) {
        agent.stop();
        eventually("the robot to be removed", || self.try_ask(&format!("robot remove {name}")));
    }

    pub(crate) fn robot(&self, name: &str) -> Option<Value> {
        self.ask("robot list").as_array()?.iter().find(|robot| robot["name"] == name).cloned()
    }

    /// The true pose and the contacts of a robot that has moved, once it is at rest.
    pub(crate) fn watch(&self, name: &str) -> (Pose, u64) {
        let mut truth = Value::Null;
        while truth["robot"] != name {
            let pause = std::time::Duration::from_millis(300);
            let later = std::iter::from_fn(|| self.simulator.lines.recv_timeout(pause).ok());
            let line =
                [self.simulator.next_line()].into_iter().chain(later).last().expect("a line");
            truth = serde_json::from_str(&line).expect("a line of JSON");
        }
        let number = |field: &str| truth[field].as_f64().expect("a number");
        (Pose::new(number("x"), number("y"), number("yaw")), number("contacts") as u64)
    }

    /// Steps a robot from a pose through some points, and returns where it ends up.
    pub(crate) fn steer(&self, name: &str, mut pose: Pose, points: &[[f64; 2]]) -> Pose {
        for &point in points {
            let aim = pose.inverse() * Point::from(point);
            self.ask(&format!("robot step {name} --turn {}", aim.to_angle().to_degrees()));
            self.ask(&format!("robot step {name} --forward {}", aim.length()));
            pose = self.watch(name).0;
        }
        pose
    }

    /// Teaches `teacher` the first metres out of the lab, as the route `lab-to-door`.
    pub(crate) fn teach_short_route(&self) {
        self.ask("teach start teacher");
        self.ask("robot step teacher --forward 2");
        self.ask("teach save teacher --from lab --to door");
    }
}
