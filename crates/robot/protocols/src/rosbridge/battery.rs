//! Whether a battery is charging, which some bases show by its current alone.

use ros::messages::BatteryState;

use crate::Reading;

/// A base that is told to go faster than this many metres a second is on no charger.
const DRIVING: f64 = 0.1;

/// Current should be negative while the battery discharges, but some bases give its size.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Current {
    #[default]
    Untested,
    Signed,
    Unsigned,
}

impl Current {
    pub(super) fn take(&mut self, battery: &BatteryState, speed: f64) -> Reading {
        let is_driving = speed > DRIVING;
        if battery.current < 0.0 {
            *self = Self::Signed;
        } else if is_driving && battery.takes_current() && *self == Self::Untested {
            *self = Self::Unsigned;
        }
        let by_current = battery.takes_current() && !is_driving && *self != Self::Unsigned;
        Reading::Battery {
            level: battery.level(),
            is_charging: battery.is_charging() || by_current,
        }
    }
}
