//! A robot as the protocol shows it: what the dispatcher knows of it, joined with its newest report.

use std::collections::BTreeSet;

use dispatch::{Certainty, Dispatcher, MissionId, Refusal};
use geometry::Pose;
use layout::{Layout, Spot};
use model::{Activity, BodyKind, Marker, Name, Outline, Plan, Report, Stretch, Timestamp};
use proto::v1::{self, RobotState};
use wire::ToWire;

/// A report, and when it came.
pub(super) type Heard<'a> = (&'a Report, Timestamp);

/// The dispatcher's part, which changes far less often than reports come.
#[derive(PartialEq)]
pub(super) struct Standing {
    pub(super) is_connected: bool,
    spot: Option<Spot>,
    certainty: Certainty,
    /// The trip that it is on, and how much of that is granted.
    trip: Option<(Plan, f64)>,
    mission: Option<MissionId>,
    waiting_for: Option<String>,
    controller: Option<Name>,
    is_drained: bool,
    is_roaming: bool,
    capabilities: BTreeSet<Name>,
    is_camera_calibrated: Option<bool>,
    radius_m: f64,
    marker: Option<Marker>,
    /// Around its spot, while it searches.
    zone_m: Option<f64>,
    body: BodyKind,
    /// For a companion: its frame and pose in the layout, and the place that it is near.
    companion_at: Option<(usize, Pose)>,
    near: Option<Name>,
    floor: Option<Name>,
    door_to_open: Option<Name>,
    marked_doors: Vec<Name>,
    is_a_vehicle: bool,
    /// The place at which it stands, if its spot is the end of the lane that it came by.
    at_lane_end: Option<Name>,
    outline: Option<Outline>,
    is_loaded: bool,
    parcel_of: Option<MissionId>,
}

/// A robot as the dispatcher has it now.
pub(crate) fn robot(dispatcher: &Dispatcher, name: &Name) -> Result<v1::Robot, Refusal> {
    let heard = dispatcher.report(name).zip(dispatcher.heard(name));
    Ok(Standing::of(dispatcher, name)?.show(name, heard, dispatcher.network().layout()))
}

impl Standing {
    pub(super) fn of(dispatcher: &Dispatcher, name: &Name) -> Result<Self, Refusal> {
        let robot = dispatcher.robot(name)?;
        let trip = robot.plan.as_ref().filter(|plan| plan.purpose.is_a_trip());
        Ok(Self {
            is_connected: dispatcher.report(name).is_some(),
            spot: robot.whereabouts.spot.clone(),
            certainty: robot.whereabouts.certainty,
            trip: trip.map(|plan| (plan.clone(), dispatcher.grant(name).until_m)),
            mission: robot.mission,
            waiting_for: dispatcher.robot_waiting_for(name),
            controller: dispatcher.controller(name).cloned(),
            is_drained: robot.is_drained,
            is_roaming: robot.is_off_the_routes(),
            capabilities: robot.profile.capabilities.clone(),
            is_camera_calibrated: dispatcher.is_camera_calibrated(name),
            radius_m: robot.profile.radius_m,
            marker: robot.profile.marker,
            zone_m: dispatcher.zone_m(name),
            body: robot.profile.body,
            companion_at: dispatcher.companion_pose(name),
            near: dispatcher.near(name).cloned(),
            floor: dispatcher.floor_of(name).cloned(),
            door_to_open: dispatcher.door_to_open(name).cloned(),
            marked_doors: robot.door_marks.iter().map(|mark| mark.door.clone()).collect(),
            is_a_vehicle: robot.adapter.is_some(),
            at_lane_end: robot
                .spot()
                .filter(|_| trip.is_none() && robot.adapter.is_some())
                .and_then(|spot| {
                    let network = dispatcher.network();
                    let Spot::At(place) = network.spot(network.original(network.node(spot)?))
                    else {
                        return None;
                    };
                    Some(place.clone())
                }),
            outline: robot.profile.build.outline_with(robot.load.as_ref()),
            is_loaded: robot.is_loaded(),
            parcel_of: robot.parcel.as_ref().map(|parcel| parcel.mission),
        })
    }

    pub(super) fn state(&self, report: Option<&Report>) -> RobotState {
        // An idle robot's own reason is only left over from its last control step.
        let is_held_up =
            self.waiting_for.is_some() && report.is_some_and(|it| it.waiting_for.is_none());
        match report.map(|report| (report.activity, report.is_charging)) {
            None => RobotState::Offline,
            Some((Activity::Idle, _)) if self.certainty == Certainty::Lost => RobotState::Lost,
            Some((Activity::Following, _)) if self.is_roaming => RobotState::Roaming,
            Some((Activity::Idle, true)) => RobotState::Charging,
            Some((Activity::Idle, false)) if self.mission.is_some() || is_held_up => {
                RobotState::Waiting
            }
            Some((activity, _)) => activity.to_wire(),
        }
    }

    pub(super) fn show(&self, name: &Name, heard: Option<Heard>, layout: &Layout) -> v1::Robot {
        let report = heard.map(|(report, _)| report);
        let under_way = report.filter(|_| self.trip.is_some());
        let reported = under_way.and_then(|report| report.position).map(Spot::On);
        let is_sure = reported.is_some() || self.certainty == Certainty::Sure;
        let spot = reported.as_ref().or(self.spot.as_ref());
        let (place, position) = match spot.filter(|_| is_sure) {
            Some(Spot::On(position)) => {
                (self.at_lane_end.as_ref().map(Name::to_string), Some(position.to_wire()))
            }
            Some(Spot::At(place)) => (Some(place.to_string()), None),
            None => (None, None),
        };
        let located = spot.and_then(|spot| layout.locate(spot)).or(self.companion_at);
        // A vehicle's own word says which way it faces, and where it is off its lanes.
        let told =
            report.and_then(|it| Some((layout.map_frame(it.floor.as_ref()?)?, it.on_map?.pose)));
        let (located, is_sure) = (told.or(located), is_sure || told.is_some());
        let [granted, planned] = self.way(report);
        v1::Robot {
            name: name.to_string(),
            state: self.state(report).into(),
            battery: report.and_then(|report| report.battery),
            place,
            position,
            fix: under_way.and_then(|report| report.fix).map(|fix| fix.to_wire()),
            mission_id: self.mission,
            waiting_for: self.waiting_for.clone(),
            loop_closed: report.is_some_and(|report| report.loop_closed),
            drained: self.is_drained,
            capabilities: self.capabilities.iter().map(Name::to_string).collect(),
            camera_calibrated: self.is_camera_calibrated,
            radius_m: self.radius_m,
            saying: report.and_then(|report| report.saying.clone()),
            pose: located.map(|(_, pose)| pose.to_wire()),
            frame: located.map_or(0, |(frame, _)| frame as u32),
            pose_doubtful: !is_sure && (self.body != BodyKind::Person || located.is_none()),
            granted,
            planned,
            controlled_by: self.controller.as_ref().map(Name::to_string),
            by_hand_m: report.map_or(0.0, |report| report.by_hand_m),
            heard_ms: heard.map(|(_, at)| at),
            on_map: report.and_then(|report| report.on_map).map(|fix| fix.to_wire()),
            mapping: report.is_some_and(|report| report.is_mapping),
            surveying: report.is_some_and(|report| report.is_surveying),
            behaviour: report.and_then(|report| report.behaviour.clone()),
            zone_m: self.zone_m,
            marker: self.marker.to_wire(),
            body: self.body.to_wire().into(),
            reckoning: report.and_then(|report| report.reckoning).map(|it| it.to_wire()),
            near: self.near.as_ref().map(Name::to_string),
            floor: self.floor.as_ref().map(Name::to_string),
            door_to_open: self.door_to_open.as_ref().map(Name::to_string),
            taught_m: report.and_then(|report| report.taught_m),
            marked_doors: self.marked_doors.iter().map(Name::to_string).collect(),
            vehicle: self.is_a_vehicle,
            outline: self.outline.iter().flat_map(Outline::corners).map(ToWire::to_wire).collect(),
            loaded: self.is_loaded,
            parcel_of: self.parcel_of,
        }
    }

    /// What is left of its trip: the granted part, and the rest.
    fn way(&self, report: Option<&Report>) -> [Vec<v1::robot::Span>; 2] {
        let Some((plan, until_m)) = &self.trip else { return Default::default() };
        let done_m = report
            .filter(|report| report.plan_id() == Some(plan.id))
            .map_or(0.0, |report| report.progress_m());
        let span = |Stretch { route, from_m, to_m }| v1::robot::Span {
            route_id: route.to_string(),
            from_m,
            to_m,
        };
        [(done_m, *until_m), (done_m.max(*until_m), f64::INFINITY)]
            .map(|(from_m, to_m)| plan.between(from_m, to_m).map(span).collect())
    }
}
