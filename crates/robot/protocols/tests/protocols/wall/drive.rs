//! A pilot, its drivers, their links and their devices, in lock-step.

use std::collections::BTreeSet;
use std::time::Duration;

use behaviours::{Pilot, Settings};
use cicerone_protocols::{Action, Aged, Output, Part, Protocol, Reading, Timing};
use geometry::Twist;
use model::{Body, Camera, Gaze, Odometry, Order, Readings, Scan};

use super::devices::{Device, Messages, TICKS_A_SECOND, World};
use super::link::{Clock, Delay, Queue};
use crate::bench::RADIUS_M;

const SPEED: f64 = 0.5;
/// The wheels brake no harder than the robot's file promises.
const ACCELERATION: f64 = 0.5;
const SECONDS: u32 = 45;
/// As the agent opens a link again that is silent, or only late.
const SILENCE_S: f64 = 8.0;
const LATENESS_S: f64 = 20.0;

enum Message {
    Bytes(Vec<u8>),
    Ping(u32),
}

/// A driver and its device.
pub(super) struct Line {
    protocol: Box<dyn Protocol>,
    device: Box<dyn Device>,
    delay: Delay,
    outward: Queue<Message>,
    inward: Queue<Message>,
    reopening_s: [f64; 2],
}

impl Line {
    pub(super) fn new(
        protocol: impl Protocol + 'static,
        device: impl Device + 'static,
        delay: Delay,
    ) -> Self {
        let (outward, inward, reopening_s) = Default::default();
        Self {
            protocol: Box::new(protocol),
            device: Box::new(device),
            delay,
            outward,
            inward,
            reopening_s,
        }
    }

    fn tick(&mut self, now: Duration, wanted: Twist, world: &mut World) -> Vec<Aged> {
        let (now_s, mut out, mut sent) = (world.now_s(), Output::default(), Messages::new());
        if self.reopening_s.iter().any(|due_s| now_s >= *due_s) {
            self.reopening_s = [now_s + SILENCE_S, now_s + LATENESS_S];
            self.inward = Queue::default();
            self.protocol.handle_open(now, &mut out);
        }
        let [outward_s, inward_s] = self.delay.split_s(now_s).map(|delay_s| now_s + delay_s);
        while let Some(message) = self.outward.pop(now_s) {
            match message {
                Message::Bytes(bytes) => self.device.hear(&bytes, world, &mut sent),
                ping => self.inward.push(inward_s, ping),
            }
        }
        self.device.tick(world, &mut sent);
        sent.into_iter().for_each(|bytes| self.inward.push(inward_s, Message::Bytes(bytes)));
        while let Some(message) = self.inward.pop(now_s) {
            match message {
                Message::Bytes(bytes) => self.protocol.handle_bytes(now, &bytes, &mut out),
                Message::Ping(number) => self.protocol.handle_timing(now, Timing::Pong(number)),
            }
        }
        self.protocol.handle_time(now, wanted, &mut out);
        for action in out.actions {
            match action {
                Action::Send(bytes) => self.outward.push(outward_s, Message::Bytes(bytes)),
                Action::Ping(number) => self.outward.push(outward_s, Message::Ping(number)),
                Action::Reopen => self.reopening_s[1] = now_s,
                _ => {}
            }
        }
        out.readings.retain(|aged| !matches!(aged.reading, Reading::Fault(_)));
        for Aged { age, .. } in &out.readings {
            self.reopening_s[0] = now_s + SILENCE_S;
            if age.as_secs_f64() <= 0.5 && self.reopening_s[1] > now_s {
                self.reopening_s[1] = now_s + LATENESS_S;
            }
        }
        out.readings
    }
}

#[derive(Debug)]
pub(super) struct Outcome {
    /// The robot never backs away, so this is also the least.
    pub(super) gap_m: f64,
    pub(super) reasons: BTreeSet<String>,
    pub(super) alert: Option<String>,
}

/// An operator holds the robot at full speed towards the wall, from the first second on.
pub(super) fn drive(mut lines: Vec<Line>, gap_m: f64, clock: Clock, heeds_ages: bool) -> Outcome {
    let has = |part| lines.iter().any(|line| line.protocol.parts().contains(&part));
    let body = Body {
        radius_m: RADIUS_M,
        run_on_s: f64::INFINITY,
        max_speed: SPEED,
        max_turn: 1.0,
        acceleration: ACCELERATION,
        camera: Camera::NONE,
        has_sonar: has(Part::Sonar),
        has_laser: has(Part::Laser),
        has_camera: false,
        marker: None,
        reach: Gaze::AHEAD,
        fisheye: None,
        is_omnidirectional: false,
    };
    let mut pilot = Pilot::new(body, Settings::default());
    let mut world = World { tick: 0, x_m: 0.0, wall_m: gap_m + RADIUS_M, told_speed: 0.0, clock };
    let (mut readings, mut wanted, mut speed, mut reasons) =
        (Readings::default(), Twist::STOP, 0.0, BTreeSet::new());
    let tick_s = f64::from(TICKS_A_SECOND).recip();
    while world.tick < SECONDS * TICKS_A_SECOND && world.gap_m() > 0.0 {
        let now = Duration::from_secs(1) * world.tick / TICKS_A_SECOND;
        for Aged { age, reading } in
            lines.iter_mut().flat_map(|line| line.tick(now, wanted, &mut world))
        {
            let taken = if heeds_ages { now.saturating_sub(age) } else { now };
            match reading {
                Reading::Odometry(pose) => readings.odometry = Some(Odometry { taken, pose }),
                Reading::Sonar(beams) => readings.sonar = Some(Scan { taken, beams }),
                Reading::Laser(scan) => {
                    readings.laser = Some(Scan { taken, beams: scan.beams(RADIUS_M) })
                }
                _ => {}
            }
        }
        // Just before the next scan, when the last is oldest.
        if world.tick % 10 == 9 {
            if world.tick > TICKS_A_SECOND {
                pilot.handle_order(Order::Drive(Twist::new(SPEED, 0.0))).unwrap();
            }
            wanted = pilot.step(&Readings { now, ..std::mem::take(&mut readings) });
            reasons.extend(pilot.report().waiting_for.map(|wait| wait.to_string()));
        }
        speed += (world.told_speed - speed).clamp(-ACCELERATION * tick_s, ACCELERATION * tick_s);
        (world.x_m, world.tick) = (world.x_m + speed * tick_s, world.tick + 1);
    }
    Outcome {
        gap_m: world.gap_m(),
        reasons,
        alert: pilot.pending_alert().map(|alert| alert.message),
    }
}
