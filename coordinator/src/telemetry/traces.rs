//! One trace for each mission: a span for the whole, and under it one for the queue, each step and
//! each pause. Robots hang their own spans under the step's.
//!
//! The journal keeps the context of the first span. After a restart, the rest of the mission is a child
//! of that.

use std::collections::HashMap;

use dispatch::{Change, Dispatcher, Mission, MissionId, MissionNotice, MissionState};
use opentelemetry::trace::{SpanKind, Status, TraceContextExt};
use opentelemetry::{Context, KeyValue};
use wire::trace;

#[derive(Default)]
pub(crate) struct Traces(HashMap<MissionId, Spans>);

/// Each ends when it is dropped.
struct Spans {
    _phase: Context,
    phase_traceparent: Option<String>,
    whole: Context,
}

impl Traces {
    /// What a mission's robot is given to hang its spans under.
    pub(crate) fn traceparent<'a>(&'a self, mission: &'a Mission) -> Option<&'a str> {
        let phase = self.0.get(&mission.id).and_then(|spans| spans.phase_traceparent.as_ref());
        phase.or(mission.traceparent.as_ref()).map(String::as_str)
    }

    /// Returns whether a trace has begun, which the dispatcher then has to journal.
    pub(super) fn follow(&mut self, dispatcher: &mut Dispatcher, notice: &MissionNotice) -> bool {
        let Ok(mission) = dispatcher.mission(notice.id) else { return false };
        let whole =
            self.0.remove(&notice.id).map_or_else(|| begin_whole(mission), |spans| spans.whole);
        let first = trace::traceparent(&whole).filter(|_| mission.traceparent.is_none());
        if let Some(robot) = notice.robot.as_ref().filter(|_| notice.change == Change::Started) {
            whole.span().set_attribute(KeyValue::new("cicerone.robot", robot.to_string()));
        }
        match notice.change {
            Change::Ended(MissionState::Failed) => {
                whole.span().set_status(Status::error(mission.failure.clone().unwrap_or_default()))
            }
            Change::Ended(MissionState::Cancelled) => {
                whole.span().add_event("cancelled", Vec::new())
            }
            Change::Ended(_) => whole.span().set_status(Status::Ok),
            _ => {
                let phase = begin_phase(mission, notice, &whole).unwrap_or_default();
                let phase_traceparent = trace::traceparent(&phase);
                self.0.insert(notice.id, Spans { _phase: phase, phase_traceparent, whole });
            }
        }
        first.map(|traceparent| dispatcher.handle_trace(notice.id, traceparent)).is_some()
    }
}

fn begin_whole(mission: &Mission) -> Context {
    let parent = mission.traceparent.as_deref().map(trace::context).unwrap_or_default();
    let name = mission
        .request
        .name
        .as_ref()
        .map(|name| KeyValue::new("cicerone.mission.name", name.to_string()));
    let id = KeyValue::new("cicerone.mission.id", mission.id as i64);
    trace::begin("mission", SpanKind::Internal, &parent, name.into_iter().chain([id]))
}

fn begin_phase(mission: &Mission, notice: &MissionNotice, whole: &Context) -> Option<Context> {
    let (name, detail) = match (notice.change, &notice.robot) {
        (Change::Paused, _) => ("paused".to_owned(), None),

        (Change::Requeued, _) | (_, None) => ("queued".to_owned(), None),
        _ => {
            let is_passed_over =
                notice.change == Change::StepFailed && mission.steps_done > notice.steps_done;
            let step = mission
                .request
                .steps
                .get(notice.steps_done + usize::from(is_passed_over))?
                .to_string();
            let verb = step.split(' ').next()?;
            (format!("step {verb}"), Some(KeyValue::new("cicerone.step", step)))
        }
    };
    Some(trace::begin(name, SpanKind::Producer, whole, detail))
}
