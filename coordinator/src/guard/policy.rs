//! Which roles may make which call. A call that is not listed here is refused to all.

use std::sync::Arc;

use access::{Caller, Fingerprint, Role};
use axum::http::HeaderMap;
use axum::http::request::Parts;
use model::Name;
use tonic::{Request, Status};
use wire::Gate;

use super::Keeper;

const VIEWERS: &[Role] = &[Role::Viewer, Role::Operator, Role::Administrator];
const OPERATORS: &[Role] = &[Role::Operator, Role::Administrator];
const ADMINISTRATORS: &[Role] = &[Role::Administrator];
const VISITORS: &[Role] = &[Role::Visitor];
/// The services themselves keep a requester to their own deliveries.
const PEOPLE: &[Role] = &[Role::Requester, Role::Viewer, Role::Operator, Role::Administrator];
const SENDERS: &[Role] = &[Role::Requester, Role::Operator, Role::Administrator];

/// The terms of one call.
#[derive(Clone, Copy)]
pub(crate) struct Rule {
    /// `None` if it needs no credential.
    pub(crate) roles: Option<&'static [Role]>,
    /// Whether it goes into the audit log.
    pub(crate) is_audited: bool,
}

impl Rule {
    /// For one of the coordinator's own calls.
    #[rustfmt::skip]
    pub(crate) fn of(service: &str, method: &str) -> Option<Self> {
        let plain = |roles| Self { roles: Some(roles), is_audited: false };
        let audited = |roles| Self { roles: Some(roles), is_audited: true };
        Some(match (service, method) {
            ("Site", "GetSite" | "ListPlaces")
            | ("Missions", "GetMission" | "ListMissions" | "WatchMission") => plain(PEOPLE),
            ("Missions", "ListRecipients") => plain(SENDERS),
            ("Missions", "SubmitMission" | "CancelMission" | "ConfirmMission" | "ReturnDelivery" | "GetDeliveryCodes") => audited(SENDERS),

            ("Site", "GetLayout" | "GetFloorPlan" | "ListRoutes" | "ListJunctions" | "ListZones")
            | ("Site", "GetSquareSheet")
            | ("Maps", "GetMap" | "GetLights")
            | ("Building", "ListFloors" | "ListDoors" | "ListLifts" | "ListAlarmInputs")
            | ("Photos", "ListPhotos" | "GetPhoto")
            | ("Robots", "ListRobots" | "GetRobotPictures")
            | ("Alerts", "ListAlerts" | "GetAlertPictures")
            | ("Missions", "GetMissionPicture" | "GetMissionMap" | "ListSavedMissions")
            | ("Reports", "GetReport")
            | ("Vehicles", "ListVehicles")
            | ("Teaching", "GetLesson" | "GetUpkeep" | "GetRoutePictures")
            | ("Telemetry", "Watch") => plain(VIEWERS),

            ("Site", "CloseRoute")
            | ("Teaching", "AcceptChange")
            | ("Building", "OpenDoor" | "ConfirmDoor" | "CallLift" | "StartAlarm" | "ClearAlarm")
            | ("Photos", "AddPhoto" | "DeletePhoto")
            | ("Robots", "PutRobot" | "DrainRobot" | "OrderRobot" | "StopAllRobots" | "TakeControl" | "ReleaseControl")
            | ("Robots", "ReleaseAllRobots" | "UnloadRobot")
            | ("Alerts", "AcknowledgeAlert" | "ResolveAlert")
            | ("Missions", "PauseMission" | "ResumeMission" | "AddSteps" | "RerunMission")
            | ("Missions", "SaveMission" | "ChangeSavedMission" | "DeleteSavedMission") => audited(OPERATORS),

            ("Site", "SetPlace" | "DeletePlace" | "SaveRoute" | "RenameRoute" | "DeleteRoute" | "ExportRoute" | "ImportRoute")
            | ("Site", "AddJunction" | "DeleteJunction" | "SetZone" | "DeleteZone" | "SetFloorPlan" | "DrawRoute")
            | ("Teaching", "SpliceRoute" | "AddWayside" | "RestoreRoute" | "SetRenewal")
            | ("Maps", "SetMap" | "DeleteMap" | "SetLights")
            | ("Building", "SetFloor" | "DeleteFloor" | "SetDoor" | "DeleteDoor" | "MarkDoor" | "SetLift" | "DeleteLift")
            | ("Building", "SetAlarmInput" | "DeleteAlarmInput")
            | ("Robots", "RenameRobot" | "RemoveRobot")
            | ("Site", "RenamePlace")
            | ("Receivers", "AddReceiver" | "DeleteReceiver" | "TestReceiver")
            | ("Vehicles", "SetVehicle" | "PlaceVehicleMap" | "RemoveVehicle" | "SetLane" | "DeleteLayout")
            | ("Access", "AddAccount" | "ChangeAccount" | "DeleteAccount" | "CreateToken" | "RevokeToken") => audited(ADMINISTRATORS),
            ("Backups", "BackUp") | ("Imports", "ImportSite" | "ExportLif") => audited(ADMINISTRATORS),
            // It writes its own audit entry, into the log that it restores.
            ("Backups", "Restore") => plain(ADMINISTRATORS),
            ("Teaching", "GetHeldBack") | ("Receivers", "ListReceivers") => plain(ADMINISTRATORS),
            ("Access", "ListAccounts" | "ListTokens" | "ListDeeds") => plain(ADMINISTRATORS),

            ("Access", "SignIn") => Self { roles: None, is_audited: false },
            ("Access", "GetCaller") => plain(&Role::ALL),
            ("Access", "SignOut" | "ChangePassword") => audited(PEOPLE),

            ("Visitors", "GetVisit" | "GetChoices") => plain(VISITORS),
            ("Visitors", "StartVisit" | "ConfirmVisit" | "ConfirmVisitDoor" | "EndVisit" | "StopRobot") => audited(VISITORS),
            ("RobotLink", "Connect" | "RaiseAlert" | "ExchangeMaps" | "GetLine" | "GetGoal" | "DeliverSurvey")
            | ("RobotLink", "GetSearchScope" | "GetLooks" | "ReportRun" | "OfferLook") => plain(&[Role::Robot]),
            ("Devices", "ReportDoor" | "ReportLift" | "ReportAlarm") => plain(&[Role::Device, Role::Administrator]),
            ("Missions", "SendSignal") => audited(&[Role::Device, Role::Operator, Role::Administrator]),
            _ => return None,
        })
    }
}

/// The service and the method in the path of a call to one of Cicerone's own.
pub(super) fn split(path: &str) -> Option<(&str, &str)> {
    path.strip_prefix("/cicerone.v1.")?.split_once('/')
}

/// What a call that was let through has presented, and whose that is.
#[derive(Clone)]
pub(crate) struct Credential {
    pub(crate) caller: Caller,
    pub(crate) fingerprint: Fingerprint,
}

impl Credential {
    pub(crate) fn of<T>(request: &Request<T>) -> Result<Self, Status> {
        let credential = request.extensions().get().cloned();
        credential.ok_or_else(|| Status::unauthenticated("the call carries no token"))
    }

    /// The robot that it is bound to.
    pub(crate) fn robot(&self) -> Result<Name, Status> {
        self.caller.robot.clone().ok_or_else(|| self.denial("this"))
    }

    /// Whether it sees only its own deliveries.
    pub(crate) fn is_requester(&self) -> bool {
        self.caller.role == Role::Requester
    }

    pub(crate) fn check_administrator(&self, action: &str) -> Result<(), Status> {
        (self.caller.role == Role::Administrator).then_some(()).ok_or_else(|| self.denial(action))
    }

    fn denial(&self, action: &str) -> Status {
        let Caller { name, role, .. } = &self.caller;
        Status::permission_denied(format!(
            "\"{name}\" has the role {role}, which does not allow {action}"
        ))
    }
}

/// The coordinator's gate.
#[derive(Clone)]
pub(crate) struct Policy(pub(crate) Arc<Keeper>);

impl Policy {
    /// The credential in some headers, if it is good for the call with a path.
    pub(crate) fn check(
        &self,
        path: &str,
        headers: &HeaderMap,
    ) -> Result<Option<Credential>, Status> {
        let (roles, action) = match split(path) {
            Some((service, method)) => match Rule::of(service, method) {
                Some(Rule { roles: None, .. }) => return Ok(None),
                rule => (rule.and_then(|rule| rule.roles), method),
            },
            None if path == "/metrics" => (Some(VIEWERS), "reading metrics"),
            // Health and reflection.
            None => (path.starts_with("/grpc.").then_some(&Role::ALL[..]), path),
        };
        let fingerprint = wire::presented(headers)?;
        let caller = self
            .0
            .caller(fingerprint)
            .ok_or_else(|| Status::unauthenticated("the token is wrong"))?;
        let credential = Credential { caller, fingerprint };
        match roles {
            Some(roles) if roles.contains(&credential.caller.role) => Ok(Some(credential)),
            Some(_) => Err(credential.denial(action)),
            None => Err(Status::unimplemented("the coordinator has no such call")),
        }
    }
}

impl Gate for Policy {
    fn admit(&self, call: &mut Parts) -> Result<(), Status> {
        if let Some(credential) = self.check(call.uri.path(), &call.headers)? {
            call.extensions.insert(credential);
        }
        Ok(())
    }
}
