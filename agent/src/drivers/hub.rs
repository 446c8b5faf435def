//! Where drivers leave their newest readings, and pick up the newest command.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use std::time::{Duration, Instant};

use behaviours::Sensor;
use geometry::Twist;
use model::{Body, Frame, Gaze, Lens, Manoeuvre, Odometry, Outline, Sample, Scan, Thrust, Timed};
use protocols::{Aged, Reading};
use tokio_util::sync::CancellationToken;

use super::Calls;
use super::base_state::BaseState;
use super::handover::Handover;
use crate::{
    Actions, Base, BaseReadings, Camera, Clock, Devices, Health, LensSource, RangeScanner, Rig,
};

const STEP: Duration = Duration::from_millis(100);
/// A control loop that has given no command for this long has stalled, and the wheels stop.
const COMMAND_LIFE: Duration = Duration::from_millis(300);
/// The most samples that wait for a stalled control loop: most of a minute's. Any more are dropped.
const MAX_SAMPLES: usize = 10_000;
/// A scan with no echo is of an open hall, unless something was this near just before, and so cannot be out of reach.
const COVERING_M: f64 = 0.4;
/// A companion steers by no sample that is older. It is too slow to come to harm in less.
pub(super) const MAX_SAMPLE_AGE: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(super) struct Hub {
    epoch: Instant,
    camera_latency: Duration,
    radius_m: f64,
    outline: Option<Outline>,
    pub(super) calls: Calls,
    state: Arc<Mutex<State>>,
    pub(super) health: Health,
    pub(super) closing: CancellationToken,
}

#[derive(Default)]
struct State {
    base: BaseState,
    handover: Handover,
    frame: Option<Frame>,
    lens: Option<Lens>,
    ceiling: Option<Frame>,
    /// Where the camera should point, and since when it has.
    gaze: Gaze,
    steady_since: Option<Duration>,
    sonar: Option<Scan>,
    laser: Option<Scan>,
    /// In the laser's last scan that had any.
    nearest_echo_m: Option<f64>,
    command: (Duration, Twist),
    /// When the control loop last asked that the base be sent nothing.
    withheld: Option<Duration>,
    /// A companion's samples that the control loop has not yet taken.
    samples: Vec<Timed>,
    thrust: Option<(Duration, Thrust)>,
}

impl Hub {
    /// A ground robot's devices, with the base that the workers drive.
    pub(super) fn into_devices(self, body: Body, base: impl Base + 'static) -> Devices {
        let scanner = |take| Box::new(Scanner { hub: self.clone(), take }) as Box<dyn RangeScanner>;
        Devices {
            body,
            outline: self.outline.clone(),
            actions: Actions::default(),
            calls: self.calls.clone(),
            lens_source: LensSource::Angle,
            clock: Box::new(self.pacer()),
            base: Box::new(base),
            camera: Box::new(self.clone()),
            fisheye: body.fisheye.map(|_| Box::new(Upward(self.clone())) as _),
            sonar: body.has_sonar.then(|| scanner(|state| state.sonar.take())),
            laser: body.has_laser.then(|| scanner(|state| state.laser.take())),
            health: self.health,
        }
    }

    /// The control loop's clock, which for a companion also gives the samples and takes the thrust.
    pub(super) fn pacer(&self) -> impl Clock + Rig + use<> {
        Pacer { hub: self.clone(), due: Duration::ZERO }
    }

    /// Notes that the camera has no head to move it, so that every picture is steady.
    pub(super) fn fix_camera(&self) {
        self.lock().steady_since = Some(Duration::ZERO);
    }

    pub(super) fn expect_battery(&self) {
        self.lock().base.expect_battery();
    }

    pub(super) fn read_base(&self) -> BaseReadings {
        let mut state = self.lock();
        BaseReadings { manoeuvre_end: state.handover.take_end(), ..state.base.read(self.now()) }
    }

    pub(super) fn hand_over(&self, manoeuvre: Option<Manoeuvre>) {
        self.lock().handover.want(manoeuvre);
    }

    /// What the base should be doing by itself. That lapses as a command does.
    pub(super) fn manoeuvre(&self, now: Duration) -> Option<(u64, Manoeuvre)> {
        let state = self.lock();
        state.handover.wanted().filter(|_| now.saturating_sub(state.command.0) <= COMMAND_LIFE)
    }

    pub(super) fn end_manoeuvre(&self, number: u64, end: Result<(), String>) {
        self.lock().handover.set_end(number, end);
    }

    pub(super) fn drive(&self, twist: Twist) {
        let mut state = self.lock();
        (state.command, state.withheld) = ((self.now(), twist), None);
    }

    pub(super) fn withhold_commands(&self) {
        self.lock().withheld = Some(self.now());
    }

    pub(super) fn new(radius_m: f64, outline: Option<Outline>, camera_latency: Duration) -> Self {
        let (calls, state, health, closing) = Default::default();
        Self {
            epoch: Instant::now(),
            camera_latency,
            radius_m,
            outline,
            calls,
            state,
            health,
            closing,
        }
    }

    /// In whole microseconds, as a recording keeps it.
    pub(super) fn now(&self) -> Duration {
        in_microseconds(self.epoch.elapsed())
    }

    /// What the wheels should do.
    pub(super) fn wanted(&self, now: Duration) -> Twist {
        let (given, twist) = self.lock().command;
        if twist.is_finite() && now.saturating_sub(given) <= COMMAND_LIFE {
            twist
        } else {
            Twist::STOP
        }
    }

    /// Whether the base is to be sent nothing. That lapses as a command does.
    pub(super) fn is_withholding(&self, now: Duration) -> bool {
        self.lock().withheld.is_some_and(|asked| now.saturating_sub(asked) <= COMMAND_LIFE)
    }

    /// What a companion's motors should give, unless its control loop has stalled.
    pub(super) fn thrust(&self, now: Duration) -> Option<Thrust> {
        let (given, thrust) = self.lock().thrust?;
        (thrust.is_sound() && now.saturating_sub(given) <= COMMAND_LIFE).then_some(thrust)
    }

    /// Where the camera should point.
    pub(super) fn gaze(&self) -> Gaze {
        self.lock().gaze
    }

    /// Returns whether the reading has come in time.
    pub(super) fn take(&self, driver: &str, now: Duration, Aged { age, reading }: Aged) -> bool {
        let (latency, max_age) = match reading {
            Reading::Picture { is_stamped: true, .. } => (Duration::ZERO, Sensor::Camera.max_age()),
            Reading::Picture { .. } | Reading::Ceiling(_) => {
                (self.camera_latency, Sensor::Camera.max_age())
            }
            Reading::Sonar(_) => (Duration::ZERO, Sensor::Sonar.max_age()),
            Reading::Laser(_) => (Duration::ZERO, Sensor::Laser.max_age()),
            Reading::Sample(_) => (Duration::ZERO, MAX_SAMPLE_AGE),
            _ => (Duration::ZERO, Sensor::Base.max_age()),
        };
        let (age, is_in_time) = (age + latency, age + latency <= max_age);
        match self.store(now, in_microseconds(now.saturating_sub(age)), reading) {
            Ok(None) => {}
            Ok(Some(sensor)) => {
                self.health.count(sensor);
                // Contacts and battery come with odometry, whose lateness is reported already.
                if !is_in_time && !matches!(sensor, "contacts" | "battery") {
                    self.health.complain_of_age(driver, sensor, age);
                }
            }
            Err(fault) => self.health.complain(driver, &fault),
        }
        is_in_time
    }

    /// Returns the sensor that it counts for.
    fn store(
        &self,
        now: Duration,
        taken: Duration,
        reading: Reading,
    ) -> Result<Option<&'static str>, String> {
        let mut state = self.lock();
        let sensor = match reading {
            Reading::Odometry(pose) => {
                state.base.set_odometry(Odometry { taken, pose });
                "odometry"
            }
            Reading::Contacts { bumper, cliff } => {
                state.base.set_contacts(bumper, cliff);
                "contacts"
            }
            Reading::Battery { level, is_charging } => {
                state.base.set_battery(taken, level, is_charging);
                "battery"
            }
            Reading::Sonar(beams) => {
                state.sonar = Some(Scan { taken, beams });
                "sonar"
            }
            Reading::Laser(scan) => {
                let beams = match &self.outline {
                    Some(outline) => scan.beams_around(outline),
                    None => scan.beams(self.radius_m),
                };
                if let Some(nearest_m) = beams.iter().map(|beam| beam.range_m).reduce(f64::min) {
                    state.nearest_echo_m = Some(nearest_m);
                } else if !scan.has_rays()
                    || state.nearest_echo_m.is_some_and(|last_m| last_m < COVERING_M)
                {
                    return Err(
                        "no beam of the laser measures anything; it may be covered".to_owned()
                    );
                }
                state.laser = Some(Scan { taken, beams });
                "laser"
            }
            Reading::Picture { picture, colours, .. } => {
                let gaze = state.steady_since.filter(|since| *since <= taken).map(|_| state.gaze);
                state.frame = Some(Frame {
                    taken,
                    picture: picture.into(),
                    colours: colours.map(Arc::new),
                    gaze,
                });
                "camera"
            }
            Reading::Lens(lens) => {
                state.lens = Some(lens);
                return Ok(None);
            }
            Reading::Gaze(gaze) => {
                state.steady_since =
                    (gaze == Some(state.gaze)).then(|| state.steady_since.unwrap_or(taken));
                "head"
            }
            Reading::Ceiling(picture) => {
                state.ceiling = Some(Frame::grey(taken, picture));
                "fisheye"
            }
            Reading::Sample(sample) => {
                let sensor = sample.sensor();
                // A track is summed from these by their own times, and needs them all.
                let is_of_use =
                    matches!(sample, Sample::Inertial(_)) || now - taken <= MAX_SAMPLE_AGE;
                if is_of_use && state.samples.len() < MAX_SAMPLES {
                    state.samples.push((now, sample));
                }
                sensor
            }
            Reading::Fault(what) => return Err(what),
        };
        Ok(Some(sensor))
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn in_microseconds(time: Duration) -> Duration {
    Duration::from_micros(time.as_micros() as u64)
}

impl Camera for Hub {
    fn frame(&mut self) -> Option<Frame> {
        self.lock().frame.take()
    }

    fn lens(&mut self) -> Option<Lens> {
        self.lock().lens.take()
    }

    fn point(&mut self, gaze: Gaze) {
        let mut state = self.lock();
        if std::mem::replace(&mut state.gaze, gaze) != gaze {
            state.steady_since = None;
        }
    }
}

struct Upward(Hub);

impl Camera for Upward {
    fn frame(&mut self) -> Option<Frame> {
        self.0.lock().ceiling.take()
    }
}

struct Scanner {
    hub: Hub,
    take: fn(&mut State) -> Option<Scan>,
}

impl RangeScanner for Scanner {
    fn scan(&mut self) -> Option<Scan> {
        (self.take)(&mut self.hub.lock())
    }
}

struct Pacer {
    hub: Hub,
    due: Duration,
}

impl Clock for Pacer {
    /// Steps that were missed are not made up.
    fn tick(&mut self) -> Duration {
        self.due = (self.due + STEP).max(self.hub.now());
        std::thread::sleep(self.due.saturating_sub(self.hub.now()));
        self.hub.now()
    }
}

impl Rig for Pacer {
    fn sense(&mut self) -> (Duration, Vec<Timed>) {
        (self.tick(), std::mem::take(&mut self.hub.lock().samples))
    }

    fn push(&mut self, thrust: Thrust) {
        self.hub.lock().thrust = Some((self.hub.now(), thrust));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hub() -> Hub {
        Hub::new(0.2, None, Duration::ZERO)
    }

    #[test]
    fn a_stalled_loop_and_a_wild_command_both_stop_the_wheels() {
        let (hub, ahead) = (hub(), Twist::new(0.3, 0.0));
        hub.drive(ahead);
        let given = hub.lock().command.0;
        assert_eq!([2, 4].map(|steps| hub.wanted(given + steps * STEP)), [ahead, Twist::STOP]);
        hub.drive(Twist::new(f64::NAN, 0.0));
        assert_eq!(hub.wanted(given), Twist::STOP);
    }
}
