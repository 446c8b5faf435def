//! What the services do between them, without the wait.

use std::sync::Arc;

use behaviours::{Course, Pilot, Resemblance};
use dispatch::{Alert, Dispatcher, Refusal};
use layout::Site;
use layout::merge::{self, Likeness};
use model::{Assignment, Berth, Grant, Guidance, Line, Name, Now, Picture, RouteId};
use sdm::{Match, Memory, Scope};
use vision::{Encoding, Query};

use crate::ScenarioError;
use crate::maps::Maps;
use crate::teaching::{Lesson, Track};

/// As wide as a grant can be.
const UNGRANTED_ASIDE_M: f64 = 1.4;

/// The memory server's part.
pub(crate) struct Views(Memory);

impl Views {
    /// Stores each lesson and merges it into the site, as the coordinator would.
    pub(crate) fn new(
        lessons: &[Lesson],
        dispatcher: &mut Dispatcher,
    ) -> Result<Self, ScenarioError> {
        let mut views = Self(Memory::new(Encoding::BYTES));
        for Lesson { track: Track { route, .. }, taught, encodings, .. } in lessons {
            views.0.insert(route.id.0, encodings)?;
            let probes = merge::probes(taught);
            let pictures = probes.iter().map(|view| &taught.views[*view].picture);
            let likeness = |(picture, found): (usize, Match)| Likeness {
                probe: probes[picture],
                route: RouteId(found.sequence),
                view: found.index,
                distance: found.distance,
            };
            let site = &dispatcher.state().site;
            // Twins on other floors would crowd out the routes that it may be tied to.
            let rivals =
                site.routes.values().filter(|it| site.floor_of(it) == site.floor_of(route));
            let likenesses: Vec<_> = views
                .among(Some(rivals.map(|it| it.id).chain([route.id]).collect()))
                .look_up(pictures, taught.camera, merge::MATCHES_WANTED)?
                .map(likeness)
                .collect();

            let route = layout::Route { pair: site.outward_route(route), ..route.clone() };
            let wanted = merge::acquaintances(site, &route, &likenesses);
            let others: Vec<_> = lessons
                .iter()
                .map(|other| &other.taught)
                .filter(|other| wanted.contains(&other.id))
                .collect();
            let ties = merge::ties(site, &route, taught, &others, &likenesses);
            dispatcher.edit_site().save_route(route, ties, false)?;
        }
        Ok(views)
    }

    /// `scope` gives the routes that a lost robot may search, unless those are all.
    pub(crate) fn serve(
        &self,
        pilot: &mut Pilot,
        lessons: &[Lesson],
        scope: impl FnOnce() -> Option<Vec<RouteId>>,
    ) -> Result<(), ScenarioError> {
        let taught =
            |wanted| lessons.iter().find(|lesson| (lesson.taught.id, Guidance::Views) == wanted);
        while let Some(lesson) = pilot.wanted_route().and_then(taught) {
            pilot.handle_route(lesson.taught.id, Ok(lesson.course.clone()));
        }
        let Some(pictures) = pilot.question() else { return Ok(()) };
        let views = self.among(scope());
        let found = views.look_up(
            pictures.iter().map(AsRef::as_ref),
            pilot.camera(),
            Resemblance::WANTED,
        )?;
        let resemblance = |(picture, found): (usize, Match)| Resemblance {
            picture,
            route: RouteId(found.sequence),
            view: found.index,
            distance: found.distance,
        };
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
        camera: model::Camera,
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

/// The coordinator's part in supplying routes.
pub(crate) fn serve_lines(pilot: &mut Pilot, site: &Site, maps: &Maps) {
    while let Some((id, Guidance::Map | Guidance::Tape)) = pilot.wanted_route()
        && let Some(route @ layout::Route { shape, .. }) = site.routes.get(&id)
    {
        let line = Line {
            squares: site.squares_of(route),
            ..atlas::line_with_room(maps.map_of(site.floor_of(route)), id, shape.speed, &shape.line)
        };
        pilot.handle_route(id, Ok(Arc::new(Course::on_map(&line))));
    }
}

/// A robot's report and alerts go up, while its link is up.
pub(crate) fn report(
    dispatcher: &mut Dispatcher,
    now: Now,
    name: &Name,
    pilot: &mut Pilot,
    is_up: bool,
) -> Result<(), Refusal> {
    match (is_up, dispatcher.report(name)) {
        (false, _) => {
            dispatcher.handle_disconnect(now, name);
            return Ok(());
        }
        (true, Some(_)) => dispatcher.handle_report(now, name, pilot.report()),
        (true, None) => dispatcher.handle_connect(now, name, pilot.profile(0), pilot.report())?,
    }
    let Some(alert) = pilot.pending_alert() else { return Ok(()) };
    pilot.handle_alert_delivered(alert.kind, alert.key);
    raise(dispatcher, now, name, alert)
}

pub(crate) fn raise(
    dispatcher: &mut Dispatcher,
    now: Now,
    name: &Name,
    alert: model::Alert,
) -> Result<(), Refusal> {
    let model::Alert { key, kind, message, position, .. } = alert;
    dispatcher.handle_alert(Alert {
        robot: Some(name.clone()),
        key: Some(key),
        kind,
        message,
        position,
        pictures: [false; 2],
        at: now.wall,
    })
}

/// The same plan, with leave to drive all of it and anywhere beside it.
pub(crate) fn without_grants(Assignment { plan, grant }: Assignment) -> Assignment {
    let until_m = plan.as_ref().map_or(0.0, model::Plan::length_m);
    let berths = (0..=until_m as u32)
        .map(|at_m| Berth { at_m: at_m.into(), aside_m: UNGRANTED_ASIDE_M })
        .collect();
    Assignment { plan, grant: Grant { until_m, berths, ..grant } }
}
