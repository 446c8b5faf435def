//! What passes between the coordinator and a building's doors and lifts.

use model::{DoorState, LiftCall, LiftMode, LiftReport, RideStage};
use proto::v1;
use tonic::Status;

use super::{FromWire, ToWire};

/// As long as a name may be.
const MAX_TEXT_CHARS: usize = 200;

impl ToWire for DoorState {
    type Wire = v1::DoorState;

    fn to_wire(&self) -> v1::DoorState {
        match self {
            Self::Closed => v1::DoorState::Closed,
            Self::Moving => v1::DoorState::Moving,
            Self::Open => v1::DoorState::Open,
            Self::Fault => v1::DoorState::Fault,
        }
    }
}

impl FromWire for DoorState {
    fn from_wire(state: v1::DoorState) -> Result<Self, Status> {
        let all = [Self::Closed, Self::Moving, Self::Open, Self::Fault];
        let known = all.into_iter().find(|known| known.to_wire() == state);
        known.ok_or_else(|| Status::invalid_argument("state is missing"))
    }
}

impl ToWire for LiftReport {
    type Wire = v1::LiftReport;

    fn to_wire(&self) -> v1::LiftReport {
        let mode = match self.mode {
            LiftMode::InService => v1::LiftMode::InService,
            LiftMode::Fire => v1::LiftMode::Fire,
            LiftMode::OutOfService => v1::LiftMode::OutOfService,
        };
        v1::LiftReport {
            floor: self.floor.clone(),
            doors: self.doors.to_wire().into(),
            session: self.session.clone(),
            mode: mode.into(),
            full: self.is_full,
        }
    }
}

impl FromWire for LiftReport {
    fn from_wire(report: v1::LiftReport) -> Result<Self, Status> {
        let mode = match v1::LiftMode::try_from(report.mode) {
            Ok(v1::LiftMode::Unspecified | v1::LiftMode::InService) => LiftMode::InService,
            Ok(v1::LiftMode::Fire) => LiftMode::Fire,
            Ok(v1::LiftMode::OutOfService) | Err(_) => LiftMode::OutOfService,
        };
        Ok(Self {
            mode,
            doors: DoorState::from_wire(report.doors()).unwrap_or_default(),
            floor: short(report.floor, "floor")?,
            session: short(report.session, "session")?,
            is_full: report.full,
        })
    }
}

impl ToWire for LiftCall {
    type Wire = v1::LiftCall;

    fn to_wire(&self) -> v1::LiftCall {
        let stage = match self.stage {
            RideStage::Boarding => v1::RideStage::Boarding,
            RideStage::Riding => v1::RideStage::Riding,
            RideStage::Leaving => v1::RideStage::Leaving,
        };
        v1::LiftCall {
            session: self.session.clone(),
            from: self.from.clone(),
            to: self.to.clone(),
            stage: stage.into(),
            floor: self.floor().to_owned(),
        }
    }
}

impl FromWire for LiftCall {
    fn from_wire(call: v1::LiftCall) -> Result<Self, Status> {
        let stage = match call.stage() {
            v1::RideStage::Boarding => RideStage::Boarding,
            v1::RideStage::Riding => RideStage::Riding,
            v1::RideStage::Leaving => RideStage::Leaving,
            v1::RideStage::Unspecified => return Err(Status::invalid_argument("stage is missing")),
        };
        Ok(Self { session: call.session, from: call.from, to: call.to, stage })
    }
}

fn short(text: Option<String>, field: &str) -> Result<Option<String>, Status> {
    if text.as_ref().is_some_and(|text| text.chars().count() > MAX_TEXT_CHARS) {
        let rule = format!("{field} has at most {MAX_TEXT_CHARS} characters");
        return Err(Status::invalid_argument(rule));
    }
    Ok(text)
}
