//! What the coordinator remembers of a robot.

use layout::{Network, Sizes, Spot, kind_of};
use model::{
    BodyKind, Guidance, HandOdometry, Load, MissionRequest, Name, OffRouteTask, Plan, Profile,
    Purpose, RouteId, Step,
};
use serde::{Deserialize, Serialize};
use traffic::Vehicle;

use crate::MissionId;

/// Routes are timed for a robot that can do this many metres a second.
const USUAL_SPEED: f64 = 0.5;

/// Where a robot is believed to be. The robot checks that by sight before it drives.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Whereabouts {
    /// Where it was last known to stand. Without that, traffic takes no account of it.
    pub spot: Option<Spot>,
    /// Whether it is there still.
    pub certainty: Certainty,
    /// How far around there space is kept for it: for its uncertainty, and for any zone that it searches.
    #[serde(rename = "doubt_m")]
    pub(crate) reserved_m: f64,
    /// Its count of metres driven by hand when it was last known to be there.
    pub(crate) by_hand_m: f64,
    /// Its sum of motion by hand at that time, while nothing else has made its spot doubtful.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) hand_origin: Option<HandOdometry>,
    /// How often it has been found or said to be somewhere.
    pub(crate) placement: u64,
    /// The radius of its zone, if it has left the routes there and knows the way back.
    #[serde(rename = "away_m", default, skip_serializing_if = "Option::is_none")]
    pub(crate) zone_m: Option<f64>,
}

impl Whereabouts {
    /// Gives its zone, if it has one, another radius.
    pub(crate) fn resize_zone(&mut self, radius_m: f64) {
        if let Some(zone_m) = &mut self.zone_m {
            self.reserved_m = self.reserved_m - std::mem::replace(zone_m, radius_m) + radius_m;
        }
    }
}

/// What a robot has been told to do, as far as space is concerned.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Motion {
    /// It has no plan.
    Standing,
    /// It drives along routes, as far as it is granted.
    Travelling,
    /// It is to stop, and has not yet said where.
    Halting,
    /// It turns on the spot, to find out where it is.
    Locating,
    /// It does something where it stands.
    Performing,
    /// It searches in a zone, or follows another robot.
    InZone(OffRouteTask),
    /// It chooses its own way, by the map or as a companion.
    Roaming,
}

impl Motion {
    pub(crate) fn is_in_zone(self) -> bool {
        matches!(self, Self::InZone(_))
    }
}

/// How far a robot's last known spot can be believed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Certainty {
    /// It is there, or on the plan that it was given there.
    Sure,
    /// Nobody has said where it is, it has been driven by hand, or its agent restarted on the way.
    #[default]
    Unsure,
    /// It has looked round in vain.
    Lost,
}

/// Where a companion was last put.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Anchor {
    /// The place.
    pub place: Name,
    /// For a person: the route along which they set off from there.
    pub route: Option<RouteId>,
}

/// A door that a robot has been driven through while it is taught.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct DoorMark {
    /// The door's name.
    pub door: Name,
    /// The distance from the route's start.
    pub along_m: f64,
    /// Whether it is to become a door that a person must open.
    pub is_manual: bool,
}

/// A robot that has connected at least once.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Robot {
    /// What it last said of its build.
    pub profile: Profile,
    /// Where it is.
    pub whereabouts: Whereabouts,
    /// What it has been told to do, until it says that it has.
    pub plan: Option<Plan>,
    /// The mission that it is on.
    pub mission: Option<MissionId>,
    /// Whether an operator has taken it out of service for new missions.
    pub is_drained: bool,
    /// Where it was put, if it is a companion.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub anchor: Option<Anchor>,
    /// The floor of its last known spot, which outlasts that spot.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) floor: Option<Name>,
    /// The doors that have been marked on the route that it is being taught.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub door_marks: Vec<DoorMark>,
    /// What it carries.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub load: Option<Load>,
    /// What speaks for it, if that is no agent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub adapter: Option<Adapter>,
    /// What someone has put on it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub parcel: Option<Parcel>,
}

/// Something that a person has loaded onto a robot. Unlike a load, it changes nothing about where the robot fits.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Parcel {
    /// The mission that is to deliver it.
    pub mission: MissionId,
    /// The place where it was loaded.
    pub from: Option<Name>,
    /// Whether only one person may take it.
    pub has_recipient: bool,
}

/// What the adapter of another maker's vehicle keeps in the journal. The dispatcher reads neither text.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Adapter {
    /// What an operator has said of the vehicle.
    pub settings: String,
    /// What the adapter must know after a restart.
    pub note: String,
}

impl Robot {
    /// Where it stands or set off from, if that is sure.
    pub fn spot(&self) -> Option<&Spot> {
        self.whereabouts.spot.as_ref().filter(|_| self.whereabouts.certainty == Certainty::Sure)
    }

    /// Whether it carries a load or a parcel.
    pub fn is_loaded(&self) -> bool {
        self.load.is_some() || self.parcel.is_some()
    }

    /// Whether what it carries lets it begin a mission. A parcel keeps it from all but one that is sent to take that off.
    /// What it has picked up, an operator may also have it carry elsewhere.
    pub(crate) fn has_room_for(&self, request: &MissionRequest) -> bool {
        match (&self.parcel, &self.load) {
            (Some(_), _) => request.pinned.is_some() && request.unloads_first(),
            (None, Some(_)) => request.pinned.is_some() || request.unloads_first(),
            (None, None) => true,
        }
    }

    /// Whether it never uses the routes.
    pub(crate) fn is_companion(&self) -> bool {
        self.profile.body != BodyKind::Ground
    }

    pub(crate) fn vehicle(&self) -> Vehicle {
        self.vehicle_with(self.load.as_ref())
    }

    /// On lanes its heading is known, so the layout allows for its length. Elsewhere it may turn at any spot.
    pub(crate) fn vehicle_with(&self, load: Option<&Load>) -> Vehicle {
        let Profile { build, radius_m, max_speed, .. } = &self.profile;
        let (outline, kind) =
            (build.outline_with(load), build.vehicle_type.as_deref().map(kind_of));
        let turning_radius_m =
            outline.as_ref().map_or(*radius_m, |it| it.radius_m().max(*radius_m));
        let half_width_m = outline
            .filter(|_| build.outline.is_some())
            .map_or(turning_radius_m, |it| it.half_width_m());
        let off_lanes = if kind.is_some() { Network::OFF_LANES } else { 0 };
        Vehicle {
            radius_m: if kind.is_some() { half_width_m } else { turning_radius_m },
            half_width_m,
            turning_radius_m,
            slowness: (USUAL_SPEED / max_speed).max(1.0),
            lacks: off_lanes | Network::lacks(|guidance| self.can_follow(guidance)),
            kind,
            load: load.map(|load| kind_of(load.kind.as_deref().unwrap_or_default())),
        }
    }

    /// A robot that names no sensor is taken to follow views.
    pub(crate) fn can_follow(&self, guidance: Guidance) -> bool {
        let has = |capability| self.profile.has(capability);
        match guidance {
            Guidance::Views => has(Profile::CAMERA) || !self.can_follow(Guidance::Map),
            Guidance::Map => {
                has(Profile::LASER) || has(Profile::LIGHTS) || self.profile.build.locates_itself
            }
            Guidance::Tape => has(Profile::CAMERA) && has(Profile::TAPE),
        }
    }

    /// Whether it is off the routes on a plan, where traffic does not steer it.
    pub fn is_off_the_routes(&self) -> bool {
        matches!(self.motion(), Motion::InZone(_) | Motion::Roaming)
    }

    pub(crate) fn motion(&self) -> Motion {
        let Some(plan) = &self.plan else { return Motion::Standing };
        match plan.purpose {
            Purpose::Travel | Purpose::Patrol | Purpose::Dock => Motion::Travelling,
            Purpose::Halt => Motion::Halting,
            Purpose::Locate => Motion::Locating,
            Purpose::Say(_) | Purpose::Picture | Purpose::Action(_) => Motion::Performing,
            Purpose::OffRoute(task) => Motion::InZone(task),
            Purpose::Explore | Purpose::Join(_) | Purpose::Task(_) => Motion::Roaming,
        }
    }

    /// Whether a mission's terms let this robot do it.
    pub(crate) fn suits(&self, name: &Name, request: &MissionRequest) -> bool {
        let follows_it = |step: &Step| matches!(step, Step::Follow { robot, .. } if robot == name);
        request.pinned.as_ref().is_none_or(|pinned| pinned == name)
            && request.body() == self.profile.body
            && !request.all_steps().any(follows_it)
            && request.all_needs().all(|need| self.profile.has(&need))
            && !(self.profile.build.locates_itself
                && request.all_steps().any(|step| *step == Step::Picture))
    }
}

/// Makes room in a layout for a robot, with its present load and with the one that it is built for.
pub(crate) fn make_room(sizes: &mut Sizes, profile: &Profile, load: Option<&Load>) {
    if profile.body != BodyKind::Ground {
        return;
    }
    sizes.radius_m = sizes.radius_m.max(profile.radius_m);
    let build = &profile.build;
    for outline in [None, Some(load.unwrap_or(&Load::default()))]
        .into_iter()
        .filter_map(|it| build.outline_with(it))
    {
        sizes.radius_m = sizes.radius_m.max(outline.radius_m());
        build.vehicle_type.iter().for_each(|kind| sizes.add(kind, &outline));
    }
}
