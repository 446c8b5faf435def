//! A forward Bayes filter over every taught view, and one more state for everywhere else.

use std::collections::BTreeMap;

use model::{Fix, RouteId};
use vision::{Encoding, Query};

use super::belief::Belief;
use super::compare::Probe;
use super::likeness::Likeness;
use super::route::{Route, Weighed};
use super::state_at;
use super::track::Step;

/// The chance, at each fresh picture, that the robot has left its route or been carried off.
const LEAVING: f64 = 0.005;
/// The chance, at each fresh picture, that a robot that is on no route comes onto one.
const JOINING: f64 = 0.01;
/// A picture that differs this much from the last one is wholly fresh evidence. One that differs
/// less counts for less, so that standing and staring never makes a guess certain.
const FRESH_CHANGE: f32 = 0.7;
/// A picture taken this far from the last one is wholly fresh evidence, which is how a frozen camera is found out.
const FRESH_M: f64 = 0.25;
/// The most log odds against "elsewhere" that a view earns by matching again what it matched before.
/// A place that merely resembles a view goes on resembling it, whereas on the route new views come up.
const REPEATED_LOG_ODDS: f64 = 0.6;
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
    routes: BTreeMap<RouteId, Route>,
    /// The chance that the robot is on no route. With the routes' beliefs it makes 1.
    elsewhere: f64,
    last_picture: Option<Encoding>,
    likeness: Likeness,
}

impl Default for Localiser {
    fn default() -> Self {
        Self::new()
    }
}

impl Localiser {
    /// A localiser that knows no route.
    pub fn new() -> Self {
        Self {
            routes: BTreeMap::new(),
            elsewhere: 1.0,
            last_picture: None,
            likeness: Likeness::default(),
        }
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
        let route = Route::new(encodings, along_m)?;
        self.elsewhere += self.routes.insert(id, route).map_or(0.0, |old| old.track.total());
        Ok(())
    }

    /// Learns another look of a route: one more picture for each of its views.
    pub fn add_look(&mut self, id: RouteId, encodings: &[Encoding]) -> Result<(), BadViews> {
        let route = self.routes.get_mut(&id).filter(|it| it.track.belief.len() == encodings.len());
        Ok(route.ok_or(BadViews::NoSuchView(id, encodings.len()))?.add_look(encodings)?)
    }

    /// Forgets earlier pictures, and believes that the robot is at a view until others disagree.
    pub fn start_at(&mut self, route: RouteId, view: usize) -> Result<(), BadViews> {
        if self.routes.get(&route).is_none_or(|known| view >= known.track.belief.len()) {
            return Err(BadViews::NoSuchView(route, view));
        }
        for (id, known) in &mut self.routes {
            known.forget();
            if *id == route {
                known.track.belief[view] = Belief::new(START_BELIEF);
            }
        }
        self.elsewhere = 1.0 - START_BELIEF;
        (self.last_picture, self.likeness) = Default::default();
        Ok(())
    }

    /// Takes the next picture, and the metres driven since the last one, negative if backwards.
    /// There is no fix only if there are no routes. A blank picture is always `lost`.
    pub fn update(&mut self, query: &Query, travelled_m: Option<f64>) -> Option<Fix> {
        if self.routes.is_empty() {
            return None;
        }
        let last_picture = self.last_picture.replace(query.encoding().clone());
        let change = last_picture.map(|last| last.difference(query.encoding()));
        let travelled_m = travelled_m.filter(|metres| metres.is_finite());
        let freshness = freshness(change, travelled_m);
        self.predict(Step { change: change.unwrap_or(0.0), travelled_m }, freshness);
        self.correct(query, freshness);

        let bests = self.routes.iter().map(|(id, route)| (*id, route.track.best()));
        let (route, (view, chance)) = bests.max_by(|(_, a), (_, b)| a.1.total_cmp(&b.1))?;
        let chance = chance * self.likeness.discount(1.0 - self.elsewhere);
        let confidence = if query.is_blank() { 0.0 } else { chance.min(1.0) as f32 };
        Some(Fix { route, view, confidence, state: state_at(confidence) })
    }

    fn predict(&mut self, step: Step, freshness: f64) {
        for route in self.routes.values_mut() {
            self.elsewhere += route.track.advance(step);
        }
        let leaving = LEAVING * freshness;
        self.elsewhere += leaving * (1.0 - self.elsewhere);
        let joining = JOINING * freshness * self.elsewhere;
        self.elsewhere -= joining;
        let views = self.beliefs().count() as f64;
        let joined = Belief::new(joining / views);
        self.beliefs().for_each(|belief| *belief = *belief * (1.0 - leaving) + joined);
    }

    fn correct(&mut self, query: &Query, freshness: f64) {
        let probe = Probe::new(query.encodings());
        let weighed =
            Vec::from_iter(self.routes.values_mut().map(|route| route.weigh(&probe, freshness)));
        let on_routes: f64 = self.beliefs().map(|belief| belief.total()).sum();
        let mean = |of: fn(&Weighed) -> f64| {
            weighed.iter().map(of).sum::<f64>() / on_routes.max(f64::MIN_POSITIVE)
        };
        // Crediting these to "elsewhere" leaves the views' odds among themselves alone.
        let excess = (mean(|it| it.repeated) - REPEATED_LOG_ODDS).max(0.0);
        self.elsewhere *= (freshness * excess).exp();
        self.likeness.learn(
            mean(|it| it.difference),
            on_routes / (on_routes + self.elsewhere),
            freshness,
        );
        let total = on_routes + self.elsewhere;
        self.elsewhere /= total;
        self.beliefs().for_each(|belief| *belief = *belief * total.recip());
    }

    fn beliefs(&mut self) -> impl Iterator<Item = &mut Belief> {
        self.routes.values_mut().flat_map(|route| &mut route.track.belief)
    }
}

/// How much a picture counts, from 0 for a repeat of the last one to 1.
fn freshness(change: Option<f32>, travelled_m: Option<f64>) -> f64 {
    let seen = change.map_or(1.0, |change| f64::from(change / FRESH_CHANGE));
    let driven = travelled_m.map_or(0.0, |metres| metres.abs() / FRESH_M);
    seen.max(driven).min(1.0)
}
