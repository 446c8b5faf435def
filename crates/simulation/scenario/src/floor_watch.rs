//! The figures of a run that are about which floor robots are on.

use dispatch::MissionId;
use model::{Name, Step};

use crate::figures::Figures;
use crate::fleet::{Fleet, SimulatedRobot};

pub(crate) struct FloorWatch {
    /// Empty in a world of one floor.
    robots: Vec<Seen>,
}

/// A robot at the last step.
struct Seen {
    floor: Name,
    driven_m: f64,
    /// Its mission, and the index of that one's step.
    step: Option<(MissionId, usize)>,
}

impl FloorWatch {
    pub(crate) fn new(fleet: &Fleet) -> Self {
        let members = fleet.members.iter().filter(|_| !fleet.world.floors.is_empty());
        Self { robots: members.map(|member| Seen::of(fleet, member)).collect() }
    }

    pub(crate) fn observe(&mut self, fleet: &Fleet, figures: &mut Figures) {
        for (seen, member) in self.robots.iter_mut().zip(&fleet.members) {
            let before = std::mem::replace(seen, Seen::of(fleet, member));
            *figures.rides.get_or_insert(0) += u32::from(seen.floor != before.floor);
            let is_mistaken =
                fleet.dispatcher.floor_of(&member.name).is_some_and(|it| *it != seen.floor);
            *figures.wrong_floor_m.get_or_insert(0.0) +=
                if is_mistaken { seen.driven_m - before.driven_m } else { 0.0 };
            if let Some(lacks_it) = fleet.maps.floors.lacks(&member.name, &seen.floor) {
                *figures.wrong_map_m.get_or_insert(0.0) +=
                    if lacks_it { seen.driven_m - before.driven_m } else { 0.0 };
            }
            let is_wrong = before.reached_floor(fleet).is_some_and(|floor| *floor != seen.floor);
            *figures.wrong_floor_arrivals.get_or_insert(0) += u32::from(is_wrong);
        }
    }
}

impl Seen {
    fn of(fleet: &Fleet, member: &SimulatedRobot) -> Self {
        let (judge, robot) = (fleet.simulation.judge(), fleet.dispatcher.robot(&member.name).ok());
        let mission = robot.and_then(|robot| fleet.dispatcher.mission(robot.mission?).ok());
        Self {
            floor: judge.floor(member.index).clone(),
            driven_m: judge.driven_m(member.index),
            step: mission.map(|mission| (mission.id, mission.steps_done)),
        }
    }

    /// The true floor of the place that the robot was going to, if it is said to have arrived since.
    fn reached_floor<'a>(&self, fleet: &Fleet<'a>) -> Option<&'a Name> {
        let (id, index) = self.step?;
        let mission = fleet.dispatcher.mission(id).ok().filter(|it| it.steps_done > index)?;
        let Step::Go(place) = mission.request.steps.get(index)? else { return None };
        Some(&fleet.world.place(place).ok()?.floor)
    }
}
