//! A scenario's events and changes of light, played at their moments.

use model::Name;
use rand::{RngExt, SeedableRng};
use sim::{Event, Scene, Simulation};

use crate::fleet::SimulatedRobot;
use crate::teaching::Track;
use crate::{Random, Scenario, ScenarioError};

/// Each takes whether the fault begins, or ends.
const FAULTS: [fn(bool) -> Event; 4] =
    [Event::LinkDown, Event::MemoryDown, Event::CameraFrozen, Event::RangingSilent];
const LONGEST_FAULT_S: f64 = 40.0;

struct Cue {
    after_s: f64,
    after_m: f64,
    robot: Option<Name>,
    floor: Option<Name>,
    event: Event,
}

pub(crate) struct Script {
    pending: Vec<Cue>,
    /// The events that have happened, in order.
    pub(crate) played: Vec<Event>,
    light: [f64; 2],
    light_every_s: f64,
    next_light_s: f64,
    fault_every_s: Option<f64>,
    last_fault_s: f64,
    random: Random,
}

impl Script {
    pub(crate) fn new(
        scenario: &Scenario,
        scene: &Scene,
        taught: &[Track],
        random: &mut Random,
    ) -> Result<Self, ScenarioError> {
        let mut pending = Vec::new();
        for cue in &scenario.events {
            let floor = cue.floor.as_ref().map_or(Ok(scene), |floor| scene.on(floor))?;
            let event = cue.then.clone().place(|spot| spot.choose(floor, taught, random))?;
            event.check().and(scene.check_event(&event))?;
            pending.push(Cue {
                after_s: cue.after_s,
                after_m: cue.after_m,
                robot: cue.robot.clone(),
                floor: cue.floor.clone(),
                event,
            });
        }
        let light_every_s = scenario.light_every_s.unwrap_or(f64::INFINITY);
        Ok(Self {
            pending,
            played: Vec::new(),
            light: scenario.light,
            light_every_s,
            next_light_s: 0.0,
            fault_every_s: scenario.fault_every_s,
            last_fault_s: 0.0,
            random: Random::from_rng(random),
        })
    }

    /// Makes happen whatever is due.
    pub(crate) fn play(&mut self, simulation: &mut Simulation, members: &[SimulatedRobot]) {
        let Some(first) = members.first() else { return };
        let now_s = simulation.now().as_secs_f64();
        if now_s >= self.next_light_s {
            self.next_light_s = now_s + self.light_every_s;
            simulation.apply(&Event::Light(self.draw_light()), first.index);
        }
        if self.fault_every_s.is_some_and(|period_s| now_s >= self.last_fault_s + period_s) {
            self.plan_fault(now_s, members);
        }
        self.pending.retain(|cue| {
            let robot = members
                .iter()
                .find(|member| Some(&member.name) == cue.robot.as_ref())
                .unwrap_or(first)
                .index;
            let is_due = now_s >= cue.after_s && simulation.judge().driven_m(robot) >= cue.after_m;
            if is_due {
                let floor = cue.floor.as_ref().unwrap_or(simulation.judge().floor(robot)).clone();
                simulation.apply_on(&floor, &cue.event, robot);
                self.played.push(cue.event.clone());
            }
            !is_due
        });
    }

    /// A level within the scenario's range.
    pub(crate) fn draw_light(&mut self) -> f64 {
        self.random.random_range(self.light[0]..=self.light[1])
    }

    fn plan_fault(&mut self, now_s: f64, members: &[SimulatedRobot]) {
        self.last_fault_s = now_s;
        let robot = &members[self.random.random_range(0..members.len())].name;
        let fault = FAULTS[self.random.random_range(0..FAULTS.len())];
        let ends_s = now_s + self.random.random_range(0.5..LONGEST_FAULT_S);
        self.pending.extend([(now_s, true), (ends_s, false)].map(|(after_s, begins)| Cue {
            after_s,
            after_m: 0.0,
            robot: Some(robot.clone()),
            floor: None,
            event: fault(begins),
        }));
    }
}
