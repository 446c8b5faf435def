//! What a base's drivers have measured, until the control loop takes it.

use std::time::Duration;

use geometry::Pose;
use model::Odometry;

use crate::BaseReadings;

/// A battery that has reported within this time is up to date, whatever the robot does.
const PROMPT_BATTERY: Duration = Duration::from_millis(600);
/// A motion of this many metres or radians can make or break contact with a charger.
const ONTO_CONTACTS: f64 = 0.005;
/// A robot that has driven this far has left its charger.
const OFF_CONTACTS_M: f64 = 0.1;

#[derive(Debug, Clone, Copy)]
struct Battery {
    level: Option<f64>,
    is_charging: bool,
    taken: Duration,
    /// Where the robot was then.
    pose: Option<Pose>,
}

#[derive(Debug, Default)]
pub(super) struct BaseState {
    new_odometry: Option<Odometry>,
    pose: Option<Pose>,
    /// The bumper and the cliff sensors: as they are, and whether each has been on since the last reading.
    contacts: [bool; 2],
    felt: [bool; 2],
    battery: Option<Battery>,
    expects_battery: bool,
}

impl BaseState {
    pub(super) fn set_odometry(&mut self, odometry: Odometry) {
        (self.new_odometry, self.pose) = (Some(odometry), Some(odometry.pose));
        self.battery.iter_mut().for_each(|battery| battery.pose = battery.pose.or(self.pose));
    }

    pub(super) fn expect_battery(&mut self) {
        self.expects_battery = true;
    }

    pub(super) fn set_contacts(&mut self, bumper: bool, cliff: bool) {
        (self.contacts, self.felt) =
            ([bumper, cliff], [self.felt[0] || bumper, self.felt[1] || cliff]);
    }

    pub(super) fn set_battery(&mut self, taken: Duration, level: Option<f64>, is_charging: bool) {
        self.battery = Some(Battery { level, is_charging, taken, pose: self.pose });
    }

    /// A bump or a cliff is in it however brief it was.
    pub(super) fn read(&mut self, now: Duration) -> BaseReadings {
        let [bumper, cliff] = std::mem::replace(&mut self.felt, self.contacts);
        let mut readings = BaseReadings {
            odometry: self.new_odometry.take(),
            bumper,
            cliff,
            is_battery_stale: self.expects_battery,
            ..BaseReadings::default()
        };
        if let Some(Battery { level, is_charging, taken, pose }) = self.battery {
            let motion = pose.zip(self.pose).map(|(then, now)| then.to(now)).unwrap_or_default();
            let moved_m = motion.position().length();
            (readings.battery, readings.is_charging) =
                (level, is_charging && moved_m < OFF_CONTACTS_M);
            readings.is_battery_stale =
                moved_m.max(motion.yaw.abs()) > ONTO_CONTACTS && now > taken + PROMPT_BATTERY;
        }
        readings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bump_between_two_steps_is_felt() {
        let mut base = BaseState::default();
        base.set_contacts(true, false);
        base.set_contacts(false, false);
        assert_eq!([(); 2].map(|()| base.read(Duration::ZERO).bumper), [true, false]);
    }

    #[test]
    fn a_slow_battery_is_believed_while_the_robot_stands_and_not_once_it_has_left() {
        let mut base = BaseState::default();
        base.set_battery(Duration::ZERO, Some(0.5), true);
        let read = |(seconds, x)| {
            let taken = Duration::from_secs(seconds);
            base.set_odometry(Odometry { taken, pose: Pose::new(x, 0.0, 0.0) });
            let readings = base.read(taken);
            (readings.is_charging, readings.is_battery_stale)
        };
        assert_eq!(
            [(1, 3.0), (8, 3.0), (9, 2.7)].map(read),
            [(true, false), (true, false), (false, true)]
        );
    }
}
