//! A drive in a ROS bag. It is read twice, since a picture may come before the odometry that places it.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, bail};
use bags::{Dating, Survey};
use model::Picture;
use ros::Entry;
use ros::messages::{CameraInfo, CompressedImage, Image};
use ros::tf::Mount;

use super::camera::Recorded;
use super::{Drive, Lesson};
use crate::recordings::{Bags, TopicChoice, warn};

fn has_pictures(entry: &Entry) -> bool {
    entry.topic.has::<Image>() || entry.topic.has::<CompressedImage>()
}

/// `None` if it is another kind of message.
pub(crate) fn picture(entry: &Entry) -> Option<Result<Picture, String>> {
    let raw = || entry.decode().map(|image: Image| image.grey());
    let compressed = || entry.decode().map(|image: CompressedImage| image.grey());
    has_pictures(entry)
        .then(|| raw().or_else(compressed).unwrap_or(Err("its message is damaged".to_owned())))
}

/// All of a bag but its pictures.
pub(super) struct Contents {
    survey: Survey,
    camera_infos: BTreeMap<String, CameraInfo>,
    /// Whether an agent has recorded it.
    pub(super) is_an_agents: bool,
}

impl AsRef<Survey> for Contents {
    fn as_ref(&self) -> &Survey {
        &self.survey
    }
}

impl Drive {
    pub(super) fn topics(&self) -> TopicChoice<'_> {
        TopicChoice {
            kind: ["pictures", "--camera-topic"],
            sensor: self.camera_topic.as_deref(),
            odometry: self.odometry_topic.as_deref(),
        }
    }
}

impl Contents {
    pub(super) fn of(bags: &Bags, dating: Dating) -> anyhow::Result<Self> {
        let (mut survey, mut camera_infos, mut is_an_agents) =
            (Survey::new(dating), BTreeMap::new(), false);
        bags.each(|entry| {
            survey.take(&entry);
            if let Some(header) = entry.header().filter(|_| has_pictures(&entry)) {
                survey.take_sensor(&entry, &header);
            }
            camera_infos.extend(survey.decode(&entry).map(|info| (entry.topic.name.clone(), info)));
            is_an_agents |= entry.topic.name == agent::recording::INPUTS;
            Ok(())
        })?;
        Ok(Self { survey, camera_infos, is_an_agents })
    }

    /// By ROS's custom, /front/camera_info describes /front/image_raw.
    fn lens_of(&self, topic: &str) -> Recorded<'_> {
        let lens = (self.camera_infos.iter().rev())
            .filter(|(name, _)| topic.starts_with(name.trim_end_matches("camera_info")))
            .find_map(|(name, info)| Some(Recorded::Topic(name, info.lens(topic)?)));
        lens.unwrap_or(Recorded::Nothing)
    }

    pub(super) fn teach(
        &self,
        bags: &Bags,
        dating: Dating,
        lesson: &mut Lesson,
    ) -> anyhow::Result<()> {
        let (topic, motion) =
            lesson.drive.topics().choose(&self.survey).with_context(|| bags.cannot_use())?;
        motion
            .track
            .warning()
            .into_iter()
            .for_each(|warning| warn(format_args!("{}: {warning}", bags.name)));
        let (mut camera, mut last, mut left_out, mut bad) = (None, None::<Duration>, 0, None);
        bags.each(|entry| {
            let Some(picture) = Some(&entry).filter(|it| it.topic.name == topic).and_then(picture)
            else {
                return Ok(());
            };
            let taken = dating.of(&entry, &entry.header().unwrap_or_default());
            match (picture, motion.track.at(taken).filter(|_| last < Some(taken))) {
                (Err(why), _) => bad.get_or_insert((0, why)).0 += 1,
                (Ok(_), None) => left_out += 1,
                (Ok(picture), Some(pose)) => {
                    let mount = motion.mounting.as_ref().map(|it| Mount::of_camera(it.at(taken)));
                    let camera = match &mut camera {
                        Some(known) => known,
                        none => {
                            none.insert(lesson.drive.camera.applied_to(self.lens_of(topic), mount)?)
                        }
                    };
                    last = Some(taken);
                    camera.check(&picture)?;
                    lesson.take_picture(taken, pose, picture, camera.camera)?;
                }
            }
            Ok(())
        })?;
        match bad {
            Some((_, why)) if last.is_none() && left_out == 0 => {
                bail!("no picture on {topic} can be used: {why}")
            }
            Some((count, why)) => warn(format_args!(
                "{count} pictures on {topic} cannot be used, and are skipped; the first: {why}"
            )),
            None => {}
        }
        if left_out > 0 {
            warn(format_args!(
                "{left_out} pictures have no odometry at their time, or are out of order"
            ));
        }
        Ok(())
    }
}
