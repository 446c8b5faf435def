//! The robot's part of a mission's trace, and its metrics.

use std::sync::{Mutex, MutexGuard, PoisonError};

use model::{Name, OffRouteTask, Outcome, Plan, Purpose, Report};
use opentelemetry::trace::{SpanKind, Status, TraceContextExt};
use opentelemetry::{Context, KeyValue};
use tokio::sync::watch;
use wire::trace;

/// The span of the plan that the robot is carrying out, if that is part of a mission.
#[derive(Default)]
pub(crate) struct PlanSpan(Mutex<(Option<u64>, Context)>);

impl PlanSpan {
    /// The parent for calls that the plan needs.
    pub(crate) fn context(&self) -> Context {
        self.lock().1.clone()
    }

    pub(crate) fn handle_assignment(
        &self,
        robot: &Name,
        plan: Option<&Plan>,
        traceparent: Option<&str>,
    ) {
        let (mut open, id) = (self.lock(), plan.map(|plan| plan.id));
        if open.0 == id {
            return;
        }
        let begin = |(plan, parent): (&Plan, &str)| {
            let attributes = [
                KeyValue::new("cicerone.robot", robot.to_string()),
                KeyValue::new("cicerone.plan.id", plan.id as i64),
                KeyValue::new("cicerone.plan.length_m", plan.length_m()),
            ];
            trace::begin(
                span_name(&plan.purpose),
                SpanKind::Consumer,
                &trace::context(parent),
                attributes,
            )
        };
        *open = (id, plan.zip(traceparent).map(begin).unwrap_or_default());
    }

    /// Ends the span when its plan has.
    pub(crate) fn handle_report(&self, report: &Report) {
        let mut open = self.lock();
        let Some(outcome) = report.outcome().filter(|_| report.plan_id() == open.0) else {
            return;
        };
        std::mem::take(&mut open.1).span().set_status(match outcome {
            Outcome::Done => Status::Unset,
            Outcome::Lost(_) => Status::error("the robot had to look round"),
            Outcome::Failed(reason) => Status::error(reason.clone()),
        });
    }

    fn lock(&self) -> MutexGuard<'_, (Option<u64>, Context)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn span_name(purpose: &Purpose) -> &'static str {
    match purpose {
        Purpose::Travel => "plan travel",
        Purpose::Patrol => "plan patrol",
        Purpose::Dock => "plan dock",
        Purpose::Halt => "plan halt",
        Purpose::Locate => "plan locate",
        Purpose::Say(_) => "plan say",
        Purpose::Picture => "plan picture",
        Purpose::Action(_) => "plan action",
        Purpose::Explore => "plan explore",
        Purpose::Join(_) => "plan join",
        Purpose::Task(_) => "plan task",
        Purpose::OffRoute(OffRouteTask::Photo(_)) => "plan photo",
        Purpose::OffRoute(OffRouteTask::Tape) => "plan tape",
        Purpose::OffRoute(OffRouteTask::Follow { .. }) => "plan follow",
        Purpose::OffRoute(OffRouteTask::Return) => "plan return",
    }
}

/// Offers some figures of the newest report as gauges.
pub(crate) fn measure(robot: &Name, reports: &watch::Receiver<Report>) {
    let gauge = |name, description, read: fn(&Report) -> Option<f64>| {
        let (reports, robot) =
            (reports.clone(), [KeyValue::new("cicerone.robot", robot.to_string())]);
        trace::meter()
            .f64_observable_gauge(name)
            .with_description(description)
            .with_callback(move |gauge| {
                read(&reports.borrow()).into_iter().for_each(|value| gauge.observe(value, &robot))
            })
            .build();
    };
    gauge("cicerone.robot.battery", "The charge that is left, from 0 to 1", |report| {
        report.battery
    });
    gauge(
        "cicerone.robot.confidence",
        "How sure the robot is of its place, from 0 to 1",
        |report| report.fix.map(|fix| fix.confidence.into()),
    );
}
