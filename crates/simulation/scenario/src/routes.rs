//! The services' part in saving taught routes, supplying them to robots, and renewing them.

use std::collections::BTreeMap;
use std::sync::Arc;

use behaviours::{Course, CourseLook, Pilot};
use dispatch::{Dispatcher, StoredLook};
use model::{Guidance, Look, Name, RouteId, SectionReport, TaughtRoute};

use crate::ScenarioError;
use crate::memory::{Memory, Merged};
use crate::teaching::Lesson;

/// Looks are numbered from here, far above any route.
const FIRST_LOOK: u64 = 1 << 48;

/// The taught routes of a run.
pub(crate) struct Routes {
    memory: Memory,
    routes: BTreeMap<RouteId, Route>,
    look_count: u64,
    /// Why each route would have been held back, had the operator not insisted.
    pub(crate) contradictions: Vec<String>,
}

struct Route {
    lesson: Lesson,
    looks: Vec<CourseLook>,
    /// With those looks.
    course: Arc<Course>,
    /// Of the taught pictures, once that has been asked.
    bytes: std::cell::OnceCell<u64>,
}

impl Routes {
    /// Merges each lesson into the site.
    pub(crate) fn new(
        lessons: Vec<Lesson>,
        dispatcher: &mut Dispatcher,
    ) -> Result<Self, ScenarioError> {
        let (mut memory, mut contradictions) = (Memory::default(), Vec::new());
        for Lesson { track, taught, .. } in &lessons {
            let Merged { route, ties, contradiction } =
                memory.merge((&track.route, taught), &dispatcher.state().site, &lessons)?;
            contradictions.extend(contradiction.map(|it| format!("{}: {}", route.name, it.reason)));
            dispatcher.edit_site().save_route(route, ties, false)?;
        }
        let route = |lesson: Lesson| {
            let (course, looks, bytes) = (lesson.course.clone(), Vec::new(), Default::default());
            (course.id(), Route { lesson, looks, course, bytes })
        };
        Ok(Self {
            memory,
            routes: lessons.into_iter().map(route).collect(),
            look_count: 0,
            contradictions,
        })
    }

    /// Takes a robot's finished runs, hands it the routes that it wants, and answers its question.
    pub(crate) fn serve(
        &mut self,
        name: &Name,
        pilot: &mut Pilot,
        dispatcher: &mut Dispatcher,
    ) -> Result<(), ScenarioError> {
        while let Some(run) = pilot.pending_run() {
            let (id, wanted) = (run.report.route, dispatcher.handle_run(run.report.clone()));
            pilot.handle_run_delivered(run.number);
            for section in run.report.sections.iter().filter(|it| wanted.contains(&it.section)) {
                self.offer(id, section, &run.offers[&section.section], dispatcher)?;
            }
            if let Some(course) = self.update(id, None, dispatcher) {
                pilot.handle_route(id, Ok(course));
            }
        }
        while let Some((id, Guidance::Views)) = pilot.wanted_route()
            && let Some(route) = self.routes.get(&id)
        {
            pilot.handle_route(id, Ok(route.course.clone()));
        }
        self.memory.answer(pilot, || dispatcher.routes_to_search(name), dispatcher.state().looks())
    }

    /// The most room that any route takes with its looks, over what it took as taught.
    pub(crate) fn storage_ratio(&self, dispatcher: &Dispatcher) -> f64 {
        let ratio = |(id, route): (&RouteId, &Route)| {
            let looks = dispatcher.state().upkeep_of(*id).looks.iter();
            1.0 + looks.map(|look| look.bytes).sum::<u64>() as f64 / route.bytes() as f64
        };
        self.routes.iter().map(ratio).fold(1.0, f64::max)
    }

    fn offer(
        &mut self,
        id: RouteId,
        report: &SectionReport,
        look: &Look,
        dispatcher: &mut Dispatcher,
    ) -> Result<(), ScenarioError> {
        let Some(route) = self.routes.get(&id) else { return Ok(()) };
        self.look_count += 1;
        let (look_id, section) =
            (RouteId(FIRST_LOOK + self.look_count), (report.section, route.course.view_count()));
        let stored = StoredLook::new(
            look_id,
            section,
            picture_bytes(&look.pass),
            report.shows_change,
            dispatcher.wall(),
        );
        let is_kept = layout::check_look(look, look.offsets.len()).is_ok()
            && stored.is_some_and(|stored| dispatcher.handle_look(id, stored, route.bytes()));
        if is_kept {
            let label =
                dispatcher.state().upkeep_of(id).looks.labels().find(|label| label.id == look_id);
            let new = label.and_then(|label| route.lesson.course.prepare(look, label));
            self.memory.insert(look_id, &look.pass)?;
            self.update(id, new, dispatcher);
        }
        Ok(())
    }

    /// Gives a route a new look, if there is one, and drops those that the dispatcher has forgotten.
    fn update(
        &mut self,
        id: RouteId,
        new: Option<CourseLook>,
        dispatcher: &Dispatcher,
    ) -> Option<Arc<Course>> {
        let (route, kept) = (self.routes.get_mut(&id)?, &dispatcher.state().upkeep_of(id).looks);
        route.looks.extend(new);
        for look in
            route.looks.extract_if(.., |look| kept.iter().all(|it| it.id != look.label().id))
        {
            self.memory.remove(look.label().id);
        }
        if route.course.looks().ne(route.looks.iter().map(CourseLook::label)) {
            route.course = route.lesson.course.with_looks(&route.looks).into();
        }
        Some(route.course.clone())
    }
}

impl Route {
    fn bytes(&self) -> u64 {
        *self.bytes.get_or_init(|| picture_bytes(&self.lesson.taught))
    }
}

fn picture_bytes(pass: &TaughtRoute) -> u64 {
    let files = pass
        .views
        .iter()
        .chain(&pass.panorama)
        .flat_map(|view| formats::picture::to_png(&view.picture));
    files.map(|file| file.len() as u64).sum()
}
