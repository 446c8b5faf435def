//! Counts floors by the barometer, which also works in a lift.

use model::GRAVITY;

/// The gas constant of dry air times 20 °C, in m²/s².
const AIR: f64 = 287.05 * 293.15;
/// Evens out the barometer's noise, and doors that slam.
const SMOOTHING_S: f64 = 2.0;
/// The heights from one floor to the next that can be counted by.
pub const STOREYS_M: std::ops::RangeInclusive<f64> = 2.0..=20.0;
/// The height of an office's storey.
pub const USUAL_STOREY_M: f64 = 3.0;
/// The weather can fake a storey in twenty minutes, so slow change on a floor is forgotten.
const FORGETTING_S: f64 = 60.0;
/// In storeys. Nearer to a floor, the wearer is on it; further, on the stairs, where nothing is forgotten.
const ON_A_FLOOR: f64 = 0.25;

#[derive(Debug)]
pub(crate) struct Storeys {
    storey_m: f64,
    state: Option<State>,
}

#[derive(Debug)]
struct State {
    time_s: f64,
    /// Heights are from a level that only the pressure defines.
    height_m: f64,
    ground_m: f64,
    floor: i32,
}

impl Storeys {
    pub(crate) fn new(storey_m: f64) -> Self {
        Self { storey_m, state: None }
    }

    /// Floors above the one where the walk began.
    pub(crate) fn floor(&self) -> Option<i32> {
        self.state.as_ref().map(|state| state.floor)
    }

    pub(crate) fn handle_pressure(&mut self, time_s: f64, pressure_pa: f64) {
        let height_m = -AIR / GRAVITY * pressure_pa.ln();
        let first = State { time_s, height_m, ground_m: height_m, floor: 0 };
        let state = self.state.get_or_insert(first);
        let elapsed_s = time_s - std::mem::replace(&mut state.time_s, time_s);
        state.height_m += (height_m - state.height_m) * (elapsed_s / SMOOTHING_S).min(1.0);
        let storeys = (state.height_m - state.ground_m) / self.storey_m;
        let off = storeys - storeys.round();
        if off.abs() < ON_A_FLOOR {
            state.floor = storeys.round() as i32;
            state.ground_m += off * self.storey_m * (elapsed_s / FORGETTING_S).min(1.0);
        }
    }
}
