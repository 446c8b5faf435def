//! What a building file says, checked. Positions are the file's own until `placing` has made them metres.

use std::collections::BTreeMap;

use geometry::{Point, Segment};
use model::{Name, PlaceKind};

use crate::Mistake;
use crate::lifts::Lift;
use crate::placing::Placing;
use crate::remarks::Remarks;
use crate::yaml::Item;

/// As many as a site can have.
const MAX_LEVELS: usize = 200;
const MAX_LIFTS: usize = 100;
const MAX_ELEVATION_M: f64 = 1000.0;
/// In one level. Each lane is compared with every other, and with every wall and door.
const MAX_VERTICES: usize = 20_000;
const MAX_LANES: usize = 3000;
const MAX_WALLS: usize = 10_000;
const MAX_DOORS: usize = 2000;
const MAX_MARKS: usize = 200;

/// Lists in a level, and parameters of a vertex, that Cicerone has no use for.
const UNUSED_LISTS: [(&str, &str); 4] = [
    ("models", "models, such as furniture, which have no size in the file"),
    ("layers", "layers of other images"),
    ("holes", "holes in the floor"),
    ("human_lanes", "lanes for simulated people"),
];
const UNUSED_PARAMETERS: [(&str, &str); 5] = [
    ("dock_name", "docking manoeuvres (dock_name)"),
    ("pickup_dispenser", "dispensers (pickup_dispenser)"),
    ("dropoff_ingestor", "ingestors (dropoff_ingestor)"),
    ("spawn_robot_name", "simulated robots (spawn_robot_name)"),
    ("is_holding_point", "marks of where to wait (is_holding_point), which traffic works out"),
];

pub(crate) struct File {
    /// In the file's order.
    pub(crate) levels: Vec<Level>,
    pub(crate) lifts: Vec<Lift>,
    pub(crate) is_in_pixels: bool,
    /// The index of the level that gives the scale.
    pub(crate) reference: usize,
}

pub(crate) struct Level {
    pub(crate) name: Name,
    pub(crate) path: String,
    pub(crate) elevation_m: f64,
    pub(crate) drawing: String,
    pub(crate) placing: Placing,
    pub(crate) vertices: Vec<Vertex>,
    pub(crate) measurements: Vec<([usize; 2], f64)>,
    pub(crate) fiducials: BTreeMap<Name, Point>,
    pub(crate) lanes: Vec<Lane>,
    pub(crate) doors: Vec<Door>,
    pub(crate) walls: Vec<[usize; 2]>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Vertex {
    pub(crate) at: Point,
    pub(crate) name: Option<Name>,
    /// `None` if robots have no business there.
    pub(crate) kind: Option<PlaceKind>,
    pub(crate) mutex: Option<Name>,
}

pub(crate) struct Lane {
    pub(crate) ends: [usize; 2],
    pub(crate) is_two_way: bool,
    pub(crate) graph: u32,
    pub(crate) rules: Rules,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Rules {
    pub(crate) speed_limit: Option<f64>,
    pub(crate) mutex: Option<Name>,
}

pub(crate) struct Door {
    /// It swings to the left, as seen from the first towards the second.
    pub(crate) posts: [usize; 2],
    pub(crate) name: Option<Name>,
    /// How far its leaves swing, as a share of its width.
    pub(crate) swing_share: f64,
    /// Whether Open-RMF would open it.
    pub(crate) is_driven: bool,
}

impl File {
    pub(crate) fn read(root: Item, remarks: &mut Remarks) -> Result<Self, Mistake> {
        let is_in_pixels = is_in_pixels(&root.get("coordinate_system")?)?;
        let (list, mut levels) = (root.get("levels")?, Vec::<Level>::new());
        for (name, item) in list.entries(MAX_LEVELS)? {
            if levels.iter().any(|level| level.name == name) {
                return Err(item.mistake("another level has this name"));
            }
            levels.push(Level::read(name, &item, remarks)?);
        }
        if levels.is_empty() {
            return Err(list.mistake("there are none\nhelp: is this an Open-RMF .building.yaml?"));
        }
        let reference = level_index(&levels, &root.get("reference_level_name")?)?.unwrap_or(0);
        let mut lifts = Vec::<Lift>::new();
        for (name, item) in root.get("lifts")?.entries(MAX_LIFTS)? {
            if lifts.iter().any(|lift| lift.name == name) {
                return Err(item.mistake("another lift has this name"));
            }
            lifts.push(Lift::read(name, &item, &levels, reference)?);
        }
        Ok(Self { levels, lifts, is_in_pixels, reference })
    }
}

fn is_in_pixels(system: &Item) -> Result<bool, Mistake> {
    match system.text()?.as_str() {
        "" | "reference_image" => Ok(true),
        "cartesian_meters" => Ok(false),
        projected @ ("web_mercator" | "wgs84") => Err(system.mistake(format!(
            "{projected} needs a map projection, which Cicerone does not do\n\
             help: convert the building to cartesian_meters"
        ))),
        _ => Err(system.mistake("expected reference_image or cartesian_meters")),
    }
}

/// The level that an item names, unless it is missing or empty.
pub(crate) fn level_index(levels: &[Level], item: &Item) -> Result<Option<usize>, Mistake> {
    let find = |name: Name| {
        let index = levels.iter().position(|level| level.name == name);
        index.ok_or_else(|| item.mistake(format!("there is no level \"{name}\"")))
    };
    item.name()?.map(find).transpose()
}

impl Level {
    fn read(name: Name, item: &Item, remarks: &mut Remarks) -> Result<Self, Mistake> {
        for (key, things) in UNUSED_LISTS {
            remarks.leave_out_some(things, item.get(key)?.count());
        }
        let vertices = item.get("vertices")?.each(MAX_VERTICES, |it| vertex(&it, remarks))?;
        let ends = |item: &Item| {
            let end = |side: usize| match item.at(side)?.whole_number()? as usize {
                index if index < vertices.len() => Ok(index),
                index => Err(item.mistake(format!(
                    "there is no vertex {index}: the level has {}, counted from 0",
                    vertices.len()
                ))),
            };
            Ok([end(0)?, end(1)?])
        };
        let measurement = |it: Item| {
            Ok((ends(&it)?, it.at(2)?.parameter("distance")?.number_within(0.001, 100_000.0)?))
        };
        let fiducial = |it: Item| Ok(it.at(2)?.name()?.zip(Some(point(&it)?)));
        let fiducials = item.get("fiducials")?.each(MAX_MARKS, fiducial)?;
        let elevation = Some(item.get("elevation")?).filter(|it| !it.is_missing());
        let elevation_m = elevation.map(|it| it.number_within(-MAX_ELEVATION_M, MAX_ELEVATION_M));
        Ok(Self {
            name,
            path: item.path.clone(),
            elevation_m: elevation_m.transpose()?.unwrap_or(0.0),
            drawing: item.get("drawing")?.get("filename")?.text()?,
            placing: Placing::default(),
            measurements: item.get("measurements")?.each(MAX_MARKS, measurement)?,
            fiducials: fiducials.into_iter().flatten().collect(),
            lanes: item
                .get("lanes")?
                .each(MAX_LANES, |it| lane(ends(&it)?, &it.at(2)?, remarks))?,
            doors: item.get("doors")?.each(MAX_DOORS, |it| door(ends(&it)?, &it.at(2)?))?,
            walls: item.get("walls")?.each(MAX_WALLS, |it| ends(&it))?,
            vertices,
        })
    }

    pub(crate) fn segment(&self, [from, to]: [usize; 2]) -> Segment {
        Segment::new(self.vertices[from].at, self.vertices[to].at)
    }
}

fn point(item: &Item) -> Result<Point, Mistake> {
    Ok(Point::new(item.at(0)?.number()?, item.at(1)?.number()?))
}

fn vertex(item: &Item, remarks: &mut Remarks) -> Result<Vertex, Mistake> {
    let (name, parameters) = (item.at(3)?.name()?, item.at(4)?);
    for (key, things) in UNUSED_PARAMETERS {
        let is_set = !["", "false"].contains(&parameters.parameter(key)?.text()?.as_str());
        remarks.leave_out_some(things, is_set.into());
    }
    let kind = if parameters.parameter("is_charger")?.truth()? {
        Some(PlaceKind::Charger)
    } else if parameters.parameter("is_parking_spot")?.truth()? {
        Some(PlaceKind::Parking)
    } else {
        name.as_ref().map(|_| PlaceKind::Stop)
    };
    Ok(Vertex { at: point(item)?, name, kind, mutex: parameters.parameter("mutex")?.name()? })
}

fn lane(ends: [usize; 2], parameters: &Item, remarks: &mut Remarks) -> Result<Lane, Mistake> {
    let (graph, limit) = (parameters.parameter("graph_idx")?, parameters.parameter("speed_limit")?);
    if limit.number_or_0()? < 0.0 {
        return Err(limit.mistake("a speed limit cannot be below 0"));
    }
    let is_oriented = !parameters.parameter("orientation")?.text()?.is_empty();
    remarks
        .leave_out_some("orientations of lanes, since robots drive forwards", is_oriented.into());
    Ok(Lane {
        ends,
        is_two_way: parameters.parameter("bidirectional")?.truth()?,
        graph: if graph.is_missing() { 0 } else { graph.whole_number()? },
        rules: Rules {
            speed_limit: Some(limit.number_or_0()?).filter(|speed| *speed > 0.0),
            mutex: parameters.parameter("mutex")?.name()?,
        },
    })
}

fn door(mut posts: [usize; 2], parameters: &Item) -> Result<Door, Mistake> {
    let kind = parameters.parameter("type")?;
    let swing_share = match kind.text()?.as_str() {
        "" | "hinged" => 1.0,
        "double_hinged" => 0.5,
        "sliding" | "double_sliding" => 0.0,
        _ => return Err(kind.mistake("expected hinged, sliding, double_hinged or double_sliding")),
    };
    let is_clockwise = parameters.parameter("motion_direction")?.number_or_0()? < 0.0;
    if is_clockwise != (parameters.parameter("motion_axis")?.text()? == "end") {
        posts.reverse();
    }
    let is_driven = parameters.parameter("plugin")?.text()? != "none";
    Ok(Door { posts, name: parameters.parameter("name")?.name()?, swing_share, is_driven })
}
