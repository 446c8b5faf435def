//! Whether the base stops by itself when commands cease, and how soon.
//!
//! It is set turning on the spot, where running on does no harm, and is then told nothing. How far it has turned
//! by the end gives the time, also for a base whose odometry must be asked for.

use std::time::Duration;

use anyhow::bail;
use behaviours::Pilot;
use cli::output;
use geometry::Twist;

use super::Bench;
use super::driving::{SETTLING, hold};

const TURN: Twist = Twist::new(0.0, -0.35);
/// How long the base turns to get up to speed, and then again to measure that speed.
const RUN_UP: Duration = Duration::from_secs(1);
/// The shortest wait outlasts the usual time-outs of 2 s. The longest is short of half a turn, which would read as a
/// turn back.
const SHORTEST_WAIT_S: f64 = 3.0;
const LONGEST_WAIT_S: f64 = 6.0;
/// Commands and odometry each come ten times a second, and the wheels take a moment to stop.
const TOLERANCE_S: f64 = 0.5;

/// Fails if the base drives on for longer than its file says.
pub(super) fn verify(bench: &mut Bench, pilot: &mut Pilot) -> anyhow::Result<()> {
    if !bench.devices.base.measures_its_motion() {
        return Ok(output::line("watchdog: not measured, since this base has no odometry")?);
    }
    let claimed_s = bench.devices.body.run_on_s;
    let wait_s = match claimed_s.is_finite() {
        true => (claimed_s + 2.0 * TOLERANCE_S).clamp(SHORTEST_WAIT_S, LONGEST_WAIT_S),
        false => SHORTEST_WAIT_S,
    };
    let run_on_s = measure(bench, pilot, Duration::from_secs_f64(wait_s))?;
    let has_stopped = run_on_s < wait_s - TOLERANCE_S;
    let found = match has_stopped {
        true => format!("the base stops {run_on_s:.1} s after its last command"),
        false => format!("the base still turns {wait_s:.0} s after its last command"),
    };
    if run_on_s > claimed_s + TOLERANCE_S {
        bail!(
            "{found}, but is taken to stop after {claimed_s} s\n\
             help: give the base a time-out, or correct watchdog_s; under [rosbridge.base], leave it out if there is none"
        );
    }
    let advice = match (has_stopped, claimed_s.is_finite()) {
        (true, false) => {
            format!("; if its table has watchdog_s, set that to {:.1}", run_on_s + 0.1)
        }
        (false, false) => ", so it has none".to_owned(),
        (_, true) => String::new(),
    };
    Ok(output::line(format_args!("watchdog: {found}{advice}"))?)
}

/// The seconds for which the base keeps turning without commands.
fn measure(bench: &mut Bench, pilot: &mut Pilot, wait: Duration) -> anyhow::Result<f64> {
    let mut turn = |bench: &mut Bench| match hold(bench, pilot, TURN, RUN_UP)? {
        Some(reason) => bail!("the robot will not move: it is waiting for {reason}"),
        None => bench.odometry(),
    };
    let (early, last) = (turn(bench)?, turn(bench)?);
    let rate = early.pose.to(last.pose).yaw / last.taken.saturating_sub(early.taken).as_secs_f64();
    if !(0.5..1.5).contains(&(rate / TURN.turn)) {
        bail!(
            "told to turn at {} rad/s, odometry counted {rate:.2}\nhelp: check the link, and that nothing holds the robot",
            TURN.turn
        );
    }
    let ceased = bench.latest.now;
    while bench.latest.now < ceased + wait {
        bench.devices.base.withhold_commands();
        bench.step()?;
    }
    hold(bench, pilot, Twist::STOP, SETTLING)?;
    let turned_s = last.pose.to(bench.odometry()?.pose).yaw / rate;
    Ok((turned_s - ceased.saturating_sub(last.taken).as_secs_f64()).max(0.0))
}
