//! The table `[rosbridge]`.

use model::Manoeuvre;
use ros::BeamOrder;
use serde::Deserialize;

use super::contacts::ContactTopic;
use super::subscription::{Source, Subscription};
use crate::settings::{LaserMount, Mount, Positive};

/// `examples/robots/ros.toml` explains each key.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs)]
pub struct Settings {
    pub url: String,
    pub(super) base: Option<BaseTopics>,
    pub(super) camera: Option<CameraTopic>,
    pub(super) laser: Option<LaserTopic>,
    #[serde(default)]
    pub(super) ranges: Vec<RangeTopic>,
    pub(super) battery: Option<String>,
    #[serde(default)]
    pub(super) contacts: Vec<ContactTopic>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct BaseTopics {
    pub(super) velocity: String,
    pub(super) stamped: bool,
    pub(super) odometry: String,
    pub(super) watchdog_s: Option<Positive>,
    dock: Option<RosAction>,
    undock: Option<RosAction>,
}

/// A ROS 2 action of the base's own.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RosAction {
    pub(super) action: String,
    #[serde(rename = "type")]
    pub(super) kind: String,
    #[serde(default)]
    pub(super) goal: serde_json::Map<String, serde_json::Value>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CameraTopic {
    pub(super) topic: String,
    compressed: bool,
    info: Option<String>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct LaserTopic {
    topic: String,
    mount: Option<LaserMount>,
    #[serde(default)]
    reversed: bool,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RangeTopic {
    topic: String,
    mount: Option<Mount>,
}

impl Settings {
    /// The topic of the camera's calibration, if one is named.
    pub fn camera_info_topic(&self) -> Option<String> {
        self.camera.as_ref()?.info.clone()
    }

    pub(super) fn action(&self, manoeuvre: Manoeuvre) -> Option<&RosAction> {
        let BaseTopics { dock, undock, .. } = self.base.as_ref()?;
        if manoeuvre == Manoeuvre::Dock { dock.as_ref() } else { undock.as_ref() }
    }

    pub(super) fn subscriptions(&self) -> impl Iterator<Item = Subscription> {
        let Self { base, camera, laser, ranges, battery, contacts, .. } = self;
        let picture = |compressed| if compressed { Source::CompressedImage } else { Source::Image };
        let odometry = |topic| {
            if ros::names::base_name(topic) == "tf" { Source::Transforms } else { Source::Odometry }
        };
        let order = |reversed| if reversed { BeamOrder::Reversed } else { BeamOrder::AsListed };
        (base.iter().map(move |base| (&base.odometry, odometry(&base.odometry))))
            .chain(camera.iter().map(move |camera| (&camera.topic, picture(camera.compressed))))
            .chain(camera.iter().flat_map(|it| &it.info).map(|info| (info, Source::CameraInfo)))
            .chain(
                laser
                    .iter()
                    .map(move |it| (&it.topic, Source::Laser(it.mount, order(it.reversed)))),
            )
            .chain((0..).zip(ranges).map(|(index, it)| (&it.topic, Source::Range(index, it.mount))))
            .chain(battery.iter().map(|topic| (topic, Source::Battery)))
            .chain(
                (0..).zip(contacts).map(|(index, it)| (&it.topic, Source::Contact(index, it.kind))),
            )
            .map(|(topic, source)| Subscription::new(topic, source))
    }
}
