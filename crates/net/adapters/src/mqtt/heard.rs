//! How far to believe what a device has published.
//!
//! A broker hands over a retained message as if it were new, and a device may die without a word. So whatever lets a
//! robot move counts only if it came live, and lately. Other states stand until there is reason to doubt them.

use std::time::Duration;

/// How long a state is believed by default: three of the reports that lifts usually send each second.
pub const USUAL_MAX_AGE: Duration = Duration::from_secs(3);

/// What one device has published on one connection.
#[derive(Debug)]
pub struct Heard<State> {
    /// Set for a device that is expected to keep talking. All its states then lapse.
    max_age: Option<Duration>,
    lets_robots_move: fn(&State) -> bool,
    latest: Option<Said<State>>,
    /// Why the latest message that held no state was passed over.
    passed_over: Option<String>,
    is_offline: bool,
}

#[derive(Debug)]
struct Said<State> {
    state: Result<State, String>,
    at: Duration,
    is_retained: bool,
}

impl<State: Clone> Heard<State> {
    /// A device that has said nothing.
    pub fn new(max_age: Option<Duration>, lets_robots_move: fn(&State) -> bool) -> Self {
        Self { max_age, lets_robots_move, latest: None, passed_over: None, is_offline: false }
    }

    /// Messages may have been missed, so nothing from before counts.
    pub fn handle_new_connection(&mut self) {
        *self = Self::new(self.max_age, self.lets_robots_move);
    }

    /// Takes a state, or why it makes no sense.
    pub fn handle_state(&mut self, at: Duration, state: Result<State, String>, is_retained: bool) {
        // The broker sends its retained message again whenever another device subscribes to the topic.
        if is_retained && self.latest.is_some() {
            return;
        }
        self.is_offline &= is_retained;
        (self.latest, self.passed_over) = (Some(Said { state, at, is_retained }), None);
    }

    /// Takes note of a message that holds no state, such as the answer to a command.
    pub fn handle_other(&mut self, why: String) {
        self.passed_over = Some(why);
    }

    /// Takes the device's last will, or its word that it is back.
    pub fn handle_availability(&mut self, is_offline: bool) {
        if is_offline {
            self.latest = None;
        }
        self.is_offline = is_offline;
    }

    /// Whether it is offline, or has stopped talking although it should not. It may then miss commands.
    pub fn is_lost(&self, now: Duration) -> bool {
        let latest = self.latest.as_ref().zip(self.max_age);
        self.is_offline || latest.is_some_and(|(said, max_age)| now >= said.at + max_age)
    }

    /// The state to act on, or why there is none.
    pub fn state(&self, now: Duration) -> Result<State, String> {
        let silent = |what: &str| match &self.passed_over {
            Some(why) => why.clone(),
            None => what.to_owned(),
        };
        if self.is_offline {
            return Err("it is offline, by its last will".to_owned());
        }
        let said = self.latest.as_ref().ok_or_else(|| silent("it has published no state"))?;
        let state = said.state.clone()?;
        let lets_robots_move = (self.lets_robots_move)(&state);
        if lets_robots_move && said.is_retained {
            return Err(silent("its only state is a retained one, which may be old"));
        }
        match self.max_age.or(lets_robots_move.then_some(USUAL_MAX_AGE)) {
            Some(max_age) if now >= said.at + max_age => {
                Err(silent(&format!("its state is more than {} ms old", max_age.as_millis())))
            }
            _ => Ok(state),
        }
    }
}
