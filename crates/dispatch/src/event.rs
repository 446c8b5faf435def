//! The journal's vocabulary. These are stored for good, so variants and fields are only ever added.

use model::{Name, PlaceKind, RouteId};
use serde::{Deserialize, Serialize};

use crate::robot::Task;
use crate::{Alert, MissionId, MissionRequest, MissionState, Route, Timestamp, Whereabouts};

/// One change to the [`State`](crate::State).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "the names say it")]
pub enum Event {
    PlaceSet { name: Name, kind: PlaceKind },
    PlaceDeleted { name: Name },
    RouteSet { route: Route },
    RouteDeleted { id: RouteId },
    RobotLocated { robot: Name, whereabouts: Whereabouts },
    TaskGiven { robot: Name, task: Task },
    LapsDriven { robot: Name, laps: u32 },
    TaskEnded { robot: Name },
    MissionSubmitted { id: MissionId, request: MissionRequest, at: Timestamp },
    MissionEnded { id: MissionId, state: MissionState, failure: Option<String>, at: Timestamp },
    AlertRaised { alert: Alert },
}
