//! A robot is driven at a wall, while a sensor of a networked driver is up to five seconds late.

mod devices;
mod drive;
mod link;

use std::cell::Cell;

use cicerone_protocols::{arduino, create2, hokuyo, pioneer, rosbridge, rplidar, srv1, x80};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use self::devices::{Ros, Server};
use self::drive::{Line, Outcome, drive};
use self::link::{Clock, Delay, Onset};
use crate::bench;

/// A drive takes long, so each rig gets one for this many of proptest's cases, which `PROPTEST_CASES` sets.
const CASES_A_DRIVE: u32 = 10;
/// A robot that has nothing to fear ends this close to the wall.
const ARRIVED_M: f64 = 0.25;

/// The device that is late. One that lacks wheels or ranges has a prompt partner.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Rig {
    /// Without late topics, the whole connection is late.
    Ros {
        server: Server,
        has_laser: bool,
        late_topics: &'static [&'static str],
    },
    /// Whether it answers the requests that time its link.
    Pioneer {
        answers: bool,
    },
    X80 {
        answers: bool,
    },
    Hokuyo {
        answers: bool,
    },
    Create2,
    Arduino,
    Srv1,
    Rplidar,
}

fn table<T: serde::de::DeserializeOwned>(keys: &str) -> T {
    toml::from_str(&format!("port = 'tcp://bridge:1'\n{keys}")).unwrap()
}

impl Rig {
    fn ros(server: Server) -> Vec<Self> {
        let lates: &[&[&str]] = match server {
            Server::Unstamped => &[&[]],
            _ => &[&[], &["/odom"], &["/scan", "/sonar"], &["/odom", "/scan", "/sonar"]],
        };
        let both = |late_topics| {
            [true, false].map(|has_laser| Self::Ros { server, has_laser, late_topics })
        };
        lates.iter().copied().flat_map(both).collect()
    }

    fn all() -> Vec<Self> {
        let servers =
            [Server::WithRosapi, Server::WithAnotherClock, Server::Minimal, Server::Unstamped];
        let probed =
            |answers| [Self::Pioneer { answers }, Self::X80 { answers }, Self::Hokuyo { answers }];
        (servers.into_iter().flat_map(Self::ros))
            .chain([true, false].into_iter().flat_map(probed))
            .chain([Self::Create2, Self::Arduino, Self::Srv1, Self::Rplidar])
            .collect()
    }

    fn line(self, delay: Delay) -> Line {
        match self {
            Self::Ros { server, has_laser, late_topics } => {
                let sensor = match has_laser {
                    true => "laser.topic = '/scan'",
                    false => "ranges = [{ topic = '/sonar', mount.forward_m = 0.2 }]",
                };
                let keys = format!(
                    "url = ''\n{sensor}\nbase = {{ velocity = '/v', stamped = false, odometry = '/odom' }}"
                );
                let robot = Ros {
                    server,
                    late_topics: (late_topics, delay),
                    subscribed: Default::default(),
                };
                let delay = if late_topics.is_empty() { delay } else { Delay::NONE };
                Line::new(rosbridge::Rosbridge::new(toml::from_str(&keys).unwrap()), robot, delay)
            }
            Self::Pioneer { answers } => Line::new(
                pioneer::Pioneer::new(table("")),
                devices::Pioneer { answers, ..Default::default() },
                delay,
            ),
            Self::X80 { answers } => {
                let keys = "wheel_radius_m = 0.0855\ntrack_m = 0.287\ncounts_per_turn = 756\nsonars = [{ forward_m = 0.2 }]";
                Line::new(
                    x80::X80::new(table(keys)),
                    devices::X80 { answers, is_streaming: false },
                    delay,
                )
            }
            Self::Hokuyo { answers } => Line::new(
                hokuyo::Hokuyo::new(table("baud = 115200")),
                devices::Hokuyo { answers, streaming: None },
                delay,
            ),
            Self::Create2 => {
                Line::new(create2::Create2::new(table("")), devices::Create2::default(), delay)
            }
            Self::Arduino => {
                let keys = "wheel_radius_m = 0.05\ntrack_m = 0.3\ncounts_per_turn = 3436";
                Line::new(arduino::Arduino::new(table(keys)), devices::Arduino, delay)
            }
            Self::Srv1 => {
                let keys = "track_m = 0.1\nfull_speed = 0.4\nsonars = [{ forward_m = 0.2 }]";
                Line::new(srv1::Srv1::new(table(keys)), devices::Srv1(bench::srv1_picture()), delay)
            }
            Self::Rplidar => {
                Line::new(rplidar::Rplidar::new(table("")), devices::Rplidar::default(), delay)
            }
        }
    }

    fn drive(self, delay: Delay, gap_m: f64, clock: Clock, heeds_ages: bool) -> Outcome {
        let partner = match self {
            Self::Hokuyo { .. } | Self::Rplidar => Some(Self::Arduino),
            Self::Create2 | Self::Arduino => Some(Self::Hokuyo { answers: true }),
            _ => None,
        };
        let lines = [self.line(delay)].into_iter().chain(partner.map(|it| it.line(Delay::NONE)));
        drive(lines.collect(), gap_m, clock, heeds_ages)
    }
}

fn onsets() -> impl Strategy<Value = Onset> {
    prop_oneof![
        select(&[0.0, 0.5, 1.0][..]).prop_map(|outward| Onset::Always { outward }),
        (0.0..12.0).prop_map(|at_s| Onset::Sudden { at_s }),
        (-1.0..12.0, 0.05..1.0).prop_map(|(from_s, rate)| Onset::Growing { from_s, rate }),
    ]
}

/// Half are below a second, where a robot still drives and has the least to spare.
fn delays() -> impl Strategy<Value = Delay> {
    (prop_oneof![0.0..1.0, 1.0..=5.0], onsets())
        .prop_map(|(seconds, onset)| Delay { seconds, onset })
}

fn clocks() -> impl Strategy<Value = Clock> {
    let steps_s = prop_oneof![Just(0.0), -6.0..6.0, -4e3..4e3];
    (prop_oneof![5e3..1e4, 1e9..1.8e9], -0.001..0.001, 0.0..12.0, steps_s).prop_map(
        |(offset_s, drift, step_at_s, step_s)| Clock { offset_s, drift, step_at_s, step_s },
    )
}

fn drives() -> u32 {
    Config::default().cases / CASES_A_DRIVE
}

fn runner(cases: u32) -> TestRunner {
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
}

fn never_touches(rigs: Vec<Rig>, delays: impl Strategy<Value = Delay>) {
    for rig in rigs {
        let least_m = Cell::new(f64::INFINITY);
        let result =
            runner(drives()).run(&(&delays, 0.2..6.0, clocks()), |(delay, gap_m, clock)| {
                let outcome = rig.drive(delay, gap_m, clock, true);
                least_m.set(least_m.get().min(outcome.gap_m));
                prop_assert!(outcome.gap_m > 0.0, "{outcome:?}");
                Ok(())
            });
        result.unwrap_or_else(|failure| panic!("{rig:?}: {failure}"));
        println!("{:.3} m at the least in {} drives: {rig:?}", least_m.get(), drives());
    }
}

#[test]
fn a_ros_robot_that_tells_its_time_never_touches() {
    never_touches(Rig::ros(Server::WithRosapi), delays());
}

#[test]
fn a_ros_robot_that_does_not_tell_its_time_never_touches() {
    let servers = [Server::Minimal, Server::WithAnotherClock, Server::Unstamped];
    never_touches(servers.into_iter().flat_map(Rig::ros).collect(), delays());
}

#[test]
fn a_base_on_a_network_never_touches() {
    let [pioneer, x80] = [Rig::Pioneer { answers: true }, Rig::X80 { answers: true }];
    never_touches(vec![pioneer, x80, Rig::Create2, Rig::Arduino, Rig::Srv1], delays());
}

/// Such a base gives no sign of a delay that creeps up while it drives.
#[test]
fn a_base_that_answers_no_request_never_touches_unless_the_delay_creeps_up() {
    let abrupt = delays().prop_filter("creeping", |it| !matches!(it.onset, Onset::Growing { .. }));
    never_touches(vec![Rig::Pioneer { answers: false }, Rig::X80 { answers: false }], abrupt);
}

#[test]
fn a_robot_with_a_laser_on_a_network_never_touches() {
    never_touches(
        vec![Rig::Hokuyo { answers: true }, Rig::Hokuyo { answers: false }, Rig::Rplidar],
        delays(),
    );
}

#[test]
fn a_healthy_robot_reaches_the_wall_whatever_its_clock_does() {
    let cases = (select(Rig::all()), 0.0..0.1, clocks());
    let result = runner(4 * drives()).run(&cases, |(rig, seconds, clock)| {
        let outcome = rig.drive(Delay::constant(seconds), 6.0, clock, true);
        prop_assert!((0.05..ARRIVED_M).contains(&outcome.gap_m), "{outcome:?}");
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}

#[test]
fn a_simulator_that_runs_a_quarter_slow_is_soon_left_to_drive() {
    let clock = Clock { drift: -0.25, ..Clock::TRUE };
    let outcome = Rig::ros(Server::Minimal)[0].drive(Delay::NONE, 15.0, clock, true);
    assert!((0.05..ARRIVED_M).contains(&outcome.gap_m), "{outcome:?}");
}

#[test]
fn a_healthy_robot_is_never_held_up() {
    for rig in Rig::all() {
        let Outcome { reasons, alert, .. } =
            rig.drive(Delay::constant(0.02), 12.0, Clock::TRUE, true);
        let is_for_the_wall = |reason: &String| reason.contains("obstacle");
        assert!(
            reasons.iter().all(is_for_the_wall) && alert.is_none(),
            "{rig:?}: {reasons:?}, {alert:?}"
        );
    }
}

#[test]
fn a_late_robot_stops_and_says_why_and_would_crash_without_ages() {
    let delay = Delay { seconds: 1.5, onset: Onset::Sudden { at_s: 3.0 } };
    for rig in Rig::all() {
        let Outcome { gap_m, reasons, alert } = rig.drive(delay, 4.0, Clock::TRUE, true);
        let is_late = |text: &String| text.contains("come late");
        assert!(
            gap_m > 0.5 && reasons.iter().any(is_late) && alert.is_some(),
            "{rig:?}: {gap_m}, {reasons:?}, {alert:?}"
        );
    }
    for rig in
        [Rig::ros(Server::WithRosapi)[0], Rig::X80 { answers: true }, Rig::Hokuyo { answers: true }]
    {
        assert!(rig.drive(delay, 4.0, Clock::TRUE, false).gap_m <= 0.0, "{rig:?}");
    }
}
