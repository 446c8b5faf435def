//! An alarm from start to end, and the guarantees about it.

use std::collections::BTreeSet;

use dispatch::Event;
use layout::{Area, Rule, Zone};
use model::{Assignment, Name, PlaceKind, RideStage};

use crate::{Drill, Violation};

/// All robots must have come to rest within this time of an alarm.
const EVACUATION_S: u64 = 240;
/// A robot in a way out is within this of its place.
pub(crate) const WAY_OUT_M: f64 = 2.0;
/// A robot that has no refuge gets clear of a lift and the way out before it within this distance.
const CLEARING_M: f64 = 8.0;

/// Starts the alarm, and clears it once all robots rest. Within a second each must be bound for a parking place, or for no
/// more than getting clear. No lift may be called, and no robot may rest in a doorway, a car or a way out.
pub fn check_alarm(drill: &mut Drill) -> Result<(), Violation> {
    let plan_of = |drill: &Drill, robot: &Name| drill.dispatcher.assignment(robot).plan;
    let (sessions, first_event) = (drill.dispatcher.state().sessions.clone(), drill.journal.len());
    drill.dispatcher.handle_start_alarm(drill.now, "drill".parse()?, BTreeSet::new())?;
    drill.run_for(1)?;
    let robots = drill.whereabouts();
    for (robot, at) in robots.iter().cloned() {
        let Assignment { plan, grant } = drill.dispatcher.assignment(&robot);
        let Some((plan, leg)) = plan.as_ref().and_then(|it| Some((it, it.legs.last()?))) else {
            continue;
        };
        let goal = drill.sketch.point_on(&drill.dispatcher.state().site, leg.stretch.end())?;
        let mut bays = drill.sketch.places.values().filter(|it| it.1 == PlaceKind::Parking);
        let is_for_the_alarm = !plan.purpose.is_a_trip()
            || bays.any(|(bay, _)| bay.distance(goal) < 0.1)
            || goal.distance(at) < CLEARING_M
            || grant.until_m >= plan.length_m() - 0.01;
        if !is_for_the_alarm {
            return Err(Violation::Alarm(robot, "went on with its trip for over a second"));
        }
    }
    let rests = |drill: &mut Drill| robots.iter().all(|(robot, _)| plan_of(drill, robot).is_none());
    let mut calm_steps = 0;
    drill.run_until(EVACUATION_S, |drill| {
        calm_steps = if rests(drill) { calm_steps + 1 } else { 0 };
        calm_steps > 50 && drill.dispatcher.state().sessions.is_empty()
    })?;
    for (robot, at) in drill.whereabouts() {
        let is_in = |zone: &Zone| match (&zone.area, zone.rule) {
            (Area::Around(place, _), Rule::WayOut) => {
                drill.sketch.position(place).is_ok_and(|middle| middle.distance(at) < WAY_OUT_M)
            }
            _ => false,
        };
        if drill.building.is_in_a_passage(at)
            || drill.dispatcher.state().site.zones.values().any(is_in)
        {
            return Err(Violation::Alarm(robot, "has come to rest in people's way"));
        }
    }
    for event in &drill.journal[first_event..] {
        match event {
            Event::MissionStarted { robot, .. } => {
                Err(Violation::Alarm(robot.clone(), "began a mission"))?
            }
            Event::SessionSet { lift, session: Some(new) } => {
                let old = sessions.get(lift).filter(|old| old.id == new.id);
                if old.is_none_or(|old| new.stage == RideStage::Riding && old.stage != new.stage) {
                    return Err(Violation::Alarm(new.robot.clone(), "called a lift"));
                }
            }
            _ => {}
        }
    }
    Ok(drill.dispatcher.handle_clear_alarm(drill.now, &BTreeSet::new())?)
}
