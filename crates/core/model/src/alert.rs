//! Something that a person should look at.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Picture, RoutePosition};

/// What an alert is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AlertKind {
    /// A robot has made no headway for a long time.
    Blocked,
    /// A stretch of a patrol looks different from how it was taught.
    Changed,
    /// A robot could not find out where it is.
    Lost,
    /// A robot or a mission has waited for a long time, and not for an obstacle.
    Waiting,
    /// A robot cannot charge, or is about to run flat.
    Battery,
    /// One of a robot's devices has fallen silent.
    Device,
    /// Someone beside a robot has latched its emergency stop.
    Stopped,
    /// A stored file is damaged, or the disk is full.
    Storage,
    /// The coordinator's clock has been set.
    Clock,
    /// A door does not open, or a robot needs a person to open one.
    Door,
    /// A lift does not come, or does not move.
    Lift,
    /// The fire alarm has been started.
    Alarm,
    /// Another maker's vehicle reports an error, or sends what cannot be read.
    Vehicle,
    /// A route no longer looks much as robots remember it, and will soon fail.
    Route,
    /// Not an alert for anyone: the picture that a mission's step asked for, on its way in.
    Picture,
}

/// An alert as a robot raises it.
#[derive(Debug, Clone, PartialEq)]
pub struct Alert {
    /// The plan that it arose in, and a count of the robot's own. Together they tell a repeat.
    pub key: (u64, u64),
    /// What it is about.
    pub kind: AlertKind,
    /// What happened.
    pub message: String,
    /// Where.
    pub position: Option<RoutePosition>,
    /// What the robot saw.
    pub seen: Option<Arc<Picture>>,
    /// What the teacher saw there.
    pub taught: Option<Arc<Picture>>,
}
