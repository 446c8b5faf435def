//! The memory server's part, and the coordinator's in merging a new route.

use behaviours::{Pilot, Resemblance};
use layout::merge::{self, Likeness, Ties};
use layout::{Contradiction, Route, Site};
use model::{Camera, LookLabel, Picture, RouteId, TaughtRoute, View};
use sdm::{Match, Scope};
use vision::{Encoding, Query};

use crate::ScenarioError;
use crate::teaching::Lesson;

/// The encodings of routes and of their later looks.
#[derive(Clone)]
pub(crate) struct Memory(sdm::Memory);

/// A new route, and how it lies to the others.
pub(crate) struct Merged {
    pub(crate) route: Route,
    pub(crate) ties: Ties,
    pub(crate) contradiction: Option<Contradiction>,
}

impl Default for Memory {
    fn default() -> Self {
        Self(sdm::Memory::new(Encoding::BYTES))
    }
}

impl Memory {
    pub(crate) fn insert(&mut self, id: RouteId, pass: &TaughtRoute) -> Result<(), ScenarioError> {
        let encode =
            |view: &View| Encoding::of_camera(&view.picture, &pass.camera).as_bytes().to_vec();
        Ok(self.0.insert(id.0, &Vec::from_iter(pass.views.iter().flat_map(encode)))?)
    }

    pub(crate) fn remove(&mut self, id: RouteId) {
        self.0.remove(id.0);
    }

    /// Stores a new route's views, and compares it with those of the lessons that a site has.
    pub(crate) fn merge(
        &mut self,
        (route, taught): (&Route, &TaughtRoute),
        site: &Site,
        lessons: &[Lesson],
    ) -> Result<Merged, ScenarioError> {
        self.insert(route.id, taught)?;
        let probes = merge::probes(taught);
        let pictures = probes.iter().map(|view| &taught.views[*view].picture);
        let likeness = |(picture, found): (usize, Match)| Likeness {
            probe: probes[picture],
            route: RouteId(found.sequence),
            view: found.index,
            distance: found.distance,
        };
        // Twins on other floors would crowd out the routes that it may be tied to.
        let rivals = site.routes.values().filter(|it| site.floor_of(it) == site.floor_of(route));
        let rivals = self.among(Some(rivals.map(|it| it.id).chain([route.id]).collect()));
        let likenesses = Vec::from_iter(
            rivals.look_up(pictures, taught.camera, merge::MATCHES_WANTED)?.map(likeness),
        );
        let route = Route { pair: site.outward_route(route), ..route.clone() };
        let wanted = merge::acquaintances(site, &route, &likenesses);
        let others = Vec::from_iter(
            lessons.iter().map(|it| &it.taught).filter(|it| wanted.contains(&it.id)),
        );
        let (ties, contradiction) = merge::ties(site, (&route, taught), &others, &likenesses, &[]);
        Ok(Merged { route, ties, contradiction })
    }

    /// Answers a robot's question, if it has one. `scope` gives the routes that it may search, unless those are all,
    /// and `looks` every later look.
    pub(crate) fn answer(
        &self,
        pilot: &mut Pilot,
        scope: impl FnOnce() -> Option<Vec<RouteId>>,
        looks: impl Iterator<Item = (RouteId, LookLabel)>,
    ) -> Result<(), ScenarioError> {
        let Some(pictures) = pilot.question() else { return Ok(()) };
        let (mut scope, looks) = (scope(), Vec::from_iter(looks));
        if let Some(ids) = &mut scope {
            ids.extend(Vec::from_iter(
                looks.iter().filter(|(route, _)| ids.contains(route)).map(|(_, it)| it.id),
            ));
        }
        let (pictures, count) =
            (pictures.iter().map(AsRef::as_ref), Resemblance::wanted(!looks.is_empty()));
        let resemblance = |(picture, found): (usize, Match)| {
            let (route, view, distance) = (RouteId(found.sequence), found.index, found.distance);
            Resemblance { picture, route, view, distance }.as_taught(&looks)
        };
        let found = self.among(scope).look_up(pictures, pilot.camera(), count)?;
        pilot.handle_answer(found.map(resemblance).collect());
        Ok(())
    }

    /// A memory of only some routes, or with `None` of all. It shares their views.
    fn among(&self, routes: Option<Vec<RouteId>>) -> Self {
        let mut memory = self.0.clone();
        let is_left_out = |id: &u64| routes.as_ref().is_some_and(|it| !it.contains(&RouteId(*id)));
        self.0.sequences().filter(is_left_out).for_each(|id| memory.remove(id));
        Self(memory)
    }

    /// The best matches of each picture, with its index.
    fn look_up<'a, I: Iterator<Item = &'a Picture>>(
        &self,
        pictures: I,
        camera: Camera,
        count: usize,
    ) -> Result<impl Iterator<Item = (usize, Match)> + use<I>, ScenarioError> {
        let queries: Vec<Query> =
            pictures.map(|picture| Query::of_camera(picture, &camera)).collect();
        let variants: Vec<_> = queries.iter().map(Query::variants).collect();
        let matches = self.0.nearest(&Scope::Whole, &variants, count)?.into_iter().enumerate();
        Ok(matches
            .flat_map(|(picture, matches)| matches.into_iter().map(move |found| (picture, found))))
    }
}
