//! What the agent does between the pilot and the servers, without the wait.

use behaviours::{Pilot, Resemblance};
use dispatch::{Alert, Dispatcher, Refusal, Timestamp};
use model::{Name, RouteId};
use sdm::{Memory, Scope};
use vision::{Encoding, Query};

use crate::ScenarioError;
use crate::teaching::Lesson;

/// The memory server's part.
pub(crate) struct Views(Memory);

impl Views {
    pub(crate) fn new(lessons: &[Lesson]) -> Result<Self, ScenarioError> {
        let mut memory = Memory::new(Encoding::BYTES);
        for lesson in lessons {
            memory.insert(lesson.route.id.0, &lesson.encodings)?;
        }
        Ok(Self(memory))
    }

    pub(crate) fn serve(&self, pilot: &mut Pilot, lessons: &[Lesson]) -> Result<(), ScenarioError> {
        while let Some(lesson) =
            lessons.iter().find(|lesson| Some(lesson.route.id) == pilot.wanted_route())
        {
            pilot.handle_route(lesson.route.id, Ok(lesson.course.clone()));
        }
        let Some(pictures) = pilot.question() else { return Ok(()) };
        let queries: Vec<Query> = pictures
            .iter()
            .map(|picture| Query::of(picture, Some(pilot.camera().field_of_view_rad)))
            .collect();
        let variants: Vec<_> = queries.iter().map(Query::variants).collect();
        let matches = self.0.nearest(&Scope::Whole, &variants, Resemblance::WANTED)?;
        let resemblances = matches.iter().enumerate().flat_map(|(picture, matches)| {
            matches.iter().map(move |found| Resemblance {
                picture,
                route: RouteId(found.sequence),
                view: found.index,
                distance: found.distance,
            })
        });
        pilot.handle_answer(resemblances.collect());
        Ok(())
    }
}

/// The coordinator's part: reports and alerts go up, and the plan comes down, while the link is up.
pub(crate) fn exchange(
    dispatcher: &mut Dispatcher,
    now: Timestamp,
    name: &Name,
    pilot: &mut Pilot,
    is_up: bool,
) -> Result<(), Refusal> {
    if !is_up {
        dispatcher.handle_disconnect(name);
        return Ok(());
    }
    match dispatcher.report(name) {
        Some(_) => dispatcher.handle_report(now, name, pilot.report()),
        None => dispatcher.handle_connect(now, name, pilot.report())?,
    }
    if let Some(alert) = pilot.pending_alert() {
        pilot.handle_alert_delivered(&alert);
        let model::Alert { key, kind, message, position, .. } = alert;
        dispatcher.handle_alert(Alert {
            robot: name.clone(),
            key: Some(key),
            kind,
            message,
            position,
            at: now,
        })?;
    }
    dispatcher.poll_events(now);
    pilot.handle_plan(dispatcher.robot(name)?.plan().cloned());
    Ok(())
}
