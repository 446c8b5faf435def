//! The journal's vocabulary. These are stored for good, so variants and fields are only ever added.

use geometry::{Point, Pose};
use layout::{BuildingEdit, Edit, Junction, JunctionId, Route, Tie, Zone};
use model::{
    Lamp, Load, Millis, MissionRequest, Name, PlaceKind, Plan, Profile, RouteId, RoutePosition,
    SectionReport, Square, Timestamp,
};
use serde::{Deserialize, Serialize};

use crate::{
    Alarm, Alert, Anchor, DoorMark, Looks, MissionId, MissionState, Photo, RouteVersion, Saved,
    Session, SiteStop, SurveyMap, TrustedTime, UnseenArrival, Whereabouts,
};

/// One change to the [`State`](crate::State).
#[rustfmt::skip]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "the names say it")]
pub enum Event {
    PlaceSet { name: Name, kind: PlaceKind },
    PlacePinned { name: Name, pose: Pose },
    PlaceAnchored { name: Name, at: Point },
    PlaceDeleted { name: Name },
    RouteAdded { route: Route, meetings: Vec<Tie> },
    RouteRenamed { id: RouteId, name: Name },
    RouteClosed { id: RouteId, is_closed: bool },
    RouteDeleted { id: RouteId },
    WaysideSet { name: Name, spots: Vec<RoutePosition> },
    RunReported { route: RouteId, sections: Vec<SectionReport>, at: Timestamp },
    LooksSet { route: RouteId, looks: Looks, renewed: Option<usize> },
    VersionsSet { route: RouteId, versions: Vec<RouteVersion> },
    RenewalSet { route: Option<RouteId>, is_off: bool },
    JunctionAdded { id: JunctionId, junction: Junction },
    JunctionRemoved { id: JunctionId },
    ZoneSet { name: Name, zone: Zone },
    ZoneRemoved { name: Name },
    SquareSet { place: Name, square: Option<Square> },
    PhotoSet { name: Name, photo: Photo },
    PhotoDeleted { name: Name },
    LightsSet { lamps: Vec<Lamp>, #[serde(default, skip_serializing_if = "Option::is_none")] floor: Option<Name> },
    BuildingEdited { edit: BuildingEdit },
    SessionSet { lift: Name, session: Option<Session> },
    AlarmSet { alarm: Option<Alarm> },

    RobotStarted { robot: Name, profile: Profile },
    RobotLocated { robot: Name, whereabouts: Whereabouts },
    RobotFloorSet { robot: Name, floor: Option<Name> },
    DoorsMarked { robot: Name, marks: Vec<DoorMark> },
    RobotAnchored { robot: Name, anchor: Anchor },
    RobotDrained { robot: Name, is_drained: bool },
    RobotLoaded { robot: Name, load: Option<Load> },
    AdapterSet { robot: Name, settings: String },
    AdapterNoted { robot: Name, note: String },
    RobotRemoved { robot: Name },
    SiteStopSet { stop: Option<SiteStop> },
    PlanGiven { robot: Name, plan: Plan },
    PlanEnded { robot: Name },

    MissionSubmitted { id: MissionId, request: MissionRequest, at: Timestamp },
    MissionStarted { id: MissionId, robot: Name, at: Timestamp },
    MissionTraced { id: MissionId, traceparent: String },
    MissionRequeued { id: MissionId, #[serde(default)] at: Timestamp },
    MissionPaused { id: MissionId, is_paused: bool, #[serde(default)] at: Timestamp },
    ActionBegun { id: MissionId },
    LapDriven { id: MissionId },
    PictureTaken { id: MissionId, key: (u64, u64) },
    SurveyMade { id: MissionId, map: SurveyMap },
    ArrivedUnseen { id: MissionId, arrival: UnseenArrival },
    StepTimed { id: MissionId, elapsed: Millis },
    StepDone { id: MissionId, at: Timestamp },
    MissionEnded { id: MissionId, state: MissionState, failure: Option<String>, at: Timestamp },
    MissionSaved { name: Name, saved: Saved },
    MissionForgotten { name: Name },
    RepeatCameDue { name: Name, mission: Option<MissionId>, at: Timestamp },

    AlertRaised { alert: Alert },
    Expired { before: Timestamp },
    TimeTrusted { time: TrustedTime },
    ClockStepped { by_ms: i64 },

    FileKept { file: String, is_kept: bool },
    DamageSet { file: String, damage: Option<String> },
    ViewsUnused { id: RouteId },
    ViewsDropped { id: RouteId },
}

impl Event {
    /// How it changes the graph that traffic plans on, if it does.
    pub(crate) fn graph_edit(&self) -> Option<Edit> {
        use Event::*;
        match self {
            PlaceSet { .. } | PlaceDeleted { .. } | ZoneSet { .. } | ZoneRemoved { .. } => {
                Some(Edit::PlacesAndZones)
            }
            PlaceAnchored { .. }
            | WaysideSet { .. }
            | RouteAdded { .. }
            | RouteDeleted { .. }
            | JunctionAdded { .. }
            | JunctionRemoved { .. } => Some(Edit::Routes),
            BuildingEdited { .. } => Some(Edit::PlacesAndZones),
            _ => None,
        }
    }

    /// Whether it changes what the site offers: its places, routes, zones, building, alarm, photos, lights or saved missions.
    pub fn revises_the_site(&self) -> bool {
        use Event::*;
        matches!(
            self,
            PlaceSet { .. }
                | PlacePinned { .. }
                | PlaceAnchored { .. }
                | AdapterSet { .. }
                | PlaceDeleted { .. }
                | RouteAdded { .. }
                | RouteRenamed { .. }
                | RouteClosed { .. }
                | RouteDeleted { .. }
                | JunctionAdded { .. }
                | JunctionRemoved { .. }
                | ZoneSet { .. }
                | ZoneRemoved { .. }
                | SquareSet { .. }
                | PhotoSet { .. }
                | PhotoDeleted { .. }
                | LightsSet { .. }
                | BuildingEdited { .. }
                | AlarmSet { .. }
                | MissionSaved { .. }
                | MissionForgotten { .. }
                | RepeatCameDue { .. }
                | WaysideSet { .. }
                | VersionsSet { .. }
                | RenewalSet { .. }
                | AlertRaised { alert: Alert { kind: model::AlertKind::Route, .. } }
                | ClockStepped { .. }
                | DamageSet { .. }
        )
    }
}
