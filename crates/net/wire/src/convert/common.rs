//! The types of `common.proto`, and the kinds of place.

use geometry::{Pose, Twist};
use model::{Fix, FixState, PlaceKind, RoutePosition};
use proto::v1;
use tonic::Status;

use super::{FromWire, ToWire, finite, parse};

impl ToWire for Pose {
    type Wire = v1::Pose;

    fn to_wire(&self) -> v1::Pose {
        v1::Pose { x: self.x, y: self.y, yaw: self.yaw }
    }
}

impl FromWire for Pose {
    fn from_wire(pose: v1::Pose) -> Result<Self, Status> {
        Ok(Self::new(finite(pose.x, "x")?, finite(pose.y, "y")?, finite(pose.yaw, "yaw")?))
    }
}

impl ToWire for Twist {
    type Wire = v1::Twist;

    fn to_wire(&self) -> v1::Twist {
        v1::Twist { speed: self.speed, turn: self.turn, side: self.side }
    }
}

impl FromWire for Twist {
    fn from_wire(twist: v1::Twist) -> Result<Self, Status> {
        Ok(Self {
            speed: finite(twist.speed, "speed")?,
            turn: finite(twist.turn, "turn")?,
            side: finite(twist.side, "side")?,
        })
    }
}

impl ToWire for RoutePosition {
    type Wire = v1::RoutePosition;

    fn to_wire(&self) -> v1::RoutePosition {
        v1::RoutePosition { route_id: self.route.to_string(), along_m: self.along_m }
    }
}

impl FromWire for RoutePosition {
    fn from_wire(position: v1::RoutePosition) -> Result<Self, Status> {
        Ok(Self {
            route: parse(&position.route_id, "route_id")?,
            along_m: finite(position.along_m, "along_m")?,
        })
    }
}

impl ToWire for FixState {
    type Wire = v1::FixState;

    fn to_wire(&self) -> v1::FixState {
        match self {
            Self::Tracking => v1::FixState::Tracking,
            Self::Uncertain => v1::FixState::Uncertain,
            Self::Lost => v1::FixState::Lost,
        }
    }
}

impl FromWire for FixState {
    fn from_wire(state: v1::FixState) -> Result<Self, Status> {
        Ok(match state {
            v1::FixState::Tracking => Self::Tracking,
            v1::FixState::Uncertain => Self::Uncertain,
            v1::FixState::Lost | v1::FixState::Unspecified => Self::Lost,
        })
    }
}

impl ToWire for Fix {
    type Wire = v1::Fix;

    fn to_wire(&self) -> v1::Fix {
        let state = self.state.to_wire();
        v1::Fix {
            route_id: self.route.to_string(),
            view: self.view as u32,
            confidence: self.confidence,
            state: state.into(),
        }
    }
}

impl FromWire for Fix {
    fn from_wire(fix: v1::Fix) -> Result<Self, Status> {
        let state = FixState::from_wire(fix.state())?;
        Ok(Self {
            route: parse(&fix.route_id, "route_id")?,
            view: fix.view as usize,
            confidence: finite(fix.confidence.into(), "confidence")? as f32,
            state,
        })
    }
}

impl ToWire for PlaceKind {
    type Wire = v1::PlaceKind;

    fn to_wire(&self) -> v1::PlaceKind {
        match self {
            Self::Stop => v1::PlaceKind::Stop,
            Self::Charger => v1::PlaceKind::Charger,
            Self::Parking => v1::PlaceKind::Parking,
            Self::Waypoint => v1::PlaceKind::Waypoint,
        }
    }
}

impl FromWire for PlaceKind {
    fn from_wire(kind: v1::PlaceKind) -> Result<Self, Status> {
        Ok(match kind {
            v1::PlaceKind::Unspecified | v1::PlaceKind::Stop => Self::Stop,
            v1::PlaceKind::Charger => Self::Charger,
            v1::PlaceKind::Parking => Self::Parking,
            v1::PlaceKind::Waypoint => Self::Waypoint,
        })
    }
}
