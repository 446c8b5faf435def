//! A building's lifts, and their cars as they stand at each level.

use std::collections::BTreeMap;

use geometry::{Point, Pose, Segment};
use model::Name;

use crate::file::{Level, level_index};
use crate::yaml::Item;
use crate::{Mistake, walls};

const MAX_DOORS: usize = 16;
const MAX_STOPS: usize = 200;
const MAX_SIDE_M: f64 = 20.0;
const LEAST_SIDE_M: f64 = 0.1;

pub(crate) struct Lift {
    pub(crate) name: Name,
    pub(crate) path: String,
    /// The level on whose drawing the file gives its middle.
    pub(crate) level: usize,
    pub(crate) middle: Point,
    yaw: f64,
    size: Point,
    /// For each level that it serves, the doors that open there, in the car's frame.
    doors: BTreeMap<Name, Vec<Segment>>,
}

/// A lift's car, as it stands at one level.
#[derive(Debug, Clone, PartialEq)]
pub struct Car {
    /// Of its middle.
    pub pose: Pose,
    /// Its metres along its own x and y.
    pub size: Point,
    /// The doors that open there, from post to post.
    pub doors: Vec<Segment>,
}

impl Lift {
    pub(crate) fn read(
        name: Name,
        item: &Item,
        levels: &[Level],
        reference: usize,
    ) -> Result<Self, Mistake> {
        let mut all = BTreeMap::new();
        for (name, door) in item.get("doors")?.entries(MAX_DOORS)? {
            let offset = |key| door.get(key)?.number_within(-MAX_SIDE_M, MAX_SIDE_M);
            let middle = Point::new(offset("x")?, offset("y")?);
            let half = Point::from_angle(door.get("motion_axis_orientation")?.number_or_0()?)
                * door.get("width")?.number_within(LEAST_SIDE_M, MAX_SIDE_M)?
                / 2.0;
            all.insert(name, Segment::new(middle - half, middle + half));
        }
        let mut doors = BTreeMap::new();
        for (level, list) in item.get("level_doors")?.entries(MAX_STOPS)? {
            let opening = list.each(MAX_DOORS, |door| {
                let found = door.name()?.and_then(|name| all.get(&name).copied());
                found.ok_or_else(|| door.mistake("the lift has no such door"))
            })?;
            if !opening.is_empty() && levels.iter().all(|known| known.name != level) {
                return Err(list.mistake(format!("there is no level \"{level}\"")));
            }
            doors.extend((!opening.is_empty()).then_some((level, opening)));
        }
        let side = |key| item.get(key)?.number_within(LEAST_SIDE_M, MAX_SIDE_M);
        Ok(Self {
            name,
            path: item.path.clone(),
            level: level_index(levels, &item.get("reference_floor_name")?)?.unwrap_or(reference),
            middle: Point::new(item.get("x")?.number()?, item.get("y")?.number()?),
            yaw: item.get("yaw")?.number_or_0()?,
            size: Point::new(side("width")?, side("depth")?),
            doors,
        })
    }

    /// `None` if it does not serve that level.
    pub(crate) fn car_at(&self, level: &Name) -> Option<Car> {
        let pose = Pose::new(self.middle.x, self.middle.y, self.yaw);
        let placed = |door: &Segment| Segment::new(pose * door.from, pose * door.to);
        Some(Car {
            pose,
            size: self.size,
            doors: self.doors.get(level)?.iter().map(placed).collect(),
        })
    }
}

impl Car {
    /// Whether a spot is inside.
    pub fn holds(&self, at: Point) -> bool {
        (self.pose.inverse() * at).abs().cmple(self.size / 2.0).all()
    }

    /// Its four sides, whole.
    pub fn sides(&self) -> [Segment; 4] {
        let corners = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]
            .map(|corner| self.pose * (Point::from(corner) * self.size));
        std::array::from_fn(|side| Segment::new(corners[side], corners[(side + 1) % 4]))
    }

    /// Its sides, each with a gap behind the doors that are nearest to it.
    pub fn walls(&self) -> Vec<Segment> {
        let sides = self.sides();
        let side_of = |door: &Segment| {
            let distance = |side: &usize| sides[*side].distance(door.at(0.5));
            (0..sides.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
        };
        let pieces = sides.iter().enumerate().flat_map(|(index, side)| {
            let doors = self.doors.iter().filter(|door| side_of(door) == Some(index));
            let gaps = doors.map(|door| [door.from, door.to].map(|post| side.nearest_share(post)));
            walls::without(*side, gaps.collect())
        });
        pieces.collect()
    }

    /// The metres from a spot to the nearest door.
    pub(crate) fn sill_m(&self, at: Point) -> f64 {
        self.doors.iter().map(|door| door.distance(at)).fold(f64::INFINITY, f64::min)
    }
}
