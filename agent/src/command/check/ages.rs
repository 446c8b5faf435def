//! How old each sensor's readings are when the control loop gets them.

use std::collections::BTreeMap;
use std::time::Duration;

use behaviours::Sensor;
use model::Readings;

const SENSORS: [(&str, Sensor); 4] = [
    ("odometry", Sensor::Base),
    ("camera", Sensor::Camera),
    ("sonar", Sensor::Sonar),
    ("laser", Sensor::Laser),
];

#[derive(Default)]
pub(super) struct Ages(BTreeMap<&'static str, Vec<Duration>>);

impl Ages {
    pub(super) fn update(&mut self, readings: &Readings) {
        for (name, sensor) in SENSORS {
            let age = sensor.taken(readings).map(|taken| readings.now.saturating_sub(taken));
            self.0.entry(name).or_default().extend(age);
        }
    }

    /// In seconds.
    pub(super) fn median_s(&self, sensor: &str) -> Option<f64> {
        let mut ages = self.0.get(sensor)?.clone();
        ages.sort();
        ages.get(ages.len() / 2).map(Duration::as_secs_f64)
    }

    /// Each sensor that a robot would not drive by, in words.
    pub(super) fn late(&self) -> Vec<String> {
        let late = |(name, sensor): (&str, Sensor)| {
            let limit_s = sensor.max_age().as_secs_f64();
            let age_s = self.median_s(name).filter(|age_s| *age_s > limit_s)?;
            Some(format!("{name} is {age_s:.1} s old, and may be {limit_s} s"))
        };
        SENSORS.into_iter().filter_map(late).collect()
    }
}
