//! What a vehicle says of itself, in any version.

use geometry::Pose;
use model::{Load, Outline};

use crate::fields::{BadMessage, Field};

/// From a map's origin.
const MAX_EXTENT_M: f64 = 1e6;

#[derive(Debug, Clone, Default)]
pub(crate) struct State {
    /// The header's count and time, which tell a message that has been overtaken.
    pub(crate) header: (u32, String),
    pub(crate) order_id: String,
    pub(crate) update_id: u32,
    pub(crate) last_node: String,
    pub(crate) last_sequence: u32,
    /// The sequence ids of the nodes and edges that are still to come.
    pub(crate) ahead: Vec<u32>,
    pub(crate) is_driving: bool,
    pub(crate) is_paused: Option<bool>,
    pub(crate) wants_base: bool,
    pub(crate) actions: Vec<ActionState>,
    /// How many instant actions it lists apart from the others.
    pub(crate) instant_count: usize,
    pub(crate) battery: Option<f64>,
    pub(crate) is_charging: bool,
    pub(crate) mode: String,
    pub(crate) errors: Vec<Fault>,
    pub(crate) emergency_stop: String,
    pub(crate) is_field_violated: bool,
    pub(crate) position: Position,
    pub(crate) load: Option<Option<Load>>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) enum Position {
    /// It follows a line, and knows only its nodes.
    #[default]
    NotGiven,
    Uninitialised,
    On(String, Pose),
}

#[derive(Debug, Clone)]
pub(crate) struct ActionState {
    pub(crate) id: String,
    pub(crate) name: String,
    pub(crate) status: Status,
    pub(crate) result: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Waiting,
    Running,
    Finished,
    Failed,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Fault {
    pub(crate) kind: String,
    pub(crate) is_fatal: bool,
    pub(crate) description: String,
}

impl State {
    /// An empty object must not pass for a vehicle that stands still, so `driving` is required.
    pub(crate) fn read(root: &Field) -> Result<Self, BadMessage> {
        let (power, safety) = (root.either("batteryState", "powerSupply"), root.get("safetyState"));
        let sequence = |item: Field| item.get("sequenceId").required(Field::count);
        let instant = root.get("instantActionStates").each(ActionState::read)?;
        Ok(Self {
            header: (root.get("headerId").count()?.unwrap_or(0), root.get("timestamp").text()?),
            order_id: root.get("orderId").text()?,
            update_id: root.get("orderUpdateId").count()?.unwrap_or(0),
            last_node: root.get("lastNodeId").text()?,
            last_sequence: root.get("lastNodeSequenceId").count()?.unwrap_or(0),
            ahead: [root.get("nodeStates").each(sequence)?, root.get("edgeStates").each(sequence)?]
                .concat(),
            is_driving: root.get("driving").required(Field::flag)?,
            is_paused: root.get("paused").flag()?,
            wants_base: root.get("newBaseRequest").flag()?.unwrap_or(false),
            instant_count: instant.len(),
            actions: [root.get("actionStates").each(ActionState::read)?, instant].concat(),
            battery: power
                .either("batteryCharge", "stateOfCharge")
                .number()?
                .map(|it| (it / 100.0).clamp(0.0, 1.0)),
            is_charging: power.get("charging").flag()?.unwrap_or(false),
            mode: root.get("operatingMode").text()?,
            errors: root.get("errors").each(Fault::read)?,
            emergency_stop: safety.either("eStop", "activeEmergencyStop").text()?,
            is_field_violated: safety.get("fieldViolation").flag()?.unwrap_or(false),
            position: Position::read(&root.either("agvPosition", "mobileRobotPosition"))?,
            load: read_load(&root.get("loads"))?,
        })
    }

    pub(crate) fn action(&self, id: &str) -> Option<&ActionState> {
        self.actions.iter().rfind(|action| action.id == id)
    }

    pub(crate) fn takes_orders(&self) -> bool {
        matches!(self.mode.as_str(), "AUTOMATIC" | "SEMIAUTOMATIC" | "")
    }

    /// Whether it stands, or is in a person's hands.
    pub(crate) fn is_still(&self) -> bool {
        !self.is_driving || !self.takes_orders()
    }

    /// Whether it has nothing left of any order, whether that was done, cancelled or forgotten. Some vehicles list
    /// charging and pausing as running for as long as those last.
    pub(crate) fn is_clear(&self) -> bool {
        let is_lasting = |it: &&ActionState| {
            matches!(
                &it.name[..],
                "startCharging" | "startPause" | "stateRequest" | "factsheetRequest"
            )
        };
        let mut open =
            self.actions.iter().filter(|it| matches!(it.status, Status::Waiting | Status::Running));
        self.ahead.is_empty() && self.is_still() && open.all(|it| is_lasting(&it))
    }

    /// Why it does not take an order, if it says.
    pub(crate) fn objection(&self) -> String {
        self.errors
            .iter()
            .rfind(|it| it.is_about_an_order())
            .map(|fault| format!(": {fault}"))
            .unwrap_or_default()
    }
}

impl Position {
    fn read(field: &Field) -> Result<Self, BadMessage> {
        if !field.is_given() {
            return Ok(Self::NotGiven);
        } else if field.either("positionInitialized", "localized").flag()? == Some(false) {
            return Ok(Self::Uninitialised);
        }
        let [x, y] = ["x", "y"].map(|key| field.get(key).required(Field::number));
        let pose = Pose::new(x?, y?, field.get("theta").number()?.unwrap_or(0.0));
        let is_near = pose.position().length() < MAX_EXTENT_M;
        is_near
            .then_some(Self::On(field.get("mapId").text()?, pose))
            .ok_or_else(|| field.bad("is too far from the origin"))
    }
}

impl ActionState {
    fn read(field: Field) -> Result<Self, BadMessage> {
        let status = match field.get("actionStatus").text()?.as_str() {
            "WAITING" => Status::Waiting,
            "INITIALIZING" | "RUNNING" | "PAUSED" => Status::Running,
            "FINISHED" => Status::Finished,
            "FAILED" | "RETRIABLE" => Status::Failed,
            _ => return Err(field.get("actionStatus").bad("is no status of an action")),
        };
        let result = field.either("resultDescription", "actionResult").text()?;
        Ok(Self {
            id: field.get("actionId").text()?,
            name: field.get("actionType").text()?,
            status,
            result,
        })
    }

    pub(crate) fn failure(&self, name: &str) -> String {
        let why = if self.result.is_empty() { String::new() } else { format!(": {}", self.result) };
        format!("the vehicle's action \"{name}\" has failed{why}")
    }
}

impl Fault {
    fn read(field: Field) -> Result<Self, BadMessage> {
        Ok(Self {
            kind: field.get("errorType").text()?,
            is_fatal: matches!(field.get("errorLevel").text()?.as_str(), "FATAL" | "CRITICAL"),
            description: field.either("errorDescription", "errorDescriptor").text()?,
        })
    }

    /// Such an error may be an old one, and some vehicles call it fatal and never clear it. So it stops nothing.
    pub(crate) fn is_about_an_order(&self) -> bool {
        let kind = self.kind.to_lowercase().replace('_', "");
        ["order", "validation", "noroute", "startnode"].iter().any(|word| kind.contains(word))
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.description.as_str() {
            "" => f.write_str(&self.kind),
            description => write!(f, "{} ({description})", self.kind),
        }
    }
}

/// All its loads as one.
fn read_load(list: &Field) -> Result<Option<Option<Load>>, BadMessage> {
    let loads = list.each(|item| {
        let (size, middle) = (item.get("loadDimensions"), item.get("boundingBoxReference"));
        let [x, y, theta] =
            ["x", "y", "theta"].map(|key| middle.get(key).number().map(Option::unwrap_or_default));
        let (pose, sides) = (
            Pose::new(x?, y?, theta?),
            size.get("length").number()?.zip(size.get("width").number()?),
        );
        let outline =
            sides.filter(|(length, width)| length.min(*width) > 0.0).map(|(length, width)| {
                Outline::rectangle(pose, length, width)
                    .map_err(|_| size.bad("is no likely size in metres"))
            });
        Ok(Load {
            kind: Some(item.get("loadType").text()?).filter(|it| !it.is_empty()),
            outline: outline.transpose()?,
        })
    })?;
    let together = loads.into_iter().reduce(|all, next| Load {
        kind: all.kind.or(next.kind),
        outline: all.outline.into_iter().chain(next.outline).reduce(|a, b| a.with(&b)),
    });
    Ok(list.is_given().then_some(together))
}
