//! The journal's vocabulary. These are stored for good, so variants and fields are only ever added.

use std::ops::Range;

use geometry::{Point, Pose};
use layout::{BuildingEdit, Edit, Junction, JunctionId, Route, Tie, Zone};
use model::{
    Instruction, Lamp, Load, Millis, MissionRequest, Name, PlaceKind, Plan, Profile, RouteId,
    RoutePosition, SectionReport, Square, Timestamp,
};
use serde::{Deserialize, Serialize};
use totals::{Location, Usage};

use crate::{
    Alarm, Alert, Anchor, Doing, DoorMark, Ending, Looks, MissionId, MissionState, Parcel, Photo,
    Receipt, ReceiverSettings, RouteVersion, Saved, Session, Setback, SiteStop, SurveyMap,
    TrustedTime, UnseenArrival, Volume, VolumeId, Whereabouts,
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
    PlaceRenamed { old: Name, new: Name },
    PlaceHidden { name: Name, is_hidden: bool },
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
    RobotRenamed { old: Name, new: Name },
    ParcelSet { robot: Name, parcel: Option<Parcel> },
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
    StepConfirmed { id: MissionId, receipt: Receipt },
    CodeRefused { id: MissionId },
    StepFailed { id: MissionId, setback: Setback },
    /// `steps` take the place of all from the index `from` on.
    StepsChanged { id: MissionId, from: usize, steps: Vec<Instruction> },
    MissionGaveUp { id: MissionId, ending: Ending },
    MissionEstimated { id: MissionId, expected: Millis },
    MissionRerun { id: MissionId, of: MissionId },
    PhaseBegan { id: MissionId, at: Timestamp, doing: Doing, reason: Option<String> },
    MissionEnded { id: MissionId, state: MissionState, failure: Option<String>, at: Timestamp },
    MissionSaved { name: Name, saved: Saved },
    MissionForgotten { name: Name },
    RepeatCameDue { name: Name, mission: Option<MissionId>, at: Timestamp },

    AlertRaised { alert: Alert },
    AlertPictured { id: u64, key: (u64, u64), owner: Name },
    AlertAcknowledged { id: u64, by: Name, at: Timestamp },
    AlertResolved { id: u64, by: Option<Name>, at: Timestamp },
    ReceiverSet { name: Name, settings: ReceiverSettings },
    ReceiverRemoved { name: Name },
    AlertsRepeated { receiver: Name, alerts: Vec<u64>, at: Timestamp },
    MessageDelivered { receiver: Name, number: u64, at: Timestamp },
    MetersRead { at: Timestamp, robots: Vec<(Name, Usage)>, waits: Vec<(Location, Millis)> },
    TotalsFolded { ranges: Vec<Range<Timestamp>> },
    Expired { before: Timestamp },
    TimeTrusted { time: TrustedTime },
    ClockStepped { by_ms: i64 },

    FileKept { file: String, is_kept: bool },
    DamageSet { file: String, damage: Option<String> },
    ViewsUnused { id: RouteId },
    ViewsDropped { id: RouteId },
    VolumeUnused { id: VolumeId },
    VolumeAdded { volume: Volume, request_hashes: Vec<u32> },
    VolumeDropped { id: VolumeId },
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
            | PlaceRenamed { .. }
            | WaysideSet { .. }
            | RouteAdded { .. }
            | RouteDeleted { .. }
            | JunctionAdded { .. }
            | JunctionRemoved { .. } => Some(Edit::Routes),
            BuildingEdited { .. } => Some(Edit::PlacesAndZones),
            _ => None,
        }
    }

    /// Whether it can neither let a mission start nor change who needs a charger.
    pub(crate) fn is_only_a_record(&self) -> bool {
        use Event::*;
        matches!(
            self,
            PhaseBegan { .. }
                | MetersRead { .. }
                | TotalsFolded { .. }
                | MessageDelivered { .. }
                | VolumeUnused { .. }
                | VolumeAdded { .. }
                | VolumeDropped { .. }
        )
    }

    /// Whether it changes an alert.
    pub fn revises_the_alerts(&self) -> bool {
        use Event::*;
        matches!(
            self,
            AlertRaised { .. }
                | AlertPictured { .. }
                | AlertAcknowledged { .. }
                | AlertResolved { .. }
                | Expired { .. }
        )
    }

    /// Whether it changes what the site offers: its places, routes, zones, building, alarm, photos, lights or saved missions.
    pub fn revises_the_site(&self) -> bool {
        use Event::*;
        matches!(
            self,
            PlaceSet { .. }
                | PlacePinned { .. }
                | PlaceAnchored { .. }
                | PlaceRenamed { .. }
                | PlaceHidden { .. }
                | RobotRenamed { .. }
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
