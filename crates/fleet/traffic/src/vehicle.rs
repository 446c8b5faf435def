//! What traffic needs to know of a robot's build, and which edges that lets it take.

use crate::{Edge, Time};

/// Stands for a type of vehicle, or a kind of load.
pub type Kind = u64;

/// A robot, as traffic sees it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Vehicle {
    /// How far its shell reaches beyond the cell that it holds.
    pub radius_m: f64,
    /// The room that it needs to each side, and all round when it turns. They are the same if it is round.
    pub half_width_m: f64,
    #[allow(missing_docs, reason = "as above")]
    pub turning_radius_m: f64,
    /// How many times longer than usual it takes over an edge: at least 1.
    pub slowness: f64,
    /// One bit for each thing that it lacks, of those that an [`Edge`] may need.
    pub lacks: u8,
    /// Its type, if permits can name it.
    pub kind: Option<Kind>,
    /// What it carries.
    pub load: Option<Kind>,
}

/// Lets one type of vehicle take an edge.
#[derive(Debug, Clone, PartialEq)]
pub struct Permit {
    /// The type.
    pub kind: Kind,
    /// Whether it may with no load.
    pub unloaded: bool,
    /// The loads with which it may, or `None` for any.
    pub loads: Option<Vec<Kind>>,
}

impl Vehicle {
    /// A vehicle that fits everywhere, at the usual pace.
    pub const POINT: Self = Self::round(0.0);

    /// One of this radius, at the usual pace.
    pub const fn round(radius_m: f64) -> Self {
        let (half_width_m, turning_radius_m) = (radius_m, radius_m);
        Self {
            radius_m,
            half_width_m,
            turning_radius_m,
            slowness: 1.0,
            lacks: 0,
            kind: None,
            load: None,
        }
    }

    pub(crate) fn takes(self, usual: Time) -> Time {
        (usual as f64 * self.slowness) as Time
    }

    pub(crate) fn fits(self, edge: &Edge) -> bool {
        let is_round = self.turning_radius_m <= self.half_width_m;
        self.half_width_m <= edge.room_m
            && self.lacks & edge.needs == 0
            && (is_round
                || edge.turning_room_m.is_none_or(|room_m| self.turning_radius_m <= room_m))
    }

    /// The same for all vehicles that may take the same edges.
    pub(crate) fn access(self) -> Access {
        (
            self.half_width_m.to_bits(),
            self.turning_radius_m.to_bits(),
            self.lacks,
            self.kind,
            self.load,
        )
    }
}

pub(crate) type Access = (u64, u64, u8, Option<Kind>, Option<Kind>);

impl Permit {
    pub(crate) fn admits(&self, vehicle: Vehicle) -> bool {
        vehicle.kind == Some(self.kind)
            && match vehicle.load {
                None => self.unloaded,
                Some(load) => self.loads.as_ref().is_none_or(|loads| loads.contains(&load)),
            }
    }
}
