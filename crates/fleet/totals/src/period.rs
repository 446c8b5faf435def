//! The sums of one minute, hour or day.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use model::{AlertKind, Name, RouteId, RoutePosition, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{MissionSums, Trouble, Usage};

/// Routes are cut into pieces of this length.
const PIECE_M: f64 = 2.0;
/// An hour, a day or a report keeps this many of its worst spots.
const MAX_SPOTS: usize = 200;

/// Where something has happened, roughly.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Location {
    /// At a place.
    At(Name),
    /// On the piece of a route with this index.
    On(RouteId, u32),
}

impl Location {
    /// The piece that has a spot of a route.
    pub fn on(position: RoutePosition) -> Self {
        Self::On(position.route, (position.along_m / PIECE_M) as u32)
    }

    /// The metres along its route to the middle of a piece.
    pub fn middle_m(piece: u32) -> f64 {
        (f64::from(piece) + 0.5) * PIECE_M
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Period {
    pub(crate) until: Timestamp,
    pub(crate) missions: MissionSums,
    /// By the index of the robot's name.
    pub(crate) robots: BTreeMap<usize, Usage>,
    pub(crate) spots: Vec<(Location, Trouble)>,
    pub(crate) alerts: BTreeMap<AlertKind, u64>,
}

impl Period {
    /// The sum of some.
    pub(crate) fn sum<'a>(periods: impl Iterator<Item = &'a Self>) -> Self {
        let (mut sum, mut spots) = (Self::default(), BTreeMap::<&Location, Trouble>::new());
        for Self { until, missions, robots, spots: own_spots, alerts } in periods {
            sum.until = sum.until.max(*until);
            sum.missions.add(missions);
            robots
                .iter()
                .for_each(|(robot, usage)| sum.robots.entry(*robot).or_default().add(*usage));
            own_spots
                .iter()
                .for_each(|(spot, trouble)| spots.entry(spot).or_default().add(*trouble));
            alerts.iter().for_each(|(kind, count)| *sum.alerts.entry(*kind).or_default() += count);
        }
        let mut spots = Vec::from_iter(spots);
        spots.sort_by_key(|(_, trouble)| Reverse(*trouble));
        sum.spots =
            spots.into_iter().take(MAX_SPOTS).map(|(spot, it)| (spot.clone(), it)).collect();
        sum
    }
}

/// A period that a copy of the totals shares until one of the two changes it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "Period", into = "Period")]
pub(crate) struct Shared(pub(crate) Arc<Period>);

impl From<Period> for Shared {
    fn from(period: Period) -> Self {
        Self(period.into())
    }
}

impl From<Shared> for Period {
    fn from(shared: Shared) -> Self {
        Arc::unwrap_or_clone(shared.0)
    }
}
