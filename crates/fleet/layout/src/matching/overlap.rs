//! The stretches that two routes share, driven the same way.
//!
//! From a pair of views that the memory found alike, the other route is followed both ways along this
//! one until odometry says that they part. Look-alike corridors are told from one corridor in two ways:
//! views that should be the same and are not, at the ends for instance, and views that match another
//! part of the route too. What a building repeats along one corridor, it may well repeat in the next.

use geometry::{Pose, wrap_angle};
use localisation::landmarks::Agreement;
use model::{RoutePosition, TaughtRoute};
use vision::Encoding;

use super::{Landmarks, along_m};
use crate::{Junction, Tie};

/// The other route's views are checked this far apart.
const STEP_M: f64 = 0.6;
/// Routes are together while they are this close, and must look the same while they are half as close.
const TOGETHER_M: f64 = 0.5;
const TOGETHER_RAD: f64 = 0.4;
/// A match is looked for among the views that are this far along from the last.
const REACH_M: f64 = 1.5;
/// Someone who walked by while a route was taught explains fewer contradictions in a row than this.
const CONTRADICTIONS: usize = 3;
/// A junction needs this many views that match nowhere else. If several do, it needs more than the two
/// ends of a repetitive corridor would give.
const MIN_DISTINCTIVE: usize = 3;
const MIN_DISTINCTIVE_AMONG_REPEATS: usize = 12;
const SEVERAL: usize = 2;
/// A second match is at least this far from the first, and has at least this share of its landmarks.
const ELSEWHERE_M: f64 = 2.5;
const RIVAL_SHARE: f64 = 0.7;

/// A route that is ready to have others compared with it.
pub(crate) struct Overlaps<'a> {
    route: &'a TaughtRoute,
    along_m: Vec<f64>,
    landmarks: Landmarks,
    encodings: Vec<Encoding>,
}

/// A view of the other route, found on this one.
#[derive(Clone, Copy)]
struct Match {
    own_view: usize,
    other_view: usize,
    own_from_other: Pose,
    agreement: Agreement,
}

/// What following the other route one way showed.
#[derive(Default)]
struct Walk {
    matches: Vec<Match>,
    is_refuted: bool,
}

impl<'a> Overlaps<'a> {
    pub(crate) fn new(route: &'a TaughtRoute) -> Self {
        let encodings = (0..route.views.len()).map(|view| encode(route, view)).collect();
        Self { route, along_m: along_m(route), landmarks: Landmarks::new(route), encodings }
    }

    /// The shared stretches that pairs of a view of this route and a view of the other lead to.
    pub(crate) fn with(&self, other: &TaughtRoute, alike: &[(usize, usize)]) -> Vec<Junction> {
        let (other_m, mut walked, mut junctions) =
            (along_m(other), Vec::<Match>::new(), Vec::new());
        for &(own_view, other_view) in
            alike.iter().filter(|(own, view)| *own < self.along_m.len() && *view < other_m.len())
        {
            let is_known = |known: &Match| {
                (self.along_m[known.own_view] - self.along_m[own_view]).abs() < REACH_M
                    && (other_m[known.other_view] - other_m[other_view]).abs() < REACH_M
            };
            if walked.iter().any(is_known) {
                continue;
            }
            let seed = self.check(other, other_view, own_view, self.route.views[own_view].pose).0;
            let Some(seed) = seed.filter(|seed| seed.agreement.is_clear()) else { continue };
            let mut back = self.walk(other, &other_m, seed, (0..other_view).rev());
            let on = self.walk(other, &other_m, seed, other_view + 1..other_m.len());
            back.matches.reverse();
            let matches = [back.matches, vec![seed], on.matches].concat();
            if !back.is_refuted && !on.is_refuted {
                junctions.extend(self.junction(other, &other_m, &matches));
            }
            walked.extend(matches);
        }
        junctions
    }

    fn walk(
        &self,
        other: &TaughtRoute,
        other_m: &[f64],
        mut last: Match,
        views: impl Iterator<Item = usize>,
    ) -> Walk {
        let (mut walk, mut contradictions, mut checked_m) =
            (Walk::default(), 0, other_m[last.other_view]);
        for view in views {
            if (other_m[view] - checked_m).abs() < STEP_M {
                continue;
            }
            checked_m = other_m[view];
            let expected = last.own_from_other * other.views[view].pose;
            last.own_view = self.nearest_view(last.own_view, expected);
            let apart = self.apartness(last.own_view, expected);
            if apart > 1.0 {
                break;
            }
            match self.check(other, view, last.own_view, expected) {
                (Some(found), _) => (last, contradictions) = (*walk.matches.push_mut(found), 0),
                (None, agreement) => {
                    contradictions += usize::from(agreement.contradicts() && apart < 0.5)
                }
            }
            if contradictions >= CONTRADICTIONS {
                break;
            }
        }
        // Where the routes part or end, there is no later view to show that it was only a passer-by.
        Walk { is_refuted: contradictions >= CONTRADICTIONS - 1, ..walk }
    }

    /// Looks for a view of the other route near one of this.
    fn check(
        &self,
        other: &TaughtRoute,
        other_view: usize,
        near: usize,
        guess: Pose,
    ) -> (Option<Match>, Agreement) {
        let view = &other.views[other_view];
        let (pose, agreement) =
            self.landmarks.locate(self.views_around(near), guess, view, other.camera);
        let own_view = self.nearest_view(near, pose);
        let found =
            Match { own_view, other_view, own_from_other: pose * view.pose.inverse(), agreement };
        let is_found = agreement.confirms()
            && pose.distance(guess) < TOGETHER_M
            && self.apartness(own_view, pose) <= 1.0;
        (is_found.then_some(found), agreement)
    }

    fn views_around(&self, view: usize) -> std::ops::Range<usize> {
        let at = |offset_m: f64| {
            self.along_m.partition_point(|along_m| *along_m < self.along_m[view] + offset_m)
        };
        at(-REACH_M)..at(REACH_M)
    }

    fn nearest_view(&self, near: usize, pose: Pose) -> usize {
        self.views_around(near)
            .min_by(|a, b| self.apartness(*a, pose).total_cmp(&self.apartness(*b, pose)))
            .unwrap_or(near)
    }

    /// 0 for a view's own pose, and 1 at the limit of being together with it.
    fn apartness(&self, view: usize, pose: Pose) -> f64 {
        let own = self.route.views[view].pose;
        (own.distance(pose) / TOGETHER_M).max(wrap_angle(own.yaw - pose.yaw).abs() / TOGETHER_RAD)
    }

    /// A junction runs from the first clear match to the last, since robots change routes there by sight.
    fn junction(
        &self,
        other: &TaughtRoute,
        other_m: &[f64],
        matches: &[Match],
    ) -> Option<Junction> {
        let matches = &matches[matches.iter().position(|it| it.agreement.is_clear())?
            ..=matches.iter().rposition(|it| it.agreement.is_clear())?];
        let clear = matches.iter().filter(|found| found.agreement.is_clear());
        let (repeats, distinctive): (Vec<&Match>, Vec<_>) =
            clear.partition(|found| self.matches_elsewhere(other, found));
        let enough =
            if repeats.len() < SEVERAL { MIN_DISTINCTIVE } else { MIN_DISTINCTIVE_AMONG_REPEATS };
        let tie = |found: &Match| {
            let ahead_m = self.route.views[found.own_view]
                .pose
                .to(found.own_from_other * other.views[found.other_view].pose)
                .x;
            let own = RoutePosition {
                route: self.route.id,
                along_m: (self.along_m[found.own_view] + ahead_m).max(0.0),
            };
            let there = RoutePosition { route: other.id, along_m: other_m[found.other_view] };
            Tie { ends: [own, there], first_from_second: Some(found.own_from_other) }
        };
        (distinctive.len() >= enough).then(|| Junction { ties: matches.iter().map(tie).collect() })
    }

    /// Tries the view that looks most like the other's, of those that are well away from its match.
    fn matches_elsewhere(&self, other: &TaughtRoute, found: &Match) -> bool {
        let encoding = encode(other, found.other_view);
        let elsewhere = (0..self.along_m.len()).filter(|view| {
            (self.along_m[*view] - self.along_m[found.own_view]).abs() >= ELSEWHERE_M
        });
        let likest = elsewhere.min_by(|a, b| {
            encoding
                .difference(&self.encodings[*a])
                .total_cmp(&encoding.difference(&self.encodings[*b]))
        });
        let rival = likest.and_then(|view| {
            self.check(other, found.other_view, view, self.route.views[view].pose).0
        });
        rival.is_some_and(|rival| {
            rival.agreement.found as f64 >= RIVAL_SHARE * found.agreement.found as f64
        })
    }
}

fn encode(route: &TaughtRoute, view: usize) -> Encoding {
    Encoding::of_camera(&route.views[view].picture, &route.camera)
}
