//! Merging a new route into a site.
//!
//! The caller asks the memory about the route's [`probes`], fetches the [`acquaintances`] that the
//! answers and the site suggest, and hands their views to [`ties`], which also says whether anything contradicts
//! the route.

use std::collections::{BTreeMap, BTreeSet};

use model::{RouteId, TaughtRoute};
use rayon::prelude::*;
use vision::Encoding;

use crate::contradiction::{self, Contradiction, Finding};
use crate::matching::{End, Meeting, Overlaps, Panorama, along_m};
use crate::{Junction, Layout, Route, Site, Tie};

/// How many matches to ask for with each probe.
pub const MATCHES_WANTED: usize = 48;
const PROBE_EVERY_M: f64 = 1.0;
/// Views that differ by more than this are not worth a closer look.
const MAX_DIFFERENCE: f32 = 0.8;
/// The most routes that are fetched for their likeness, and for each of the new route's places.
const MAX_ALIKE: usize = 16;
const MAX_AT_PLACE: usize = 4;

/// A view of another route that the memory found to be like a probe.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Likeness {
    /// The view of the new route.
    pub probe: usize,
    /// The other route.
    pub route: RouteId,
    /// Its view.
    pub view: usize,
    /// In the memory's measure.
    pub distance: u32,
}

/// How a new route is tied to the others.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Ties {
    /// At its places.
    pub meetings: Vec<Tie>,
    /// Along the way.
    pub junctions: Vec<Junction>,
}

/// The views of a route to ask the memory about.
pub fn probes(route: &TaughtRoute) -> Vec<usize> {
    let mut probes: Vec<_> = along_m(route).into_iter().enumerate().collect();
    probes.dedup_by_key(|(_, along_m)| (*along_m / PROBE_EVERY_M) as u64);
    probes.into_iter().map(|(view, _)| view).collect()
}

/// The routes of a site that a new one may be tied to.
pub fn acquaintances(site: &Site, route: &Route, likenesses: &[Likeness]) -> BTreeSet<RouteId> {
    // Floors often look the same.
    let is_on_its_floor = |id: &RouteId| {
        site.routes.get(id).is_some_and(|other| site.floor_of(other) == site.floor_of(route))
    };
    let mut alike: Vec<_> =
        best_of_each(likenesses).into_iter().filter(|(id, _)| is_on_its_floor(id)).collect();
    alike.sort_by_key(|(_, pairs)| std::cmp::Reverse(pairs.len()));
    let layout = Layout::new(site);
    let at_places = [&route.from, &route.to]
        .into_iter()
        .filter_map(|place| layout.places.get(place))
        .flat_map(|ends| {
            // One route of each frame comes first, and then those with a panorama here.
            let mut ends: Vec<_> = ends.iter().map(|end| layout.stations[*end]).collect();
            ends.retain(|end| site.routes[&end.position.route].shape.has_views());
            ends.retain(|end| is_on_its_floor(&end.position.route));
            ends.sort_by_key(|end| end.position.along_m > 0.0);
            let mut frames = BTreeSet::new();
            ends.sort_by_cached_key(|end| !frames.insert(end.frame));
            ends.into_iter().take(MAX_AT_PLACE).map(|end| end.position.route)
        });
    alike.into_iter().take(MAX_ALIKE).map(|(id, _)| id).chain(at_places).collect()
}

/// Finds how a new route lies to some others of a site. Each tie must agree with those before it. `recognised` has the
/// ties that its teacher found on the way.
pub fn ties(
    site: &Site,
    (route, taught): (&Route, &TaughtRoute),
    others: &[&TaughtRoute],
    likenesses: &[Likeness],
    recognised: &[Tie],
) -> (Ties, Option<Contradiction>) {
    let junctions = || -> Vec<Junction> {
        let (overlaps, alike) = (Overlaps::new(taught), best_of_each(likenesses));
        let shared = |other: &&TaughtRoute| Some(overlaps.with(other, alike.get(&other.id)?));
        others.par_iter().filter_map(shared).flatten().collect()
    };
    let ((mut meetings, unseen), mut junctions) =
        rayon::join(|| meetings(site, route, taught, others), junctions);

    meetings.extend(recognised);

    // How it lies by its pictures alone, whatever its places are called.
    let mut unnamed = Draft::new(contradiction::unnamed(site, route));
    meetings.iter().for_each(|meeting| _ = unnamed.accepts(&[*meeting]));
    junctions.iter().for_each(|junction| _ = unnamed.accepts(&junction.ties));
    let finding = Finding { layout: Layout::new(&unnamed.site), unseen };
    let contradiction = contradiction::find(site, route, taught, others, &finding);

    let mut named = site.clone();
    named.set_route(route.clone());
    let mut draft = Draft::new(named);
    meetings.retain(|meeting| draft.accepts(&[*meeting]));
    junctions.retain(|junction| draft.accepts(&junction.ties));
    // Between two taught routes the views have spoken, and a camera could not change over where they do not agree.
    let is_to_drawn =
        |junction: &Junction| !site.routes[&junction.ties[0].ends[1].route].shape.has_views();
    junctions.extend(crate::pins::junctions(site, route).into_iter().filter(is_to_drawn));
    (Ties { meetings, junctions }, contradiction)
}

/// A site with the ties that have been accepted so far.
struct Draft {
    site: Site,
    layout: Layout,
}

impl Draft {
    fn new(site: Site) -> Self {
        Self { layout: Layout::new(&site), site }
    }

    fn accepts(&mut self, ties: &[Tie]) -> bool {
        if !ties.iter().all(|tie| self.layout.allows(tie)) {
            return false;
        }
        self.site.meetings.extend(ties);
        let frame =
            |end| self.layout.station(end).map(|station| self.layout.stations[station].frame);
        if ties.iter().any(|tie| frame(tie.ends[0]) != frame(tie.ends[1])) {
            self.layout = Layout::new(&self.site);
        }
        true
    }
}

/// The ties at a route's two places, and for each place whether it was looked for there in vain.
fn meetings(
    site: &Site,
    route: &Route,
    taught: &TaughtRoute,
    others: &[&TaughtRoute],
) -> (Vec<Tie>, [bool; 2]) {
    let (panorama, mut found) = (Panorama::of(taught), Vec::new());
    let unseen = route.ends().map(|(place, position)| {
        let (own_end, is_start) = (End::new(taught, position), position.along_m == 0.0);
        let of_loop = panorama.as_ref().filter(|_| route.from == route.to && !is_start);
        let mut tried = Vec::from_iter(of_loop.map(|own| own.meet(&own_end)));
        let ends = others
            .iter()
            .filter_map(|other| Some(site.routes.get(&other.id)?.ends().map(|end| (*other, end))));
        let mut tied = 0;
        for (other, (_, there)) in ends.flatten().filter(|(_, end)| end.0 == place) {
            let is_tied = |tried: &[Meeting]| matches!(tried.last(), Some(Meeting::Tied(_)));
            let own = panorama.as_ref().filter(|_| is_start);
            let mut with_it = Vec::from_iter(own.map(|own| own.meet(&End::new(other, there))));
            if !is_tied(&with_it) && there.along_m == 0.0 {
                with_it.extend(Panorama::of(other).map(|its| its.meet(&own_end)));
            }
            tied += usize::from(is_tied(&with_it));
            tried.extend(with_it);
            if tied == MAX_AT_PLACE {
                break;
            }
        }
        let ties = tried
            .iter()
            .filter_map(|it| if let Meeting::Tied(tie) = it { Some(*tie) } else { None });
        let count = found.len();
        found.extend(ties);
        let refuted = tried.iter().filter(|it| matches!(it, Meeting::Elsewhere)).count();
        found.len() == count && refuted > 0 && 2 * refuted >= tried.len()
    });
    (found, unseen)
}

/// For each route, its view that is most like each probe, with the likest pairs first.
fn best_of_each(likenesses: &[Likeness]) -> BTreeMap<RouteId, Vec<(usize, usize)>> {
    let mut close: Vec<_> = likenesses
        .iter()
        .filter(|like| Encoding::difference_at(like.distance) < MAX_DIFFERENCE)
        .collect();
    close.sort_by_key(|like| like.distance);
    let (mut best, mut seen) = (BTreeMap::<RouteId, Vec<_>>::new(), BTreeSet::new());
    for like in close.into_iter().filter(|like| seen.insert((like.route, like.probe))) {
        best.entry(like.route).or_default().push((like.probe, like.view));
    }
    best
}
