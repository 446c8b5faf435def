//! Missions as rows of a table, and as JSON.

use model::Step;
use proto::v1::{self, DeliveryCode, Mission};
use serde_json::{Value, json};
use wire::FromWire;

use crate::fleet::{Row, word};

pub(super) fn steps(mission: &Mission) -> &[v1::Step] {
    mission.request.as_ref().map_or(&[], |request| &request.steps)
}

/// The step that a mission is at, or ended with.
pub(super) fn present_step(mission: &Mission) -> Option<Step> {
    let step = steps(mission).get(mission.steps_done as usize).or(steps(mission).last())?;
    Step::from_wire(step.clone()).ok()
}

pub(super) fn in_words(steps: &[v1::Step]) -> Vec<String> {
    steps
        .iter()
        .map(|step| {
            Step::from_wire(step.clone()).map_or("unknown".to_owned(), |step| step.to_string())
        })
        .collect()
}

pub(super) fn recipients(mission: &Mission) -> Vec<String> {
    let steps = steps(mission).iter().filter_map(|step| Step::from_wire(step.clone()).ok());
    steps.filter_map(|step| step.recipient().map(ToString::to_string)).collect()
}

/// What someone should know of a mission, however it has ended.
pub(super) fn remark(mission: &Mission) -> Option<String> {
    let words = mission.unseen_arrivals.iter().map(|v1::UnseenArrival { place, uncertainty_m, .. }| {
format!("the arrival at {place} was not seen: the robot stopped by odometry, uncertain by {uncertainty_m:.2} m")
});
    words.reduce(|all, next| format!("{all}; {next}"))
}

impl Row for Mission {
    const COLUMNS: &[&str] = &["id", "name", "state", "robot", "step", "reason", "remark"];

    fn to_json(&self) -> Value {
        let request = self.request.clone().unwrap_or_default();
        let mut fields = json!({
            "id": self.id,
            "name": request.name,
            "state": word(self.state().as_str_name()),
            "robot": self.robot,
            "step": present_step(self).map(|step| step.to_string()),
            "reason": self.failure.clone().or(self.waiting_for.as_ref().map(|what| format!("waiting for {what}"))),
            "remark": remark(self),
            "unseen_arrivals": Vec::from_iter(self.unseen_arrivals.iter().map(|it| {
                json!({ "step": it.step, "place": it.place, "uncertainty_m": it.uncertainty_m })
            })),
            "steps": in_words(&request.steps),
            "steps_done": self.steps_done,
            "priority": request.priority,
            "needs": request.needs,
            "laps": self.laps,
            "picture_count": self.picture_count,
            "map_count": self.map_count,
            "progress": self.progress,
            "submitted_ms": self.submitted_ms,
            "start_ms": request.start_ms,
            "started_ms": self.started_ms,
            "ended_ms": self.ended_ms,
            "by": self.by,
            "trace_id": self.trace_id,
            "request_id": request.request_id,
            "deadline_ms": self.deadline_ms,
            "recipients": recipients(self),
            "loaded": self.loaded,
            "returned": self.returned,
            "rerun_of": self.rerun_of,
            "receipts": Vec::from_iter(self.receipts.iter().map(|it| {
                let proof = it.proof().as_str_name().trim_start_matches("PROOF_").to_lowercase();
                json!({ "step": it.step, "by": it.by, "proof": proof, "at_ms": it.at_ms })
            })),
            "setbacks": Vec::from_iter(self.setbacks.iter().map(|it| {
                json!({ "step": it.step, "failure": it.failure, "retried": it.retried, "at_ms": it.at_ms })
            })),
        });
        if !self.timeline.is_empty() {
            fields["timeline"] = Value::from_iter(self.timeline.iter().map(|it| {
                let doing = word(it.doing().as_str_name());
                json!({ "from_ms": it.from_ms, "to_ms": it.to_ms, "step": it.step, "doing": doing, "reason": it.reason })
            }));
        }
        if !self.codes.is_empty() {
            fields["codes"] = Value::from_iter(self.codes.iter().map(Row::to_json));
        }
        fields
    }
}

impl Row for DeliveryCode {
    const COLUMNS: &[&str] = &["recipient", "code"];

    fn to_json(&self) -> Value {
        json!({ "recipient": self.recipient, "code": self.code })
    }
}
