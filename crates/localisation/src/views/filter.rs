//! A forward Bayes filter over every taught view, and one more state for everywhere else.

use std::collections::BTreeMap;

use model::{Fix, RouteId};
use sdm::Memory;
use vision::{Encoding, Query};

use super::track::Track;
use super::{evidence, state_at};

/// The chance, at each picture, that the robot has left its route or been carried off.
const LEAVING: f64 = 0.01;
/// The chance, at each picture, that a robot that is on no route comes onto one.
const JOINING: f64 = 0.05;
/// The belief that [`Localiser::start_at`] gives to its view.
const START_BELIEF: f64 = 0.95;

/// Why some views cannot be localised against.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadViews {
    /// The memory cannot hold them, as when there are none.
    #[error("cannot keep the route's views: {0}")]
    Memory(#[from] sdm::Error),
    /// The distances along the route do not fit the views.
    #[error("a route needs one finite distance for each view, none less than the one before")]
    Distances,
    /// A view was named that is not there.
    #[error("route {0} has no view {1}")]
    NoSuchView(RouteId, usize),
}

/// Follows a robot along taught routes, one picture at a time.
#[derive(Debug, Clone)]
pub struct Localiser {
    memory: Memory,
    tracks: BTreeMap<RouteId, Track>,
    /// The chance that the robot is on no route. With the tracks' beliefs it makes 1.
    elsewhere: f64,
}

impl Default for Localiser {
    fn default() -> Self {
        Self::new()
    }
}

impl Localiser {
    /// A localiser that knows no route.
    pub fn new() -> Self {
        Self { memory: Memory::new(Encoding::BYTES), tracks: BTreeMap::new(), elsewhere: 1.0 }
    }

    /// Learns a route, in place of any that has this id. `along_m` is each view's distance from the
    /// start; without it, odometry is not used on this route.
    pub fn add_route(
        &mut self,
        id: RouteId,
        encodings: &[Encoding],
        along_m: Option<&[f64]>,
    ) -> Result<(), BadViews> {
        let fits = |along_m: &[f64]| {
            along_m.len() == encodings.len()
                && along_m.is_sorted()
                && along_m.iter().all(|distance| distance.is_finite())
        };
        if !along_m.is_none_or(fits) {
            return Err(BadViews::Distances);
        }
        let addresses: Vec<&[u8]> = encodings.iter().map(Encoding::as_bytes).collect();
        self.memory.insert(id.0, &addresses.concat())?;
        if let Some(replaced) = self.tracks.insert(id, Track::new(encodings.len(), along_m)) {
            self.elsewhere += replaced.belief.iter().sum::<f64>();
        }
        Ok(())
    }

    /// Forgets earlier pictures, and believes that the robot is at a view until others disagree.
    pub fn start_at(&mut self, route: RouteId, view: usize) -> Result<(), BadViews> {
        if view >= self.memory.locations(route.0) {
            return Err(BadViews::NoSuchView(route, view));
        }
        for (id, track) in &mut self.tracks {
            track.belief.fill(0.0);
            if *id == route {
                track.belief[view] = START_BELIEF;
            }
        }
        self.elsewhere = 1.0 - START_BELIEF;
        Ok(())
    }

    /// Takes the next picture, and the metres driven since the last one, negative if backwards.
    /// There is no fix only if there are no routes. A blank picture is always `lost`.
    pub fn update(&mut self, query: &Query, travelled_m: Option<f64>) -> Option<Fix> {
        if self.tracks.is_empty() {
            return None;
        }
        self.predict(travelled_m.filter(|metres| metres.is_finite()));
        self.correct(query);
        let bests = self.tracks.iter().map(|(route, track)| (*route, track.best()));
        let (route, (view, chance)) = bests.max_by(|(_, a), (_, b)| a.1.total_cmp(&b.1))?;
        let confidence = if query.is_blank() { 0.0 } else { chance.min(1.0) as f32 };
        Some(Fix { route, view, confidence, state: state_at(confidence) })
    }

    fn predict(&mut self, travelled_m: Option<f64>) {
        let views: usize = self.tracks.values().map(|track| track.belief.len()).sum();
        self.elsewhere += LEAVING * (1.0 - self.elsewhere);
        let joining = JOINING * self.elsewhere;
        self.elsewhere -= joining;
        for track in self.tracks.values_mut() {
            track.advance(travelled_m);
            for belief in &mut track.belief {
                *belief = *belief * (1.0 - LEAVING) + joining / views as f64;
            }
        }
    }

    fn correct(&mut self, query: &Query) {
        let variants = query.variants();
        let mut total = self.elsewhere;
        for (id, track) in &mut self.tracks {
            let distances = self.memory.distances(id.0, 0..track.belief.len(), &variants);
            let differences: Vec<f32> =
                distances.into_iter().map(Encoding::difference_at).collect();
            for (belief, log_odds) in track.belief.iter_mut().zip(evidence::log_odds(&differences))
            {
                *belief *= f64::from(log_odds).exp();
                total += *belief;
            }
        }
        self.elsewhere /= total;
        self.tracks.values_mut().flat_map(|track| &mut track.belief).for_each(|b| *b /= total);
    }
}
