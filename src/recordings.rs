//! What the commands that read bags share: progress, warnings, and the choice of topics.

use std::path::PathBuf;

use anyhow::{Context, bail};
use bags::{Dating, Motion, Survey};
use cli::output;
use indicatif::ProgressStyle;
use ros::Entry;

/// A drive in any number of bags.
pub(crate) struct Bags {
    recording: bags::Recording,
    /// For messages.
    pub(crate) name: String,
}

pub(crate) fn name_of(paths: &[PathBuf]) -> String {
    match paths {
        [only] => only.display().to_string(),
        _ => format!("{} and {} more", paths[0].display(), paths.len() - 1),
    }
}

pub(crate) fn warn(warning: impl std::fmt::Display) {
    output::note(format_args!("warning: {warning}"));
}

impl Bags {
    /// Takes at least one file or folder.
    pub(crate) fn open(paths: &[PathBuf]) -> anyhow::Result<Self> {
        let recording = output::working("opening", || bags::Recording::open(paths))?;
        Ok(Self { recording, name: name_of(paths) })
    }

    /// Hands over every message that can be read, in order, and warns of the others.
    pub(crate) fn each(
        &self,
        mut take: impl FnMut(Entry) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let bar = output::bar(0).with_style(ProgressStyle::with_template(
            "reading {wide_bar} {bytes}/{total_bytes}, {eta} left",
        )?);
        let progress = |read, total| {
            if bar.length() != Some(total) {
                bar.set_length(total);
            }
            bar.set_position(read);
        };
        let result =
            self.recording.each(&progress, |entry| take(entry).with_context(|| self.cannot_use()));
        bar.finish_and_clear();
        self.recording.take_warnings().into_iter().for_each(warn);
        result
    }

    pub(crate) fn cannot_use(&self) -> String {
        format!("cannot use {}", self.name)
    }

    /// Surveys the drive with `survey`, by its stamps if they will do, and otherwise by when it was recorded.
    pub(crate) fn dated<T: AsRef<Survey>>(
        &self,
        topics: &TopicChoice,
        survey: impl Fn(Dating) -> anyhow::Result<T>,
    ) -> anyhow::Result<(T, Dating)> {
        let by_stamps = survey(Dating::Stamp)?;
        by_stamps
            .as_ref()
            .warnings()
            .for_each(|warning| warn(format_args!("{}: {warning}", self.name)));
        let Some(fault) =
            topics.choose(by_stamps.as_ref()).ok().and_then(|(_, motion)| motion.clock_fault)
        else {
            return Ok((by_stamps, Dating::Stamp));
        };
        warn(format_args!(
            "{}: {fault}, so messages are dated by when they were recorded",
            self.name
        ));
        drop(by_stamps);
        Ok((survey(Dating::Logged)?, Dating::Logged))
    }
}

/// What a user has said of the topics to use.
pub(crate) struct TopicChoice<'a> {
    /// What the sensor gives, and the flag that names its topic.
    pub(crate) kind: [&'static str; 2],
    pub(crate) sensor: Option<&'a str>,
    pub(crate) odometry: Option<&'a str>,
}

impl TopicChoice<'_> {
    /// The sensor's topic, and its robot's motion.
    pub(crate) fn choose<'a>(&self, survey: &'a Survey) -> anyhow::Result<(&'a str, Motion<'a>)> {
        let sensors = Vec::from_iter(survey.sensors().keys().map(String::as_str));
        let sensor = choose(&sensors, self.sensor, self.kind)?;
        let offered = match self.odometry {
            Some(_) => survey.odometry_topics(sensor),
            None => survey.likely_odometry_topics(sensor),
        };
        let odometry = choose(&offered, self.odometry, ["odometry", "--odometry-topic"])?;
        Ok((sensor, survey.motion(sensor, odometry).context("its odometry cannot be read")?))
    }
}

fn choose<'a>(
    topics: &[&'a str],
    named: Option<&str>,
    [what, flag]: [&str; 2],
) -> anyhow::Result<&'a str> {
    match (topics, named) {
        ([], _) => bail!(
            "the recording has no topic with {what}\nhelp: `cicerone replay topics` shows what it has"
        ),
        ([only], None) => Ok(only),
        (_, None) => {
            bail!("several topics have {what}: {}\nhelp: choose one with {flag}", topics.join(", "))
        }
        (_, Some(named)) => {
            let is_it =
                |topic: &&str| topic.trim_start_matches('/') == named.trim_start_matches('/');
            topics.iter().copied().find(is_it).with_context(|| {
                format!("{named} is not among the topics with {what}: {}", topics.join(", "))
            })
        }
    }
}
