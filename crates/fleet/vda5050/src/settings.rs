//! What an operator says of a vehicle, and the profile that the dispatcher is given of it.

use std::collections::BTreeMap;

use geometry::Pose;
use model::{Action, BodyKind, Build, Name, Outline, Profile};
use serde::{Deserialize, Serialize};

use crate::{Chart, Factsheet, Version};

/// What a vehicle is taken to be, where nobody says. The size is that of a pallet carrier.
const USUAL_SIZE: Size = Size { length_m: 1.6, width_m: 1.0 };
const USUAL_SPEED: f64 = 1.0;
const USUAL_ENDURANCE_H: f64 = 8.0;
const MAX_TOPIC_CHARS: usize = 100;
const MAX_MAPS: usize = 200;

/// What is not set is taken from the vehicle itself.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// As in its topics.
    pub manufacturer: String,
    #[allow(missing_docs, reason = "as above")]
    pub serial: String,
    /// What its topics begin with.
    pub prefix: Option<String>,
    /// The version to speak.
    pub version: Option<Version>,
    /// The type whose lanes it keeps to.
    pub vehicle_type: Option<String>,
    /// About the point that it turns on.
    pub size: Option<Size>,
    /// The same with its largest load.
    pub loaded_size: Option<Size>,
    /// Metres a second.
    pub max_speed: Option<f64>,
    /// Whether orders have nothing but their base.
    pub no_horizon: bool,
    /// How long it drives on a full battery.
    pub endurance_h: Option<f64>,
    /// By id: its maps that no layout places.
    pub maps: BTreeMap<String, PlacedMap>,
}

/// A rectangle.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Size {
    pub length_m: f64,
    pub width_m: f64,
}

/// How one of a vehicle's maps lies in the site.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the names say it")]
pub struct PlacedMap {
    pub floor: Name,
    pub site_from_map: Pose,
}

impl Size {
    fn outline(self) -> Option<Outline> {
        Outline::rectangle(Pose::default(), self.length_m, self.width_m).ok()
    }
}

impl Settings {
    /// Refuses what would reach other vehicles' topics, or is no vehicle.
    pub fn check(&self) -> Result<(), String> {
        let levels = self.prefix.iter().flat_map(|prefix| prefix.split('/'));
        if let Some(level) =
            levels.chain([&self.manufacturer[..], &self.serial]).find(|it| !is_a_level(it))
        {
            return Err(format!(
                "{level:?} cannot be a part of a topic, which has 1 to {MAX_TOPIC_CHARS} characters and none of / + # $"
            ));
        }
        let rules = [
            (
                self.prefix.as_ref().is_none_or(|it| it.len() <= MAX_TOPIC_CHARS),
                "a prefix has at most 100 characters",
            ),
            (
                self.vehicle_type.as_deref().is_none_or(|it| it.parse::<Name>().is_ok()),
                "a type is one line of text",
            ),
            (
                self.size.iter().chain(&self.loaded_size).all(|it| it.outline().is_some()),
                "a vehicle's length and width are from 0.02 to 8 m",
            ),
            (
                self.max_speed.is_none_or(|it| (0.01..=10.0).contains(&it)),
                "a vehicle's top speed is from 0.01 to 10 m/s",
            ),
            (
                self.endurance_h.is_none_or(|it| (0.01..=10_000.0).contains(&it)),
                "a vehicle's endurance is from 0.01 to 10,000 hours",
            ),
            (self.maps.len() <= MAX_MAPS, "a vehicle has at most 200 maps"),
        ];
        rules.into_iter().try_for_each(|(holds, rule)| holds.then_some(()).ok_or(rule.to_owned()))
    }

    /// What its topics may begin with, each with the version that is spoken there unless the vehicle says another.
    pub fn prefixes(&self) -> Vec<&str> {
        self.prefix.as_deref().map_or(Version::PREFIXES.to_vec(), |own| vec![own])
    }

    /// The last level of a topic under a prefix.
    pub fn topic(&self, prefix: &str, last: &str) -> String {
        format!("{prefix}/{}/{}/{last}", self.manufacturer, self.serial)
    }

    /// Its shape, and whether that is only a guess.
    pub fn outline(&self, factsheet: Option<&Factsheet>) -> (Option<Outline>, bool) {
        let known =
            self.size.and_then(Size::outline).or(factsheet.and_then(|it| it.outline.clone()));
        let is_assumed = known.is_none();
        (known.or(USUAL_SIZE.outline()), is_assumed)
    }

    /// What the dispatcher is told of it.
    pub fn profile(&self, factsheet: Option<&Factsheet>, chart: &Chart) -> Profile {
        let own_type = factsheet.map(|it| format!("{}.{}", self.manufacturer, it.series));
        let vehicle_type =
            self.vehicle_type.clone().or_else(|| chart.usual_type(own_type.as_deref()));
        let (outline, _) = self.outline(factsheet);
        let radius_m = outline.as_ref().map_or(0.0, Outline::radius_m);
        // Where its lanes do not say which way it faces, one that can move sideways may face any.
        let faces_any_way = factsheet.is_some_and(|it| it.is_omnidirectional)
            && !chart.orients(vehicle_type.as_deref());
        let listed = factsheet.map(|it| &it.actions).filter(|actions| !actions.is_empty());
        let actions = listed.map_or(vec![Action::ANY.to_owned()], |it| {
            it.keys().map(|name| Action::capability(name)).collect()
        });
        Profile {
            boot: 0,
            radius_m,
            max_speed: self
                .max_speed
                .or(factsheet.and_then(|it| it.max_speed))
                .unwrap_or(USUAL_SPEED)
                .clamp(0.01, 10.0),
            endurance_s: 3600.0 * self.endurance_h.unwrap_or(USUAL_ENDURANCE_H),
            capabilities: actions.iter().filter_map(|it| it.parse().ok()).collect(),
            marker: None,
            body: BodyKind::Ground,
            build: Build {
                outline: outline.filter(|_| !faces_any_way),
                loaded_outline: self.loaded_size.and_then(Size::outline),
                locates_itself: true,
                vehicle_type,
            },
        }
    }
}

pub(crate) fn is_a_level(text: &str) -> bool {
    (1..=MAX_TOPIC_CHARS).contains(&text.chars().count())
        && !text.contains(|c: char| c.is_control() || "/+#$".contains(c))
}
