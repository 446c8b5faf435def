//! The words that every part of Cicerone shares: bodies and what they sense, routes and their
//! views, fixes, and the plans and reports that pass between a robot and its coordinator.

mod action;
mod alert;
mod bad_mission;
mod body;
mod build;
mod building;
mod by_hand;
mod camera;
mod ceiling;
mod companion;
mod delivery;
mod fallback;
mod fix;
mod look;
mod map;
mod marker;
mod mission;
mod name;
mod off_route;
mod order;
mod outline;
mod place;
mod plan;
mod readings;
mod report;
mod route;
mod sample;
mod square;
mod step;
mod time;

pub use action::{Action, Parameter};
pub use alert::{Alert, AlertKind, Severity};
pub use bad_mission::BadMission;
pub use body::{Body, Gaze};
pub use build::{Build, Load};
pub use building::{DoorState, LiftCall, LiftMode, LiftReport, RideStage, main_floor};
pub use by_hand::{HandOdometry, PictureFault, Recognition};
pub use camera::{BadCamera, CalibrationQuality, Camera, Distortion, Lens, Pinhole, Projection};
pub use ceiling::{Fisheye, Lamp};
pub use companion::{BodyKind, Reckoning, Task, Thrust};
pub use delivery::{Delivery, Handling};
pub use fallback::{Fallback, Instruction, Otherwise};
pub use fix::{Fix, FixState};
pub use look::{LensOffset, Look, LookLabel, RunReport, SectionReport};
pub use map::{
    Advice, Bearings, Briefing, Lights, Line, LocalMap, MAX_MAP_SIDE, MapFix, MapReport,
    Observation, RoamingGoal, Waypoint,
};
pub use marker::Marker;
pub use mission::{Deadline, MissionRequest};
pub use name::{BadName, Name};
pub use off_route::{MAX_PHOTO_SIDE_PX, OffRouteTask, PhotoId};
pub use order::Order;
pub use outline::{BadOutline, Outline};
pub use place::PlaceKind;
pub use plan::{
    Assignment, Berth, Grant, Guidance, Leg, Plan, Purpose, RoutePosition, SpeedLimit, Stretch,
};
pub use readings::{Beam, Colours, Frame, Manoeuvre, Odometry, Picture, Readings, Scan};
pub use report::{
    Activity, Odometer, OffRouteStatus, Outcome, PlanProgress, Profile, Report, Sighting, Wait,
};
pub use route::{BadRoute, BadRouteId, FreeRoom, RouteId, TaughtRoute, View};
pub use sample::{Attitude, Doppler, GRAVITY, Gondola, Inertial, Ping, Sample, Timed};
pub use square::{BadSquare, Square};
pub use step::{BadStep, Step, parse_point};
pub use time::{BadDuration, Millis, Now, Timestamp, parse_seconds};
