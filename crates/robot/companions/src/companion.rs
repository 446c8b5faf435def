//! What every companion does, whatever its body.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use geometry::Grid;
use model::{
    Activity, Alert, AlertKind, BodyKind, Name, Order, Outcome, Plan, PlanProgress, Profile,
    Purpose, Reckoning, Report, Sample, Thrust, Timed,
};

use crate::Settings;
use crate::blimp::Blimp;
use crate::person::Person;
use crate::role::{Output, Role, Situation};
use crate::underwater::Underwater;

/// A sensor is silent after this long, which is more than a velocity log takes between two measurements.
const SILENCE: Duration = Duration::from_secs(3);
/// No alert is raised for one that has not been heard yet, until it has had this long to start.
const STARTING: Duration = Duration::from_secs(20);
/// While the coordinator is away, this many alerts wait on board. Later ones push out the oldest.
const MAX_PENDING: usize = 64;

/// An order that is for ground robots.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("it is {0}, which takes no order but to stop and to go on")]
pub struct Refusal(BodyKind);

/// The pilot of a companion.
pub struct Companion {
    settings: Settings,
    role: Box<dyn Role>,
    situation: Situation,
    first_step: Option<Duration>,
    last_linked: Duration,
    heard: BTreeMap<&'static str, Duration>,
    /// The sensors whose present silence has been reported.
    reported: BTreeSet<&'static str>,
    /// The id and the placement of the latest plan.
    plan: Option<(u64, u64)>,
    outcome: Option<Outcome>,
    /// The outcome is held back until this has been delivered.
    map: Option<Arc<Grid>>,
    behaviour: Option<&'static str>,
    alerts: VecDeque<Alert>,
    raised: u64,
}

impl Companion {
    /// A companion that has sensed nothing, and has no plan.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            role: match settings {
                Settings::Person(settings) => Box::new(Person::new(settings)),
                Settings::Blimp(settings) => Box::new(Blimp::new(settings)),
                Settings::Underwater(settings) => Box::new(Underwater::new(settings)),
            },
            situation: Situation::default(),
            first_step: None,
            last_linked: Duration::ZERO,
            heard: BTreeMap::new(),
            reported: BTreeSet::new(),
            plan: None,
            outcome: None,
            map: None,
            behaviour: None,
            alerts: VecDeque::new(),
            raised: 0,
        }
    }

    /// Takes the samples since the last step, oldest first, and whether the coordinator can be reached.
    pub fn step(&mut self, now: Duration, samples: &[Timed], is_linked: bool) -> Thrust {
        for (taken, sample) in samples {
            self.heard.insert(sample.sensor(), *taken);
            match sample {
                Sample::Battery(level) => self.situation.battery = Some(*level),
                sample => self.role.handle_sample(*taken, sample),
            }
        }
        if is_linked {
            self.last_linked = now;
        }
        self.situation.now = now;
        self.situation.cut_off = now.saturating_sub(self.last_linked);
        self.situation.is_blind = self.silent_sensors().count() > 0;
        self.report_silences();

        let Output { thrust, outcome, map, alert, behaviour } = self.role.step(self.situation);
        self.behaviour = behaviour;
        if outcome.is_some() {
            (self.outcome, self.map) = (outcome, map);
        }
        if let Some((kind, message)) = alert {
            self.raise(kind, message);
        }
        thrust
    }

    /// Takes the plan that it should have. It needs no grant, since it is not on the routes.
    pub fn handle_plan(&mut self, plan: Option<&Plan>) {
        let Some(plan) = plan else { return self.drop_task() };
        let last = self.plan.replace((plan.id, plan.placement));
        if last.is_some_and(|(id, _)| id == plan.id) {
            return;
        }
        if last.is_none_or(|(_, placement)| placement != plan.placement) {
            self.role.handle_placed();
        }
        self.drop_task();
        match &plan.purpose {
            Purpose::Task(task) if task.body() == self.settings.body() => {
                self.outcome = None;
                self.role.handle_task(Some(task.clone()));
            }
            Purpose::Halt | Purpose::Locate => {}
            _ => {
                self.outcome =
                    Some(Outcome::Failed(format!("{} cannot do that", self.settings.body())))
            }
        }
    }

    /// Takes an operator's order. A person has no motors, and so is never stopped.
    pub fn handle_order(&mut self, order: Order) -> Result<(), Refusal> {
        let body = self.settings.body();
        self.situation.is_stopped = match order {
            Order::Stop => body != BodyKind::Person,
            Order::Release => false,
            _ => return Err(Refusal(body)),
        };
        Ok(())
    }

    /// What it says on connecting. `boot` must differ each time that a pilot is made for it.
    pub fn profile(&self, boot: u64, capabilities: BTreeSet<Name>) -> Profile {
        // Only traffic and charging go by these, and neither has to do with a companion.
        let (radius_m, max_speed, endurance_s) = (0.5, 0.5, 3600.0);
        let (body, build) = (self.settings.body(), model::Build::default());
        Profile { boot, radius_m, max_speed, endurance_s, capabilities, marker: None, body, build }
    }

    /// What it has to say about itself.
    pub fn report(&self) -> Report {
        let outcome = self.outcome.clone().filter(|_| self.map.is_none());
        let placement = self.plan.map_or(0, |(_, placement)| placement);
        Report {
            activity: match () {
                () if self.situation.is_stopped => Activity::Stopped,
                () if self.plan.is_some() && outcome.is_none() => Activity::Following,
                () => Activity::Idle,
            },
            waiting_for: self
                .silent_sensors()
                .next()
                .map(|sensor| model::Wait::Other(format!("its {sensor}"))),
            battery: self.situation.battery,
            has_fault: Some(!self.reported.is_empty()),
            plan: self.plan.map(|(id, _)| PlanProgress::in_place(id, outcome)),
            behaviour: self.behaviour.map(str::to_owned),
            reckoning: Some(Reckoning { placement, ..self.role.reckoning() }),
            ..Report::default()
        }
    }

    /// The oldest alert that the coordinator does not have yet.
    pub fn pending_alert(&self) -> Option<Alert> {
        self.alerts.front().cloned()
    }

    /// The coordinator has the alert with this key.
    pub fn handle_alert_delivered(&mut self, key: (u64, u64)) {
        self.alerts.retain(|alert| alert.key != key);
    }

    /// A survey's map that the coordinator does not have yet, with the id of its plan.
    pub fn pending_map(&self) -> Option<(u64, Arc<Grid>)> {
        Some((self.plan?.0, self.map.clone()?))
    }

    /// The coordinator has the map of this plan, or has refused it for a reason.
    pub fn handle_map_delivered(&mut self, plan: u64, result: Result<(), String>) {
        if self.pending_map().is_some_and(|(id, _)| id == plan) {
            self.map = None;
            if let Err(reason) = result {
                self.outcome = Some(Outcome::Failed(format!("its map was refused: {reason}")));
            }
        }
    }

    fn drop_task(&mut self) {
        self.role.handle_task(None);
        (self.outcome, self.map) = (Some(Outcome::Done), None);
    }

    fn silent_sensors(&self) -> impl Iterator<Item = &'static str> {
        let is_silent = |sensor: &&str| {
            self.heard.get(sensor).is_none_or(|heard| self.situation.now >= *heard + SILENCE)
        };
        self.settings.sensors().iter().copied().filter(is_silent)
    }

    fn report_silences(&mut self) {
        let now = self.situation.now;
        let is_starting = now < *self.first_step.get_or_insert(now) + STARTING;
        let silent =
            self.silent_sensors().filter(|sensor| !is_starting || self.heard.contains_key(sensor));
        let silent = BTreeSet::from_iter(silent);
        for sensor in &silent - &self.reported {
            self.raise(AlertKind::Device, format!("it waits for its {sensor}"));
        }
        self.reported = silent;
    }

    fn raise(&mut self, kind: AlertKind, message: String) {
        self.raised += 1;
        self.alerts.drain(..(self.alerts.len() + 1).saturating_sub(MAX_PENDING));
        let key = (self.plan.map_or(0, |(id, _)| id), self.raised);
        self.alerts.push_back(Alert {
            key,
            kind,
            message,
            position: None,
            seen: None,
            taught: None,
        });
    }
}
