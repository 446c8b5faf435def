//! Holding a velocity for a check, through the safety layer.

use std::time::Duration;

use behaviours::Pilot;
use geometry::Twist;
use model::Order;

use super::Bench;

/// For the robot to come to rest, and its readings to show that.
pub(super) const SETTLING: Duration = Duration::from_millis(900);

/// Ends early, with the reason, if the robot will not move.
pub(super) fn hold(
    bench: &mut Bench,
    pilot: &mut Pilot,
    twist: Twist,
    time: Duration,
) -> anyhow::Result<Option<String>> {
    let until = bench.latest.now + time;
    while bench.latest.now < until {
        pilot.handle_order(Order::Drive(twist))?;
        let command = pilot.step(&bench.step()?);
        bench.devices.base.drive(command);
        if let Some(reason) = pilot.report().waiting_for {
            return Ok(Some(reason.to_string()));
        }
    }
    Ok(None)
}
