//! `cicerone mission show`: one mission, for people to read.

use cli::output;
use dispatch::words::{length_of_time, local_time};
use jiff::tz::TimeZone;
use proto::v1::{Doing, Mission, MissionState, Phase, Proof};
use serde_json::{Value, json};

use super::rows::{in_words, recipients, remark, steps};
use crate::fleet::word;

pub(super) fn show(mission: &Mission, zone: &TimeZone) -> anyhow::Result<()> {
    let name =
        mission.request.as_ref().and_then(|it| it.name.as_ref()).map(|name| format!(" \"{name}\""));
    output::line(format_args!(
        "Mission {}{}: {}\n",
        mission.id,
        name.unwrap_or_default(),
        word(mission.state().as_str_name())
    ))?;
    let facts = facts(mission, zone)
        .into_iter()
        .filter_map(|(label, fact)| Some((label.to_owned(), fact?.into())));
    output::labelled(facts)?;
    output::line("")?;
    let steps = in_words(steps(mission)).into_iter().zip(0..);
    let rows = steps.map(|(what, index)| json!({ "step": index + 1, "what": what, "outcome": outcome(mission, index) }));
    output::table(&["step", "what", "outcome"], &Vec::from_iter(rows))?;
    output::line("")?;
    let rows = Vec::from_iter(mission.timeline.iter().map(|phase| timeline_row(phase, zone)));
    Ok(output::table(&["from", "for", "step", "doing"], &rows)?)
}

fn facts(mission: &Mission, zone: &TimeZone) -> Vec<(&'static str, Option<String>)> {
    let (request, at) =
        (mission.request.clone().unwrap_or_default(), |moment| local_time(moment, zone));
    let deadline = mission.deadline_ms.map(|deadline| {
        match mission.ended_ms.and_then(|end| end.checked_sub(deadline)) {
            Some(late) => format!("{}, missed by {}", at(deadline), length_of_time(late)),
            None => at(deadline),
        }
    });
    let parcel =
        mission.loaded.then_some("on the robot").or(mission.returned.then_some("returned"));
    vec![
        ("Waiting for", mission.waiting_for.clone()),
        ("Failure", mission.failure.clone()),
        ("Remark", remark(mission)),
        ("Robot", mission.robot.clone()),
        ("Sent by", mission.by.clone()),
        ("Recipient", Some(recipients(mission).join(", ")).filter(|names| !names.is_empty())),
        ("Parcel", parcel.map(str::to_owned)),
        ("Priority", (request.priority > 0).then(|| request.priority.to_string())),
        ("Needs", Some(request.needs.join(", ")).filter(|needs| !needs.is_empty())),
        ("Submitted", Some(at(mission.submitted_ms))),
        ("Not before", request.start_ms.map(at)),
        ("Deadline", deadline),
        (
            "Ended",
            mission.ended_ms.map(|end| {
                format!(
                    "{}, after {}",
                    at(end),
                    length_of_time(end.saturating_sub(mission.submitted_ms))
                )
            }),
        ),
        ("Laps", (mission.laps > 0).then(|| mission.laps.to_string())),
        ("Pictures", (mission.picture_count > 0).then(|| mission.picture_count.to_string())),
        ("Rerun of", mission.rerun_of.map(|id| format!("mission {id}"))),
        ("Request id", request.request_id),
        ("Trace id", mission.trace_id.clone()),
    ]
}

/// How a step has gone, with every failure that it has had.
fn outcome(mission: &Mission, step: u32) -> Vec<String> {
    let setbacks = Vec::from_iter(mission.setbacks.iter().filter(|it| it.step == step));
    let receipt = mission.receipts.iter().find(|it| it.step == step).map(|it| match it.proof() {
        Proof::Code => format!("confirmed by {}, with the code", it.by),
        Proof::Overruled => format!("confirmed by {}, in the recipient's place", it.by),
        Proof::SignedIn | Proof::Unspecified => format!("confirmed by {}", it.by),
    });
    let last = match mission.state() {
        _ if setbacks.iter().any(|it| !it.retried) => None,
        _ if step < mission.steps_done => receipt.or(Some("done".to_owned())),
        _ if step > mission.steps_done => None,
        MissionState::Running => Some("now".to_owned()),
        state => Some(word(state.as_str_name())),
    };
    setbacks.iter().map(|it| format!("failed ({})", it.failure)).chain(last).collect()
}

fn timeline_row(phase: &Phase, zone: &TimeZone) -> Value {
    let doing = match (phase.doing(), &phase.reason) {
        (Doing::Driving, Some(goal)) => format!("driving {goal}"),
        (Doing::Waiting | Doing::Confirming, Some(reason)) => format!("waiting for {reason}"),
        (doing, Some(reason)) => format!("{}, waiting for {reason}", word(doing.as_str_name())),
        (doing, None) => word(doing.as_str_name()),
    };
    let (from, length) = (
        local_time(phase.from_ms, zone),
        length_of_time(phase.to_ms.saturating_sub(phase.from_ms)),
    );
    json!({ "from": from, "for": length, "step": phase.step + 1, "doing": doing })
}
