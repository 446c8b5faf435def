//! Keeping one topic coming.
//!
//! The server reports no errors, so a topic that stays silent is subscribed to again: on ROS 2 that also picks up the
//! quality of service of a publisher that has started late. That is done ever more seldom, because doing it again and
//! again can end the server's thread.

use std::time::Duration;

use ros::messages::{
    BatteryState, CameraInfo, CompressedImage, Image, LaserScan, Odometry, Range, Transforms,
};
use ros::{BeamOrder, Message};
use serde_json::json;

use super::contacts::ContactType;
use crate::Output;
use crate::pace::Interval;
use crate::settings::{LaserMount, Mount};

const SILENCE: Duration = Duration::from_secs(3);
/// A Create 3 reports its battery every 10 s, and some bases every 30 s.
const BATTERY_SILENCE: Duration = Duration::from_secs(65);
/// The first, second, fourth… silence in a row is followed by a new subscription, and at least one in this many.
const SELDOMEST: u32 = 32;

#[derive(Debug, Clone, Copy)]
pub(super) enum Source {
    Odometry,
    Image,
    CompressedImage,
    CameraInfo,
    /// Odometry, among other transforms.
    Transforms,
    Laser(Option<LaserMount>, BeamOrder),
    Range(usize, Option<Mount>),
    Battery,
    Contact(usize, ContactType),
}

impl Source {
    pub(super) fn is_of_the_camera(self) -> bool {
        matches!(self, Self::Image | Self::CompressedImage | Self::CameraInfo)
    }
}

/// Ranges are asked for in CBOR. A server whose CBOR fails sends nothing, just as if the sensor were off, so CBOR is
/// given up only when it has stayed silent again after JSON has come.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Encoding {
    Cbor,
    TryingJson,
    CborAgain,
    Json,
}

#[derive(Debug)]
pub(super) struct Subscription {
    pub(super) topic: String,
    pub(super) source: Source,
    encoding: Encoding,
    silence: Interval,
    /// How many silences there have been in a row.
    silences: u32,
}

impl Subscription {
    pub(super) fn new(topic: &str, source: Source) -> Self {
        let (topic, silence) = (topic.to_owned(), Interval::default());
        Self { topic, source, encoding: Encoding::Json, silence, silences: 0 }
    }

    /// On a new connection.
    pub(super) fn open(&mut self, now: Duration, out: &mut Output) {
        if matches!(self.source, Source::Laser(..) | Source::Range(..)) {
            self.encoding = Encoding::Cbor;
        }
        self.subscribe(now, out);
    }

    fn subscribe(&mut self, now: Duration, out: &mut Output) {
        let (kind, throttle_ms) = match self.source {
            Source::Odometry => (Odometry::NAME, 20),
            Source::Image => (Image::NAME, 60),
            Source::CompressedImage => (CompressedImage::NAME, 60),
            Source::CameraInfo => (CameraInfo::NAME, 1000),
            Source::Laser(..) => (LaserScan::NAME, 100),
            Source::Range(..) => (Range::NAME, 50),
            Source::Battery => (BatteryState::NAME, 200),
            // Every message of these counts.
            Source::Transforms => (Transforms::NAME, 0),
            Source::Contact(_, kind) => (kind.name(), 0),
        };
        self.silence.restart(now);
        let mut request = json!({
            "op": "subscribe", "topic": self.topic, "type": kind, "throttle_rate": throttle_ms, "queue_length": u8::from(throttle_ms > 0),
        });
        if matches!(self.encoding, Encoding::Cbor | Encoding::CborAgain) {
            request["compression"] = "cbor".into();
        }
        out.send(request.to_string());
    }

    fn renew(&mut self, now: Duration, encoding: Encoding, out: &mut Output) {
        self.encoding = encoding;
        out.send(json!({ "op": "unsubscribe", "topic": self.topic }).to_string());
        self.subscribe(now, out);
    }

    pub(super) fn handle_message(&mut self, now: Duration, is_cbor: bool, out: &mut Output) {
        self.silence.restart(now);
        self.silences = 0;
        match (self.encoding, is_cbor) {
            (Encoding::TryingJson, true) => self.renew(now, Encoding::Cbor, out),
            (Encoding::TryingJson, false) => self.renew(now, Encoding::CborAgain, out),
            (Encoding::CborAgain, true) => self.encoding = Encoding::Cbor,
            _ => {}
        }
    }

    pub(super) fn handle_time(&mut self, now: Duration, out: &mut Output) {
        let patience = match self.source {
            // A bumper may speak only when it is pressed.
            Source::Contact(..) => return,
            Source::Battery => BATTERY_SILENCE,
            _ => SILENCE,
        };
        if !self.silence.is_over(now, patience) {
            return;
        }
        out.fault(format!("nothing comes on {}; check its name and its type", self.topic));
        self.silences = self.silences.saturating_add(1);
        if self.silences.is_power_of_two() || self.silences.is_multiple_of(SELDOMEST) {
            let next = match self.encoding {
                Encoding::Cbor | Encoding::TryingJson => Encoding::TryingJson,
                Encoding::CborAgain | Encoding::Json => Encoding::Json,
            };
            self.renew(now, next, out);
        }
    }
}
