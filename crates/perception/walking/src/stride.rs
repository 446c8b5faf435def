//! The foot's path from one rest to the next.

use glam::DVec3;

/// Half a low stair. A stride that rises or falls less is on a level floor.
const LEVEL_M: f64 = 0.07;

/// The acceleration along the world's axes, without gravity, at a time.
pub(crate) type Push = (f64, DVec3);

#[derive(Debug)]
pub(crate) struct Stride {
    /// From where the foot rested, for each push.
    pub(crate) path: Vec<DVec3>,
    /// The rise that was taken for error.
    pub(crate) levelled_m: f64,
}

impl Stride {
    /// The foot rests at the first push and at the last, and times rise.
    pub(crate) fn of(pushes: &[Push]) -> Self {
        let (from_s, to_s) = match pushes {
            [(from_s, _), .., (to_s, _)] => (*from_s, *to_s),
            _ => return Self { path: vec![DVec3::ZERO; pushes.len()], levelled_m: 0.0 },
        };
        let without = |error: DVec3, series: &[(f64, DVec3)]| {
            let share = |time_s: f64| (time_s - from_s) / (to_s - from_s);
            Vec::from_iter(series.iter().map(|&(time_s, it)| (time_s, it - error * share(time_s))))
        };
        // The paper's correction: the velocity that is left at the end grew evenly.
        let velocities = integral(pushes);
        let positions = integral(&without(end(&velocities), &velocities));
        let rise_m = end(&positions).z;
        let levelled_m = if rise_m.abs() < LEVEL_M { rise_m } else { 0.0 };
        let path = without(DVec3::Z * levelled_m, &positions).iter().map(|(_, at)| *at).collect();
        Self { path, levelled_m }
    }
}

fn end(series: &[(f64, DVec3)]) -> DVec3 {
    series.last().map_or(DVec3::ZERO, |(_, value)| *value)
}

/// By trapezia, from zero.
fn integral(series: &[(f64, DVec3)]) -> Vec<(f64, DVec3)> {
    let mut sum = DVec3::ZERO;
    let later = series.array_windows().map(|&[(before_s, before), (time_s, value)]| {
        sum += before.midpoint(value) * (time_s - before_s);
        (time_s, sum)
    });
    series.first().map(|&(time_s, _)| (time_s, DVec3::ZERO)).into_iter().chain(later).collect()
}
