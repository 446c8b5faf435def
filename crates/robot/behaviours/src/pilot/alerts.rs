//! What a robot on its way thinks that someone should look at.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use model::{Alert, AlertKind, Body, Purpose, RoutePosition};

use crate::freshness::Sensor;
use crate::journey::Journey;
use crate::proposal::{OBSTACLE, Proposal};
use crate::senses::Senses;

/// A robot that has come no further than this in this long is blocked.
const HEADWAY_M: f64 = 0.3;
const PATIENCE: Duration = Duration::from_secs(20);
/// Once that is reported, it must come this far to be blocked anew. Edging up to the same door is no news.
const PASSED_M: f64 = 1.0;
/// A device is reported when it has been silent or late for this long, or has had the longer time to start.
const SILENCE: Duration = Duration::from_secs(2);
const STARTING: Duration = Duration::from_secs(20);
/// While the coordinator is away, this many alerts wait on board. Later ones push out the oldest.
const MAX_PENDING: usize = 64;

#[derive(Debug, Default)]
pub(super) struct Alerts {
    pub(super) pending: VecDeque<Alert>,
    raised: u64,
    headway: Option<Headway>,
    first_step: Option<Duration>,
    /// What has been reported of each device since it last worked.
    faults: BTreeSet<(Sensor, &'static str)>,
    /// Whether the camera has been knocked since it was last calibrated.
    pub(super) is_camera_knocked: bool,
}

/// Where and when the robot last got further.
#[derive(Debug)]
struct Headway {
    position: Option<RoutePosition>,
    time: Duration,
    is_reported: bool,
}

impl Alerts {
    /// Whether something that has been reported of a device is still so.
    pub(super) fn has_fault(&self) -> bool {
        self.is_camera_knocked || !self.faults.is_empty()
    }

    /// Reports each silence or lateness of a device once, whatever the robot is doing.
    pub(super) fn watch_devices(&mut self, journey: &Journey, senses: &Senses, body: &Body) {
        let started = *self.first_step.get_or_insert(senses.now) + STARTING;
        for sensor in Sensor::of(body) {
            if senses.now
                < senses.freshness.trusted(sensor).map_or(started, |since| since + SILENCE)
            {
                self.faults.retain(|(reported, _)| *reported != sensor);
            } else if let Some(fault) = senses.freshness.fault(senses.now, sensor)
                && self.faults.insert((sensor, fault))
            {
                self.raise(AlertKind::Device, format!("it waits for {fault}"), journey, senses);
            }
        }
    }

    /// Takes the journey, unless an operator has the robot.
    pub(super) fn update(
        &mut self,
        journey: Option<&mut Journey>,
        senses: &Senses,
        vetted: Proposal,
    ) {
        let Some((plan, journey)) =
            journey.and_then(|journey| Some((journey.under_way()?.id, journey)))
        else {
            return self.headway = None;
        };
        let wants_picture =
            journey.under_way().is_some_and(|plan| plan.purpose == Purpose::Picture);
        if wants_picture
            && senses.working_frame.is_some()
            && self.pending.iter().all(|pending| pending.key.0 != plan)
        {
            self.raise(AlertKind::Picture, String::new(), journey, senses);
        }
        if journey.take_change() {
            self.raise(
                AlertKind::Changed,
                "this stretch looks different from how it was taught".to_owned(),
                journey,
                senses,
            );
        }
        let is_moving = journey
            .under_way()
            .is_some_and(|plan| plan.purpose.is_a_trip() || plan.purpose == Purpose::Locate);
        if !is_moving || vetted == Proposal::WaitForTurn {
            return self.headway = None;
        }
        let position = journey.travel().position();
        self.headway.take_if(|last| {
            is_further(last.position, position, if last.is_reported { PASSED_M } else { HEADWAY_M })
        });
        let headway =
            self.headway.get_or_insert(Headway { position, time: senses.now, is_reported: false });
        // Searching and docking take their time on one spot.
        let is_docking = journey.under_way().is_some_and(|plan| plan.purpose == Purpose::Dock);
        let is_held = vetted.reason().is_some() || (!journey.is_searching() && !is_docking);
        if is_held
            && senses.now - headway.time >= PATIENCE
            && !std::mem::replace(&mut headway.is_reported, true)
        {
            let message = format!(
                "it has waited {} s for {}",
                PATIENCE.as_secs(),
                vetted.reason().unwrap_or(OBSTACLE)
            );
            self.raise(AlertKind::Blocked, message, journey, senses);
        }
    }

    pub(super) fn raise(
        &mut self,
        kind: AlertKind,
        message: String,
        journey: &Journey,
        senses: &Senses,
    ) {
        self.raised += 1;
        self.pending.drain(..(self.pending.len() + 1).saturating_sub(MAX_PENDING));
        self.pending.push_back(Alert {
            key: (journey.plan_id().unwrap_or(0), self.raised),
            kind,
            message,
            position: journey.travel().position(),
            seen: senses.latest_picture().cloned().map(Arc::new),
            taught: journey.travel().taught_picture().cloned().map(Arc::new),
        });
    }
}

fn is_further(before: Option<RoutePosition>, now: Option<RoutePosition>, by_m: f64) -> bool {
    match (before, now) {
        // A lap ends by going back to the start.
        (Some(before), Some(now)) => {
            before.route != now.route || !(-2.0..by_m).contains(&(now.along_m - before.along_m))
        }
        _ => before.is_some() != now.is_some(),
    }
}
