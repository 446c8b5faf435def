//! A lift's requests and state as JSON, with the fields and numbers of Open-RMF's `LiftRequest` and `LiftState`.
//!
//! Requests also give both floors and the stage of the ride, and a state may say `is_full`. `lift_time` is never read.

use std::time::Duration;

use model::{DoorState, LiftCall, LiftMode, LiftReport};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::lease::Lease;

/// How the dispatcher's sessions begin.
const OWN_SESSIONS: &str = "cicerone-";
/// The longest name of a floor or a session, in characters.
const MAX_NAME: usize = 200;

// Values of `request_type`.
const END_SESSION: u8 = 0;
const AGV_MODE: u8 = 1;
// Values of `door_state`.
const DOORS_CLOSED: u8 = 0;
const DOORS_MOVING: u8 = 1;
const DOORS_OPEN: u8 = 2;

/// A message to a lift.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Request {
    /// Begins or renews a session.
    Call(LiftCall),
    /// Ends the session of this name.
    End(String),
}

impl Request {
    /// The message, stamped with the time since 1970.
    pub fn encode(&self, lift_name: &str, calendar: Duration) -> String {
        let (session, kind, floor, doors) = match self {
            Self::Call(call) => (&call.session, AGV_MODE, call.floor(), DOORS_OPEN),
            Self::End(session) => (session, END_SESSION, "", DOORS_CLOSED),
        };
        let mut message = json!({
            "lift_name": lift_name,
            "request_time": { "sec": calendar.as_secs(), "nanosec": calendar.subsec_nanos() },
            "session_id": session,
            "request_type": kind,
            "destination_floor": floor,
            "door_state": doors,
        });
        if let Self::Call(LiftCall { from, to, stage, .. }) = self {
            (message["from_floor"], message["to_floor"]) = (json!(from), json!(to));
            message["stage"] = json!(stage);
        }
        message.to_string()
    }
}

#[derive(Deserialize)]
struct State {
    current_floor: Option<String>,
    door_state: u8,
    #[serde(default)]
    motion_state: u8,
    #[serde(default)]
    current_mode: u8,
    session_id: Option<String>,
    #[serde(default)]
    is_full: bool,
}

/// What a message says of a lift, or `None` if it is about another one.
pub fn decode(message: &[u8], lift_name: &str) -> Result<Option<LiftReport>, String> {
    let json: Value =
        serde_json::from_slice(message).map_err(|it| format!("its state is not JSON: {it}"))?;
    if json.get("lift_name").is_some_and(|name| name != lift_name) {
        return Ok(None);
    }
    let state: State = serde_path_to_error::deserialize(json).map_err(|cause| {
        format!(
            "its state is of no use: {}",
            String::from_iter(cause.to_string().chars().take(MAX_NAME))
        )
    })?;
    let unknown = |field, value| format!("its state has an unknown {field}, {value}");
    let doors = match state.door_state {
        DOORS_CLOSED => DoorState::Closed,
        DOORS_MOVING => DoorState::Moving,
        DOORS_OPEN => DoorState::Open,
        other => return Err(unknown("door_state", other)),
    };
    let is_moving = match state.motion_state {
        // Stopped, and unknown, in which case the doors tell.
        0 | 3 => false,
        1 | 2 => true,
        other => return Err(unknown("motion_state", other)),
    };
    let mode = match state.current_mode {
        // Unknown, for people, and for robots.
        0..=2 => LiftMode::InService,
        3 => LiftMode::Fire,
        // Offline, and emergency.
        4 | 5 => LiftMode::OutOfService,
        other => return Err(unknown("current_mode", other)),
    };
    let name = |field, text: Option<String>| match text.filter(|text| !text.is_empty()) {
        Some(text) if text.chars().count() > MAX_NAME => {
            Err(format!("its {field} has more than {MAX_NAME} characters"))
        }
        text => Ok(text),
    };
    let floor = name("current_floor", state.current_floor)?.filter(|_| !is_moving);
    let session = name("session_id", state.session_id)?;
    Ok(Some(LiftReport { floor, doors, session, mode, is_full: state.is_full }))
}

/// Decides which requests a lift is sent.
#[derive(Debug)]
pub struct Caller {
    call: Lease<Option<LiftCall>>,
    /// The session that was last asked for.
    asked: Option<String>,
    /// A session of Cicerone's that the lift still shows, and that nobody wants.
    stray: Lease<Option<String>>,
}

impl Caller {
    /// A caller that repeats its requests this often.
    pub fn new(renewal: Duration) -> Self {
        Self { call: Lease::new(renewal), asked: None, stray: Lease::new(renewal) }
    }

    /// What to send now, given the session that the lift shows. A session is ended for as long as it is shown, which
    /// makes up for a lost message or a crash.
    pub fn poll(
        &mut self,
        now: Duration,
        call: &Option<LiftCall>,
        shown: Option<&str>,
    ) -> Vec<Request> {
        let wanted = call.as_ref().map(|call| call.session.clone());
        let over =
            std::mem::replace(&mut self.asked, wanted).filter(|it| self.asked.as_ref() != Some(it));
        let stray =
            shown.filter(|it| it.starts_with(OWN_SESSIONS) && Some(*it) != self.asked.as_deref());
        let stray = stray.map(str::to_owned);
        let stray = self.stray.poll(now, &stray).then_some(stray).flatten();
        let stray = stray.filter(|it| over.as_ref() != Some(it));
        let call = self.call.poll(now, call).then(|| call.clone()).flatten();
        over.into_iter().chain(stray).map(Request::End).chain(call.map(Request::Call)).collect()
    }
}
