//! A scenario's missions, run by day and by night for weeks, while the building changes.

use std::sync::Arc;

use geometry::Point;
use model::{AlertKind, MissionRequest, Name};
use serde::Deserialize;
use sim::{Ageing, Event};

use crate::figures::Figures;
use crate::fleet::Fleet;
use crate::observer::Observer;
use crate::{ScenarioError, Stopwatch};

/// The `[ageing]` table of a scenario.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Days {
    /// How many there are.
    pub days: u16,
    /// The chance that a piece of furniture or decoration is replaced on one.
    change_per_day: f64,
    /// The light by night, as a multiple of that by day.
    night_light: f64,
}

impl Days {
    pub(crate) fn is_valid(&self) -> bool {
        self.days > 0
            && [self.change_per_day, self.night_light].iter().all(|it| (0.0..=1.0).contains(it))
    }

    /// Robots take turns, a day each. After a failure, an operator carries them back to where they began.
    pub(crate) fn run(
        self,
        fleet: &mut Fleet,
        batches: &[Vec<MissionRequest>],
        (observer, stopwatch): (&mut Observer, &mut Stopwatch),
        seed: u64,
    ) -> Result<(), ScenarioError> {
        let mut ageing = Ageing::new(fleet.world, &fleet.scene, seed)?;
        for day in 1..=self.days {
            fleet.simulation.redecorate(Arc::new(ageing.change(self.change_per_day)));
            let robot = usize::from(day) % fleet.members.len();
            let (name, index) = (fleet.members[robot].name.clone(), fleet.members[robot].index);
            let driven_before = observer.track(robot).len();
            for light in [1.0, self.night_light] {
                let level = light * fleet.script.draw_light();
                fleet.simulation.apply(&Event::Light(level), index);
                if !work_a_shift(fleet, &name, batches, observer, stopwatch)? {
                    observer.figures.first_failure_day.get_or_insert(day);
                    fleet.carry_back(stopwatch)?;
                }
            }
            let driven = observer.track(robot)[driven_before..].to_vec();
            note_day(fleet, day, &driven, &mut observer.figures);
        }
        let (figures, per_shift) =
            (&mut observer.figures, batches.iter().map(Vec::len).sum::<usize>());
        figures.arrived_share = Some(
            f64::from(figures.missions_succeeded) / (2.0 * f64::from(self.days) * per_shift as f64),
        );
        figures.as_taught_share = Some(ageing.original_share());
        Ok(())
    }
}

/// False if a mission fails, and then the rest of the shift's count as failed too.
fn work_a_shift(
    fleet: &mut Fleet,
    robot: &Name,
    batches: &[Vec<MissionRequest>],
    observer: &mut Observer,
    stopwatch: &mut Stopwatch,
) -> Result<bool, ScenarioError> {
    let pin = |request: &MissionRequest| MissionRequest {
        pinned: Some(robot.clone()),
        ..request.clone()
    };
    for batch in batches {
        let expected = observer.figures.missions_succeeded + batch.len() as u32;
        fleet.work_through(batch.iter().map(pin).collect(), observer, stopwatch)?;
        if observer.figures.missions_succeeded < expected {
            return Ok(false);
        }
    }
    Ok(true)
}

fn note_day(fleet: &Fleet, day: u16, driven: &[Point], figures: &mut Figures) {
    let taught = Vec::from_iter(fleet.tracks.iter().map(|track| track.points.clone()));
    let errors_m = sim::sideways_errors(&taught, driven);
    figures.last_day_sideways_m = errors_m.iter().copied().reduce(f64::max);
    figures.last_day_mean_sideways_m =
        errors_m.iter().map(|it| it / errors_m.len() as f64).reduce(|a, b| a + b);
    let ratio = fleet.routes.storage_ratio(&fleet.dispatcher);
    figures.storage_ratio = Some(figures.storage_ratio.map_or(ratio, |most| most.max(ratio)));
    if fleet.dispatcher.state().alerts.after(0).any(|(_, alert)| alert.kind == AlertKind::Route) {
        figures.first_route_alert_day.get_or_insert(day);
    }
}
