//! What a robot on its way thinks that someone should look at.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use model::{Alert, AlertKind, RoutePosition};

use crate::journey::Journey;
use crate::proposal::OBSTACLE;
use crate::senses::Senses;

/// A robot that has come no further than this in this long is blocked.
const HEADWAY_M: f64 = 0.3;
const PATIENCE: Duration = Duration::from_secs(20);
/// While the coordinator is away, this many alerts wait on board. Later ones push out the oldest.
const MAX_PENDING: usize = 64;

#[derive(Debug, Default)]
pub(super) struct Alerts {
    pub(super) pending: VecDeque<Alert>,
    raised: u64,
    headway: Option<Headway>,
}

/// Where and when the robot last got further with a plan.
#[derive(Debug)]
struct Headway {
    plan: u64,
    position: Option<RoutePosition>,
    time: Duration,
    is_reported: bool,
}

impl Alerts {
    /// Takes the journey, unless an operator has the robot.
    pub(super) fn update(
        &mut self,
        journey: Option<&mut Journey>,
        senses: &Senses,
        waiting_for: Option<&'static str>,
    ) {
        let Some(journey) = journey.filter(|journey| journey.outcome().is_none()) else {
            return self.headway = None;
        };
        if std::mem::take(&mut journey.has_seen_change) {
            self.raise(
                AlertKind::Changed,
                "this stretch looks different from how it was taught".to_owned(),
                journey,
                senses,
            );
        }
        let (plan, position) = (journey.plan.id, journey.position);
        self.headway.take_if(|last| last.plan != plan || is_further(last.position, position));
        let headway = self.headway.get_or_insert(Headway {
            plan,
            position,
            time: senses.now,
            is_reported: false,
        });
        let is_held = waiting_for.is_some() || journey.search().is_none();
        if is_held
            && senses.now - headway.time >= PATIENCE
            && !std::mem::replace(&mut headway.is_reported, true)
        {
            let message = format!(
                "it has waited {} s for {}",
                PATIENCE.as_secs(),
                waiting_for.unwrap_or(OBSTACLE)
            );
            self.raise(AlertKind::Blocked, message, journey, senses);
        }
    }

    fn raise(&mut self, kind: AlertKind, message: String, journey: &Journey, senses: &Senses) {
        self.raised += 1;
        self.pending.drain(..(self.pending.len() + 1).saturating_sub(MAX_PENDING));
        self.pending.push_back(Alert {
            key: (journey.plan.id, self.raised),
            kind,
            message,
            position: journey.position,
            seen: senses.glimpse.as_ref().map(|glimpse| Arc::new(glimpse.picture.clone())),
            taught: journey.taught_picture().cloned().map(Arc::new),
        });
    }
}

fn is_further(before: Option<RoutePosition>, now: Option<RoutePosition>) -> bool {
    match (before, now) {
        // A lap ends by going back to the start.
        (Some(before), Some(now)) => {
            before.route != now.route
                || !(-2.0..HEADWAY_M).contains(&(now.along_m - before.along_m))
        }
        _ => before.is_some() != now.is_some(),
    }
}
