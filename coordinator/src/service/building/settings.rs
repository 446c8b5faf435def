//! Requests that change some settings of a door, a lift or an alarm input, and leave the rest as they are.

use std::collections::BTreeSet;
use std::str::FromStr;

use adapters::{AlarmAdapter, BadAdapter, DoorAdapter, LiftAdapter};
use dispatch::{Refusal, SiteEditor};
use geometry::Point;
use layout::{AlarmInput, Door, Doorway, Lift};
use model::Name;
use proto::v1::{self, SetAlarmInputRequest, SetDoorRequest, SetLiftRequest};
use tonic::Status;
use wire::FromWire;
use wire::convert::{finite, finite_optional, parse, parse_all};

use crate::floors;

/// Of one door.
const MAX_DOORWAYS: usize = 100;
/// From a hatch to a hangar's gate.
const WIDTHS_M: std::ops::RangeInclusive<f64> = 0.1..=50.0;

#[derive(Clone)]
pub(super) struct DoorChange {
    name: Name,
    is_manual: Option<bool>,
    swing_m: Option<f64>,
    is_out_of_order: Option<bool>,
    adapter: AdapterChange,
    doorways: Vec<SketchedDoorway>,
    replaces_doorways: bool,
}

/// A doorway whose names have not been looked up.
#[derive(Clone)]
enum SketchedDoorway {
    Across { route: Name, along_m: f64 },
    Between { floor: Option<Name>, posts: [Point; 2] },
}

impl DoorChange {
    pub(super) fn new(request: SetDoorRequest) -> Result<Self, Status> {
        Ok(Self {
            name: parse(&request.name, "name")?,
            is_manual: request.manual,
            swing_m: finite_optional(request.swing_m, "swing_m")?,
            is_out_of_order: request.out_of_order,
            adapter: AdapterChange::new::<DoorAdapter>(request.adapter)?,
            doorways: request.doorways.into_iter().map(sketch).collect::<Result<_, _>>()?,
            replaces_doorways: request.replace_doorways,
        })
    }

    /// Returns the door's name.
    pub(super) fn apply(self, editor: &mut SiteEditor) -> Result<Name, Refusal> {
        let state = editor.state();
        let old = state.door(&self.name).cloned().unwrap_or_default();
        let mut doorways = if self.replaces_doorways { Vec::new() } else { old.doorways };
        if doorways.len() + self.doorways.len() > MAX_DOORWAYS {
            return Err(Refusal::Invalid(format!("a door has at most {MAX_DOORWAYS} doorways")));
        }
        let mut marks = Vec::new();
        for sketched in self.doorways {
            match sketched {
                SketchedDoorway::Across { route, along_m } => {
                    marks.push(state.position(&route, along_m)?)
                }
                SketchedDoorway::Between { floor, posts } => {
                    let new = Doorway::Between { floor: floors::meant(state, floor)?, posts };
                    doorways.retain(|old| *old != new);
                    doorways.push(new);
                }
            }
        }
        let door = Door {
            is_manual: self.is_manual.unwrap_or(old.is_manual),
            doorways,
            swing_m: self.swing_m.unwrap_or(old.swing_m),
            is_out_of_order: self.is_out_of_order.unwrap_or(old.is_out_of_order),
            adapter: self.adapter.applied_to(old.adapter),
        };
        editor.building().set_door(self.name.clone(), door)?;
        marks.into_iter().try_for_each(|at| editor.building().mark_door(self.name.clone(), at))?;
        Ok(self.name)
    }
}

fn sketch(doorway: v1::Doorway) -> Result<SketchedDoorway, Status> {
    match (doorway.route, &Vec::<Point>::from_wire(doorway.posts)?[..]) {
        (Some(route), []) => Ok(SketchedDoorway::Across {
            route: parse(&route, "route")?,
            along_m: finite(doorway.along_m, "along_m")?,
        }),
        (None, &[first, second]) if WIDTHS_M.contains(&first.distance(second)) => {
            let floor = floors::given(&doorway.floor, "floor")?;
            Ok(SketchedDoorway::Between { floor, posts: [first, second] })
        }
        (None, [_, _]) => Err(Status::invalid_argument("a door's posts are 0.1 to 50 m apart")),
        _ => Err(Status::invalid_argument("a doorway has either a route or two posts")),
    }
}

#[derive(Clone)]
pub(super) struct LiftChange {
    name: Name,
    sill_m: Option<f64>,
    is_out_of_order: Option<bool>,
    adapter: AdapterChange,
    /// Floors, and the lift's own names for them.
    landings: Vec<(Name, Option<Name>)>,
}

impl LiftChange {
    pub(super) fn new(request: SetLiftRequest) -> Result<Self, Status> {
        let landing = |landing: &v1::Landing| {
            Ok((parse(&landing.floor, "floor")?, floors::given(&landing.label, "label")?))
        };
        Ok(Self {
            name: parse(&request.name, "name")?,
            sill_m: finite_optional(request.sill_m, "sill_m")?,
            is_out_of_order: request.out_of_order,
            adapter: AdapterChange::new::<LiftAdapter>(request.adapter)?,
            landings: request.landings.iter().map(landing).collect::<Result<_, Status>>()?,
        })
    }

    /// Returns the lift's name.
    pub(super) fn apply(self, editor: &mut SiteEditor) -> Result<Name, Refusal> {
        let old = editor.state().lift(&self.name).cloned().unwrap_or_default();
        let lift = Lift {
            sill_m: self.sill_m.unwrap_or(old.sill_m),
            is_out_of_order: self.is_out_of_order.unwrap_or(old.is_out_of_order),
            adapter: self.adapter.applied_to(old.adapter),
            ..old
        };
        editor.building().set_lift(self.name.clone(), lift)?;
        for (floor, label) in self.landings {
            editor.building().set_landing(self.name.clone(), floor, label)?;
        }
        Ok(self.name)
    }
}

#[derive(Clone)]
pub(super) struct InputChange {
    name: Name,
    floors: Option<BTreeSet<Name>>,
    adapter: AdapterChange,
}

impl InputChange {
    pub(super) fn new(request: SetAlarmInputRequest) -> Result<Self, Status> {
        let floors: BTreeSet<Name> = parse_all(&request.floors, "floors")?;
        if request.whole_site && !floors.is_empty() {
            return Err(Status::invalid_argument("give either floors or whole_site"));
        }
        Ok(Self {
            name: parse(&request.name, "name")?,
            floors: (request.whole_site || !floors.is_empty()).then_some(floors),
            adapter: AdapterChange::new::<AlarmAdapter>(request.adapter)?,
        })
    }

    /// Returns the input's name.
    pub(super) fn apply(self, editor: &mut SiteEditor) -> Result<Name, Refusal> {
        let old = editor.state().site.building.alarm_inputs.get(&self.name).cloned();
        let (floors, adapter) = old.map(|old| (old.floors, old.adapter)).unwrap_or_default();
        let input = AlarmInput {
            floors: self.floors.unwrap_or(floors),
            adapter: self.adapter.applied_to(adapter),
        };
        editor.building().set_alarm_input(self.name.clone(), input).map(|()| self.name)
    }
}

#[derive(Clone)]
enum AdapterChange {
    Keep,
    Remove,
    Set(String),
}

impl AdapterChange {
    fn new<Adapter: FromStr<Err = BadAdapter>>(text: Option<String>) -> Result<Self, Status> {
        match text {
            None => Ok(Self::Keep),
            Some(text) if text.trim().is_empty() => Ok(Self::Remove),
            Some(text) => match text.parse::<Adapter>() {
                Ok(_) => Ok(Self::Set(text)),
                Err(why) => Err(Status::invalid_argument(why.to_string())),
            },
        }
    }

    fn applied_to(self, old: Option<String>) -> Option<String> {
        match self {
            Self::Keep => old,
            Self::Remove => None,
            Self::Set(text) => Some(text),
        }
    }
}
