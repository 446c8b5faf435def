//! The figures of a run that are about robots together, their batteries, and the site that they share.

use geometry::Point;
use layout::Junction;
use model::Name;

use crate::figures::Figures;
use crate::fleet::{Fleet, SimulatedRobot};

/// A try at docking is a robot coming within the first of a charger's contacts, from beyond the second.
const AT_DOCK_M: f64 = 0.15;
const AWAY_M: f64 = 0.4;
/// The two ends of a true tie are closer than this.
const SAME_SPOT_M: f64 = 1.0;

pub(crate) struct FleetWatch {
    /// Each with its floor.
    docks: Vec<(Name, Point)>,
    /// For each robot: whether it is at a dock, and whether current has flowed since it came.
    visits: Vec<(bool, bool)>,
}

impl FleetWatch {
    pub(crate) fn new(fleet: &Fleet, figures: &mut Figures) -> Self {
        let site = &fleet.dispatcher.state().site;
        let truth = |at: model::RoutePosition| {
            fleet
                .tracks
                .iter()
                .find(|track| track.route.id == at.route)
                .map(|track| track.true_position(at.along_m))
        };
        let is_false = |junction: &&Junction| {
            junction.ties.iter().any(|tie| {
                truth(tie.ends[0])
                    .zip(truth(tie.ends[1]))
                    .is_some_and(|(a, b)| a.distance(b) > SAME_SPOT_M)
            })
        };
        (figures.junctions, figures.false_junctions) =
            (site.junctions.len() as u32, site.junctions.values().filter(is_false).count() as u32);
        (figures.loose_places, figures.least_battery) =
            (fleet.dispatcher.network().layout().loose_places().count() as u32, 1.0);
        Self {
            docks: fleet
                .world
                .places
                .iter()
                .filter_map(|place| Some((place.floor.clone(), place.dock()?.position())))
                .collect(),
            visits: vec![(false, false); fleet.members.len()],
        }
    }

    pub(crate) fn observe(&mut self, fleet: &Fleet, figures: &mut Figures) {
        let shells: Vec<(Point, f64)> = fleet
            .members
            .iter()
            .map(|member| {
                (
                    fleet.simulation.judge().pose(member.index).position(),
                    member.spec.body().radius_m,
                )
            })
            .collect();
        for (index, (member, (is_at_dock, has_charged))) in
            fleet.members.iter().zip(&mut self.visits).enumerate()
        {
            let ((at, radius_m), report) = (shells[index], member.pilot.report());
            let floor_of = |member: &SimulatedRobot| fleet.simulation.judge().floor(member.index);
            let airs_m = (shells[..index].iter().zip(&fleet.members))
                .filter(|(_, other)| floor_of(other) == floor_of(member))
                .map(|((other, other_m), _)| at.distance(*other) - radius_m - other_m);
            figures.closest_m = airs_m.chain(figures.closest_m).reduce(f64::min);
            figures.least_battery = figures.least_battery.min(report.battery.unwrap_or(1.0));

            let docks = self.docks.iter().filter(|(floor, _)| floor == floor_of(member));
            let dock_m = docks.map(|(_, dock)| dock.distance(at)).fold(f64::MAX, f64::min);
            figures.docking_tries +=
                u32::from(dock_m < AT_DOCK_M && !std::mem::replace(is_at_dock, true));
            figures.dockings +=
                u32::from(report.is_charging && !std::mem::replace(has_charged, true));
            if dock_m > AWAY_M {
                (*is_at_dock, *has_charged) = (false, false);
            }
        }
    }
}
