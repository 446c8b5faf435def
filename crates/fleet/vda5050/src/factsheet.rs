//! What a vehicle says of its build, as far as a master control needs that.

use std::collections::{BTreeMap, BTreeSet};

use geometry::{Point, Pose};
use model::{Millis, Outline};
use serde::{Deserialize, Serialize};

use crate::fields::{BadMessage, Field};

/// No more actions or optional fields than this are kept.
const MAX_LISTED: usize = 200;
const MAX_ENVELOPES: usize = 20;
/// A vehicle that asks for more seconds between orders than this could not be kept moving.
const MAX_INTERVAL_S: f64 = 10.0;

/// Any part may be missing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Factsheet {
    /// The name of its series.
    pub series: String,
    /// Such as `FORKLIFT`.
    pub class: String,
    /// Its shape.
    pub outline: Option<Outline>,
    /// Metres a second.
    pub max_speed: Option<f64>,
    /// Each action that it has, and whether that may be on a node.
    pub actions: BTreeMap<String, bool>,
    pub(crate) braking: Option<f64>,
    pub(crate) is_omnidirectional: bool,
    /// The last part of the path of each optional field that it supports, with `edges.` or `nodes.` before it.
    pub(crate) optional: BTreeSet<String>,
    pub(crate) most_nodes: Option<u32>,
    pub(crate) order_interval: Millis,
}

impl Factsheet {
    pub(crate) fn read(root: &Field) -> Result<Self, BadMessage> {
        let (kind, physical) = (root.get("typeSpecification"), root.get("physicalParameters"));
        let (features, limits) = (root.get("protocolFeatures"), root.get("protocolLimits"));
        let positive = |field: Field| {
            Ok::<_, BadMessage>(field.number()?.map(f64::abs).filter(|it| *it > 0.0))
        };
        let actions = features.either("agvActions", "mobileRobotActions").each(|action| {
            let scopes = action.get("actionScopes").each(|scope| scope.text())?;
            Ok((
                action.get("actionType").text()?,
                scopes.is_empty() || scopes.iter().any(|it| it == "NODE"),
            ))
        })?;
        let optional = features.get("optionalParameters").each(|it| it.get("parameter").text())?;
        let short = |path: &String| {
            let list = if path.contains("edge") { "edges" } else { "nodes" };
            format!("{list}.{}", path.rsplit('.').next().unwrap_or_default().to_lowercase())
        };
        let interval_s = positive(limits.get("timing").get("minOrderInterval"))?.unwrap_or(0.0);
        Ok(Self {
            series: kind.get("seriesName").text()?,
            class: kind.either("agvClass", "mobileRobotClass").text()?,
            outline: read_outline(root, &physical)?,
            max_speed: positive(physical.either("speedMax", "maximumSpeed"))?,
            actions: actions
                .into_iter()
                .filter(|(name, _)| !name.trim().is_empty())
                .take(MAX_LISTED)
                .collect(),
            braking: positive(physical.either("decelerationMax", "maximumDeceleration"))?,
            is_omnidirectional: kind
                .either("agvKinematic", "mobileRobotKinematics")
                .text()?
                .starts_with("OMNI"),
            optional: optional.iter().take(MAX_LISTED).map(short).collect(),
            most_nodes: limits
                .either("maxArrayLens", "maximumArrayLengths")
                .get("order.nodes")
                .count()?
                .filter(|it| *it > 0),
            order_interval: (1000.0 * interval_s.min(MAX_INTERVAL_S)) as Millis,
        })
    }
}

/// All its envelopes together, which lie about its control point. Without any, its size is taken to be about that.
fn read_outline(root: &Field, physical: &Field) -> Result<Option<Outline>, BadMessage> {
    let envelopes =
        root.either("agvGeometry", "mobileRobotGeometry").get("envelopes2d").each(|envelope| {
            let list = envelope.either("polygonPoints", "vertices");
            let corner = |it: Field| {
                Ok(Point::new(
                    it.get("x").required(Field::number)?,
                    it.get("y").required(Field::number)?,
                ))
            };
            let corners = Some(list.each(corner)?).filter(|corners| !corners.is_empty());
            corners
                .map(|it| {
                    Outline::try_from(it).map_err(|why| list.bad(&format!("is no outline: {why}")))
                })
                .transpose()
        })?;
    let sides = physical.get("length").number()?.zip(physical.get("width").number()?);
    let rectangle =
        sides.filter(|(length, width)| length.min(*width) > 0.0).map(|(length, width)| {
            Outline::rectangle(Pose::default(), length, width)
                .map_err(|_| physical.bad("has no likely size in metres"))
        });
    let together =
        envelopes.into_iter().flatten().take(MAX_ENVELOPES).reduce(|all, next| all.with(&next));
    together.map(Ok).or(rectangle).transpose()
}
