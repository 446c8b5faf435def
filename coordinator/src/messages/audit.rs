//! The audit log's entries, as sentences.

use access::AuditEntry;
use serde_json::Value;

use crate::json::word;

/// What is said of each call. `{a/b}` stands for that field of its request. A row that names a field after its call is for
/// requests in which that is set, and the first row that fits is taken.
#[rustfmt::skip]
const WORDINGS: &[(&str, &str)] = &[
    ("SubmitMission name", "submitted the mission {name}"),
    ("SubmitMission steps/0/deliver", "asked for a delivery from {steps/0/deliver/from} to {steps/0/deliver/to}"),
    ("SubmitMission steps/1/confirm/handling", "asked for a delivery from {steps/0/go} to {steps/2/go}"),
    ("SubmitMission steps/0/go", "submitted a mission to {steps/0/go}"),
    ("SubmitMission steps/0/patrol", "submitted a patrol of {steps/0/patrol/route}"),
    ("SubmitMission", "submitted a mission"),
    ("CancelMission", "cancelled mission {id}"),
    ("PauseMission", "paused mission {id}"),
    ("ResumeMission", "resumed mission {id}"),
    ("ConfirmMission overrule", "handed the delivery of mission {id} over in its recipient's place"),
    ("ConfirmMission code", "gave the right code for mission {id}"),
    ("ConfirmMission", "confirmed a step of mission {id}"),
    ("AddSteps", "added steps to mission {id}"),
    ("RerunMission", "ran mission {id} again"),
    ("ReturnDelivery", "had the delivery of mission {id} taken back"),
    ("GetDeliveryCodes", "looked at the code for mission {id}"),
    ("SendSignal", "gave the signal {name}"),
    ("SaveMission repeat", "saved the mission {name}, to run {repeat}"),
    ("SaveMission", "saved the mission {name}"),
    ("ChangeSavedMission paused", "paused the schedule of {name}"),
    ("ChangeSavedMission repeat", "changed the schedule of {name} to {repeat}"),
    ("ChangeSavedMission", "changed the saved mission {name}"),
    ("DeleteSavedMission", "deleted the saved mission {name}"),
    ("AcknowledgeAlert", "acknowledged alert {id}"),
    ("ResolveAlert", "resolved alert {id}"),
    ("AcceptChange", "accepted the change in alert {alert_id}"),
    ("AddReceiver mail", "set up mail to the receiver {name}"),
    ("AddReceiver", "set up the webhook {name}"),
    ("DeleteReceiver", "deleted the receiver {name}"),
    ("TestReceiver", "sent a test message to {name}"),

    ("OrderRobot order/stop", "stopped {robot}"),
    ("OrderRobot order/release", "released {robot}"),
    ("OrderRobot order/start_teaching", "began to teach a route with {robot}"),
    ("OrderRobot order/end_teaching", "stopped teaching with {robot}"),
    ("OrderRobot order/calibrate", "calibrated the camera of {robot}"),
    ("OrderRobot order/look_round", "had {robot} look round"),
    ("OrderRobot order/map", "had {robot} start mapping"),
    ("OrderRobot order/survey_lights", "had {robot} start to survey the lights"),
    ("OrderRobot order/drive", "drove {robot} by hand"),
    ("OrderRobot order/step", "drove {robot} by hand"),
    ("OrderRobot", "gave {robot} an order"),
    ("PutRobot floor", "said that {robot} is on the floor {floor}"),
    ("PutRobot", "said that {robot} is at {place}"),
    ("StopAllRobots", "stopped the site"),
    ("ReleaseAllRobots", "released the site"),
    ("TakeControl take_over", "took {robot} over"),
    ("TakeControl", "took control of {robot}"),
    ("ReleaseControl", "let go of {robot}"),
    ("DrainRobot drained", "took {robot} out of service"),
    ("DrainRobot", "put {robot} back in service"),
    ("UnloadRobot", "said that {robot} carries nothing"),
    ("RenameRobot", "renamed the robot {name} to {new_name}"),
    ("RemoveRobot", "removed the robot {robot}"),
    ("SetVehicle", "set up the vehicle {name}"),
    ("PlaceVehicleMap", "placed the map of the vehicle {name}"),
    ("RemoveVehicle", "removed the vehicle {name}"),

    ("StartVisit tour", "started the tour {tour}"),
    ("StartVisit", "asked the way to {destination}"),
    ("ConfirmVisit code", "gave the right code for mission {id}"),
    ("ConfirmVisit", "confirmed a step of mission {id}"),
    ("ConfirmVisitDoor", "opened the door {name}"),
    ("EndVisit", "ended a visitor's trip"),
    ("StopRobot", "stopped its robot"),

    ("SetPlace", "set the place {name}"),
    ("RenamePlace", "renamed the place {name} to {new_name}"),
    ("DeletePlace", "deleted the place {name}"),
    ("AddWayside", "added the place {place} along the route {route}"),
    ("SaveRoute label/to", "saved a route from {label/from} to {label/to}, taught with {robot}"),
    ("SaveRoute", "saved a route that was taught with {robot}"),
    ("DrawRoute", "drew a route from {label/from} to {label/to}"),
    ("SpliceRoute", "taught a stretch of the route {route} again"),
    ("RestoreRoute", "went back to version {version} of the route {route}"),
    ("RenameRoute", "renamed the route {name} to {new_name}"),
    ("CloseRoute closed", "closed the route {name}"),
    ("CloseRoute", "opened the route {name}"),
    ("DeleteRoute", "deleted the route {name}"),
    ("ExportRoute", "exported the route {name}"),
    ("ImportRoute", "imported a route"),
    ("SetRenewal on", "turned renewal on"),
    ("SetRenewal", "turned renewal off"),
    ("AddJunction", "joined the routes {first_route} and {second_route}"),
    ("DeleteJunction", "deleted junction {id}"),
    ("SetZone closed", "closed the zone {name}"),
    ("SetZone", "set the zone {name}"),
    ("DeleteZone", "deleted the zone {name}"),
    ("SetLane", "drew a lane from {from} to {to}"),
    ("DeleteLayout", "deleted the layout {layout}"),
    ("ImportSite", "imported a building or a layout"),
    ("ExportLif", "exported the lanes"),
    ("SetFloorPlan", "changed a floor plan"),
    ("SetMap", "imported a map"),
    ("DeleteMap", "deleted a map"),
    ("SetLights", "changed the ceiling lights"),
    ("AddPhoto", "added the photo {name}"),
    ("DeletePhoto", "deleted the photo {name}"),

    ("SetFloor", "set the floor {name}"),
    ("DeleteFloor", "deleted the floor {name}"),
    ("SetDoor", "set up the door {name}"),
    ("MarkDoor", "marked the door {door} with {robot}"),
    ("OpenDoor", "opened the door {name}"),
    ("ConfirmDoor", "said that the door {name} is open"),
    ("DeleteDoor", "deleted the door {name}"),
    ("SetLift", "set up the lift {name}"),
    ("CallLift floor", "called the lift {name} to {floor}"),
    ("CallLift", "let the lift {name} go"),
    ("DeleteLift", "deleted the lift {name}"),
    ("SetAlarmInput", "set up the alarm input {name}"),
    ("DeleteAlarmInput", "deleted the alarm input {name}"),
    ("StartAlarm", "started the fire alarm"),
    ("ClearAlarm", "cleared the fire alarm"),

    ("SignIn address", "signed in from {address}"),
    ("SignIn", "signed in"),
    ("FailSignIn address", "was tried with a wrong password from {address}"),
    ("FailSignIn", "was tried with a wrong password"),
    ("SignOut", "signed out"),
    ("ChangePassword", "changed their password"),
    ("AddAccount", "added the account {name}, as {role}"),
    ("ChangeAccount password", "gave the account {name} a new password"),
    ("ChangeAccount", "gave the account {name} the role {role}"),
    ("DeleteAccount", "deleted the account {name}"),
    ("CreateToken robot", "made a {role} token for {robot}"),
    ("CreateToken", "made the token {name}, as {role}"),
    ("RevokeToken", "revoked the token {name}"),
    ("BackUp", "backed the site up"),
    ("Restore", "restored a backup"),
];

pub(crate) fn sentence(AuditEntry { by, action, detail, .. }: &AuditEntry) -> String {
    let request = read(detail);
    let field = |path: &str| request.pointer(&format!("/{path}"));
    let fits = |(call, _): &&(&str, &str)| match call.split_once(' ') {
        Some((call, path)) => call == action && field(path).is_some_and(is_set),
        None => call == action,
    };
    let Some((_, wording)) = WORDINGS.iter().find(fits) else {
        return format!("\"{by}\" called {action}");
    };
    let filled = wording.split(['{', '}']).enumerate().map(|(index, part)| match field(part) {
        _ if index % 2 == 0 => part.to_owned(),
        Some(Value::String(role)) if part == "role" => word(role, "ROLE_"),
        Some(Value::String(text)) => format!("\"{text}\""),
        Some(number) => number.to_string(),
        None => "…".to_owned(),
    });
    format!("\"{by}\" {}", String::from_iter(filled))
}

/// Of a request that has been cut off, the fields before the cut.
fn read(detail: &str) -> Value {
    let shortened =
        detail.rmatch_indices(",\"").map(|(index, _)| format!("{}}}", &detail[..index]));
    [detail.to_owned()]
        .into_iter()
        .chain(shortened)
        .find_map(|text| text.parse().ok())
        .unwrap_or_default()
}

fn is_set(value: &Value) -> bool {
    match value {
        Value::Null | Value::Bool(false) => false,
        Value::String(text) => !text.is_empty() && !text.ends_with("_UNSPECIFIED"),
        _ => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::guard::Rule;
    use crate::json;

    fn said(action: &str, detail: &str) -> String {
        let (by, action, detail) = ("desk".parse().unwrap(), action.to_owned(), detail.to_owned());
        sentence(&AuditEntry { at: 0, by, action, detail })
    }

    #[test]
    fn every_audited_call_has_a_wording_whose_fields_exist() {
        let is_audited = |it: &prost_reflect::MethodDescriptor| {
            Rule::of(it.parent_service().name(), it.name()).is_some_and(|it| it.is_audited)
        };
        for method in json::methods().into_iter().filter(is_audited) {
            assert!(WORDINGS.iter().any(|(call, _)| *call == method.name()), "{}", method.name());
            for (call, wording) in
                WORDINGS.iter().filter(|(call, _)| call.split(' ').next() == Some(method.name()))
            {
                for path in
                    wording.split(['{', '}']).skip(1).step_by(2).chain(call.split(' ').skip(1))
                {
                    let mut names = path.split('/').filter(|part| part.parse::<usize>().is_err());
                    let start = prost_reflect::Kind::Message(method.input());
                    let found = names.try_fold(start, |kind, name| {
                        Some(kind.as_message()?.get_field_by_name(name)?.kind())
                    });
                    assert!(found.is_some(), "{call}: {path}");
                }
            }
        }
    }

    #[test]
    fn a_sentence_follows_its_request_even_if_that_is_cut_off() {
        assert_eq!(
            said("CloseRoute", r#"{"name":"{name}","closed":true}"#),
            r#""desk" closed the route "{name}""#
        );
        assert_eq!(
            said("CloseRoute", r#"{"name":"a","closed":false}"#),
            r#""desk" opened the route "a""#
        );
        assert_eq!(
            said("AddSteps", r#"{"id":7,"steps":[{"go":"a","x":1},{"say":"Hel"#),
            r#""desk" added steps to mission 7"#
        );
    }
}
