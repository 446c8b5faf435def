//! An indoor blimp, after González, Burgard, Sanz and Fernández, "Developing a low-cost autonomous indoor
//! blimp" (2009). It has a sonar that looks down and one that looks ahead, and nothing else to go by.

mod control;
mod ranger;

use std::time::Duration;

use model::{AlertKind, Outcome, Reckoning, Sample, Task, Thrust};

pub use self::control::Controller;
use self::control::{Altitude, WALL};
use self::ranger::{Range, Ranger};
use crate::BlimpSettings;
use crate::role::{Output, Role, Situation};

/// It lands below this charge, and after this long without the coordinator, which is more than a standby takes.
const RESERVE: f64 = 0.15;
const CUT_OFF: Duration = Duration::from_secs(15);
/// The forward command with no wall in sight, for about 0.3 m/s.
const CRUISING: f64 = 0.45;
/// The blimp brakes hard when it could not stop in time at `BRAKING` m/s², a quarter of what the simulated motor gives.
/// Below `CREEPING` m/s, the fuzzy rules do the braking.
const BRAKING: f64 = 0.02;
const CREEPING: f64 = 0.1;
/// The vertical command with no floor in sight.
const SINKING: f64 = -0.4;
/// It has landed below this height. It aims below the floor, so as to get there against a draught.
const LANDED_M: f64 = 0.08;
const LANDING_AIM_M: f64 = -0.05;
/// Above this with its motors off, a gust has lifted it, or its agent has restarted.
const ADRIFT_M: f64 = 0.5;
/// A height and a distance are reached when it has stayed this near for this long.
const AT_HEIGHT_M: f64 = 0.1;
const AT_WALL_M: f64 = 0.3;
const SETTLING_S: f64 = 2.0;
/// The time limits for a change of height, for a cruise, and for flying with no echo from the floor.
const CLIMBING_S: f64 = 60.0;
const CRUISING_S: f64 = 600.0;
const NO_FLOOR_S: f64 = 3.0;
/// On the floor, a task waits this long for the gondola, which may just have been switched on.
const NO_RADIO_S: f64 = 10.0;

pub(crate) struct Blimp {
    altitude: Altitude,
    below: Ranger,
    ahead: Ranger,
    now_s: f64,
    floor_seen_s: f64,
    flight: Flight,
    /// How near it lets a wall come.
    stand_off_m: f64,
    active: Option<ActiveTask>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Flight {
    Grounded,
    At { height_m: f64 },
    Landing,
}

/// A task, and how far it has come.
struct ActiveTask {
    task: Task,
    elapsed_s: f64,
    /// For how long it has been where the task wants it. After [`SETTLING_S`], straying no longer counts.
    there_s: f64,
}

impl Blimp {
    pub(crate) fn new(settings: BlimpSettings) -> Self {
        Self {
            altitude: Altitude::new(settings.controller),
            below: Ranger::default(),
            ahead: Ranger::default(),
            now_s: 0.0,
            floor_seen_s: 0.0,
            flight: Flight::Grounded,
            stand_off_m: Task::USUAL_STAND_OFF_M,
            active: None,
        }
    }

    /// Why it must not be in the air, and the kind of alert that this is worth.
    fn danger(&self, situation: Situation) -> Option<(&'static str, Option<AlertKind>)> {
        let is_flying = self.flight != Flight::Grounded;
        Some(match () {
            () if situation.is_stopped => ("it was stopped", None),
            () if situation.battery.is_some_and(|level| level < RESERVE) => {
                ("its battery is low", Some(AlertKind::Battery))
            }
            () if situation.cut_off >= CUT_OFF => {
                ("it lost its link to the coordinator", Some(AlertKind::Device))
            }
            () if situation.is_blind => ("it has no radio link to its gondola", None),
            () if is_flying && self.now_s - self.floor_seen_s > NO_FLOOR_S => {
                ("its sonar finds no floor", Some(AlertKind::Device))
            }
            () => return None,
        })
    }

    /// Sets the flight that the task wants, and says how that has ended, once it has.
    fn pursue(&mut self, step_s: f64) -> Option<Outcome> {
        let (below, ahead) = (self.below.range(self.now_s), self.ahead.range(self.now_s));
        let active = self.active.as_mut()?;
        let is_near = |range: Option<Range>, wanted_m: f64, within_m| {
            range.is_some_and(|range| (range.metres - wanted_m).abs() < within_m)
        };
        let (is_there, limit_s, failure) = match active.task {
            Task::TakeOff(height_m) | Task::Hover { height_m, .. } => {
                self.flight = Flight::At { height_m };
                (is_near(below, height_m, AT_HEIGHT_M), CLIMBING_S, "it cannot reach that height")
            }
            Task::Cruise(short_m) => {
                if !matches!(self.flight, Flight::At { .. }) {
                    self.flight = Flight::At { height_m: Task::USUAL_HEIGHT_M };
                }
                self.stand_off_m = short_m;
                (is_near(ahead, short_m, AT_WALL_M), CRUISING_S, "it has come to no wall")
            }
            Task::Land | Task::Survey(_) => {
                if self.flight != Flight::Grounded {
                    self.flight = Flight::Landing;
                }
                (self.flight == Flight::Grounded, CLIMBING_S, "it cannot get down")
            }
        };
        active.elapsed_s += step_s;
        active.there_s =
            if is_there || active.there_s >= SETTLING_S { active.there_s + step_s } else { 0.0 };
        let staying_s = if let Task::Hover { seconds, .. } = active.task { seconds } else { 0.0 };
        if active.there_s == 0.0 && active.elapsed_s > limit_s {
            self.flight = Flight::Landing;
            return Some(Outcome::Failed(failure.to_owned()));
        }
        (active.there_s >= SETTLING_S + staying_s).then_some(Outcome::Done)
    }

    fn thrust(&mut self, step_s: f64) -> Thrust {
        let (below, ahead) = (self.below.range(self.now_s), self.ahead.range(self.now_s));
        self.flight = match (self.flight, below.map(|below| below.metres)) {
            (Flight::Landing, Some(..LANDED_M)) => Flight::Grounded,
            (Flight::Grounded, Some(ADRIFT_M..)) => Flight::Landing,
            (flight, _) => flight,
        };
        let wanted_m = match self.flight {
            Flight::Grounded => return Thrust::default(),
            Flight::At { height_m } => height_m,
            Flight::Landing => LANDING_AIM_M,
        };
        // Only a cruise may bring it nearer to a wall, and not along the floor.
        let is_clear = below.is_some_and(|below| below.metres > wanted_m / 2.0);
        let most = if self.is_cruising() && is_clear { CRUISING } else { 0.0 };
        let forward = ahead.map_or(most, |Range { metres, rate }| {
            let (command, spare_m) =
                (WALL.command(metres - self.stand_off_m, -rate), metres - self.stand_off_m);
            match () {
                // Far from the wall, the rules do no more than coast, however fast a gust has made it.
                () if rate < -CREEPING && rate * rate > 2.0 * BRAKING * spare_m => -1.0,
                // Near it, it takes all its thrust to hold its place against a draught.
                () if most > 0.0 && spare_m < 1.0 => command,
                () => command.min(most),
            }
        });
        let up = below.map_or(SINKING, |below| self.altitude.command(wanted_m, below, step_s));
        Thrust { forward, left_turn: 0.0, up }
    }

    fn is_cruising(&self) -> bool {
        self.active.as_ref().is_some_and(|active| matches!(active.task, Task::Cruise(_)))
    }
}

impl Role for Blimp {
    fn handle_sample(&mut self, taken: Duration, sample: &Sample) {
        let Sample::Gondola(ranges) = sample else { return };
        for (ranger, echo_m) in
            [(&mut self.below, ranges.below_m), (&mut self.ahead, ranges.ahead_m)]
        {
            echo_m.into_iter().for_each(|echo_m| ranger.handle_echo(taken.as_secs_f64(), echo_m));
        }
    }

    fn handle_task(&mut self, task: Option<Task>) {
        self.active = task.map(|task| ActiveTask { task, elapsed_s: 0.0, there_s: 0.0 });
    }

    fn step(&mut self, situation: Situation) -> Output {
        let now_s = situation.now.as_secs_f64();
        let step_s = (now_s - std::mem::replace(&mut self.now_s, now_s)).min(1.0);
        if self.below.range(now_s).is_some() || self.flight == Flight::Grounded {
            self.floor_seen_s = now_s;
        }
        let mut output = Output::default();
        let is_to_land = self.active.as_ref().is_some_and(|active| active.task == Task::Land);
        match self.danger(situation).filter(|_| !is_to_land) {
            Some((why, kind)) if matches!(self.flight, Flight::At { .. }) => {
                self.flight = Flight::Landing;
                let message = format!("it is landing, because {why}");
                output.outcome = self.active.as_ref().map(|_| Outcome::Failed(message.clone()));
                output.alert = kind.map(|kind| (kind, message));
            }
            Some((why, _)) => {
                let patience_s = if situation.is_blind { NO_RADIO_S } else { 0.0 };
                output.outcome = self.active.as_mut().and_then(|active| {
                    active.elapsed_s += step_s;
                    (active.elapsed_s >= patience_s)
                        .then(|| Outcome::Failed(format!("it cannot fly, because {why}")))
                });
            }
            None => output.outcome = self.pursue(step_s),
        }
        self.active.take_if(|_| output.outcome.is_some());
        output.thrust = self.thrust(step_s);
        output.behaviour = Some(match self.flight {
            Flight::Grounded => "on the floor",
            Flight::Landing => "landing",
            Flight::At { .. } if self.is_cruising() => "cruising",
            Flight::At { .. } => "holding its height",
        });
        output
    }

    fn reckoning(&self) -> Reckoning {
        let [height_m, ahead_m] =
            [&self.below, &self.ahead].map(|ranger| Some(ranger.range(self.now_s)?.metres));
        Reckoning { height_m, ahead_m, ..Reckoning::default() }
    }
}
