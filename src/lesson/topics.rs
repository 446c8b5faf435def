//! A drive in a ROS bag. It is read twice, since a picture may come before the odometry that places it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use cli::output;
use geometry::Pose;
use model::Picture;
use ros::bag::Entry;
use ros::messages::{CameraInfo, CompressedImage, Header, Image, Odometry, PoseStamped};

use super::camera::Recorded;
use super::{Drive, Lesson};
use crate::bags;

/// A picture is placed only between two odometry messages that are at most this far apart.
const MAX_ODOMETRY_GAP: Duration = Duration::from_secs(1);

pub(crate) fn time(entry: &Entry, header: &Header) -> Duration {
    header.time().unwrap_or(entry.logged)
}

pub(crate) fn pose(entry: &Entry) -> Option<(Duration, Pose)> {
    let odometry = entry.decode().map(|Odometry { header, pose, .. }| (header, pose.pose));
    let (header, pose) =
        odometry.or_else(|| entry.decode().map(|PoseStamped { header, pose }| (header, pose)))?;
    Some((time(entry, &header), pose.planar()?))
}

pub(crate) fn picture(entry: &Entry) -> Option<(Duration, Result<Picture, String>)> {
    let raw = entry.decode().map(|image: Image| (time(entry, &image.header), image.grey()));
    raw.or_else(|| {
        entry.decode().map(|image: CompressedImage| (time(entry, &image.header), image.grey()))
    })
}

/// All of a bag but its pictures, by topic.
#[derive(Default)]
pub(super) struct Survey {
    /// Whether each topic has pictures.
    topics: BTreeMap<String, bool>,
    tracks: BTreeMap<String, Vec<(Duration, Pose)>>,
    camera_infos: BTreeMap<String, CameraInfo>,
}

impl Survey {
    pub(super) fn of(files: &[PathBuf]) -> anyhow::Result<Self> {
        let mut survey = Self::default();
        bags::each(files, |entry| {
            let name = || entry.topic.name.clone();
            survey
                .topics
                .insert(name(), entry.topic.has::<Image>() || entry.topic.has::<CompressedImage>());
            if let Some(pose) = pose(&entry) {
                survey.tracks.entry(name()).or_default().push(pose);
            }
            survey.camera_infos.extend(entry.decode().map(|info| (name(), info)));
            Ok(())
        })?;
        survey.tracks.values_mut().for_each(|track| track.sort_by_key(|(time, _)| *time));
        Ok(survey)
    }

    pub(super) fn has(&self, topic: &str) -> bool {
        self.topics.contains_key(topic)
    }

    pub(super) fn teach(&self, drive: &Drive, lesson: &mut Lesson) -> anyhow::Result<()> {
        let cameras =
            self.topics.iter().filter_map(|(topic, has_pictures)| has_pictures.then_some(topic));
        let topic = choose(cameras, drive.camera_topic.as_ref(), "pictures", "--camera-topic")?;
        let track = &self.tracks[choose(
            self.tracks.keys(),
            drive.odometry_topic.as_ref(),
            "odometry",
            "--odometry-topic",
        )?];
        // By ROS's custom, /front/camera_info describes /front/image_raw.
        let recorded = (self.camera_infos.iter().rev())
            .filter(|(name, _)| topic.starts_with(name.trim_end_matches("camera_info")))
            .find_map(|(name, info)| Some(Recorded::Topic(name, info.lens(topic)?)));
        let found = drive.camera.applied_to(recorded.unwrap_or(Recorded::Nothing))?;

        let (mut last, mut left_out) = (None, 0);
        bags::each(&drive.files, |entry| {
            let Some((taken, picture)) =
                Some(&entry).filter(|it| it.topic.name == *topic).and_then(picture)
            else {
                return Ok(());
            };
            let picture =
                picture.map_err(|why| anyhow!("a picture on {topic} cannot be used: {why}"))?;
            let Some(pose) = place(track, taken).filter(|_| last < Some(taken)) else {
                left_out += 1;
                return Ok(());
            };
            last = Some(taken);
            found.check(&picture)?;
            lesson.take_picture(taken, pose, picture, found.camera)
        })?;
        if left_out > 0 {
            output::note(format_args!(
                "warning: {left_out} pictures have no odometry at their time, or are out of order"
            ));
        }
        Ok(())
    }
}

pub(crate) fn choose<'a>(
    topics: impl Iterator<Item = &'a String>,
    named: Option<&String>,
    what: &str,
    flag: &str,
) -> anyhow::Result<&'a str> {
    let topics = Vec::from_iter(topics.map(String::as_str));
    match (&topics[..], named) {
        ([], _) => bail!(
            "the recording has no topic with {what}\nhelp: `cicerone replay topics` shows what it has"
        ),
        ([only], None) => Ok(only),
        (_, None) => {
            bail!("several topics have {what}: {}\nhelp: choose one with {flag}", topics.join(", "))
        }
        (_, Some(named)) => {
            let found = topics.iter().copied().find(|topic| topic == named);
            found.with_context(|| {
                format!("{named} is not among the topics with {what}: {}", topics.join(", "))
            })
        }
    }
}

pub(crate) fn place(track: &[(Duration, Pose)], at: Duration) -> Option<Pose> {
    let next = track.partition_point(|(time, _)| *time < at);
    let (end, to) = *track.get(next)?;
    if end == at {
        return Some(to);
    }
    let (start, from) = track[next.checked_sub(1)?];
    (end - start <= MAX_ODOMETRY_GAP)
        .then(|| from.lerp(to, (at - start).div_duration_f64(end - start)))
}
