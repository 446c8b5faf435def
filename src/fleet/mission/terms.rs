//! The flags that go with any mission.

use anyhow::Context;
use dispatch::Repeat;
use jiff::Zoned;
use model::{Fallback, MissionRequest, Name, Otherwise, Step};

use crate::fleet::times::{deadline, moment};

/// What any mission may be given with. Each overrides a file's or a saved mission's.
#[derive(clap::Args)]
pub(crate) struct Terms {
    /// The robot to send [default: the free one that would finish soonest]
    #[arg(long)]
    robot: Option<Name>,
    /// Something that the robot must be capable of; may be repeated
    #[arg(long, value_name = "CAPABILITY")]
    needs: Vec<Name>,
    /// From 0 to 9; each level counts as having waited for 10 minutes [default: 0]
    #[arg(long)]
    priority: Option<u32>,
    /// Do not start before this: a time of day at the site such as 06:30, a date and time, or a wait such as 2h
    #[arg(long, value_name = "TIME", conflicts_with = "save")]
    at: Option<String>,
    /// When it should have ended: a time as for --at, where a wait counts from when it could start
    #[arg(long, value_name = "TIME")]
    deadline: Option<String>,
    /// Try a step that fails again, up to this often; not actions or confirmations
    #[arg(long, value_name = "COUNT")]
    retries: Option<u32>,
    /// Go on after a step that has failed for good
    #[arg(long)]
    skip_failed: bool,
    /// If a step fails for good, do this before the mission fails; may be repeated
    #[arg(long, value_name = "STEP", conflicts_with = "skip_failed")]
    on_failure: Vec<Step>,
    /// What to call the mission in listings
    #[arg(long)]
    name: Option<Name>,
    /// Show progress until the mission ends, and fail unless it succeeded
    #[arg(long, conflicts_with = "save")]
    pub(super) wait: bool,
    /// Any unique text; giving it again returns the same mission instead of making another
    #[arg(long, value_name = "ID", conflicts_with = "save")]
    request_id: Option<Name>,
    /// Keep the mission under this name, instead of running it now
    #[arg(long, value_name = "NAME")]
    pub(super) save: Option<Name>,
    /// Run the saved mission by itself: "every 30m", "daily 06:30", "mon-fri 08:00 17:30" or "hourly from 08 to 17 on weekdays", in the site's time zone
    #[arg(long, value_name = "SCHEDULE", requires = "save")]
    pub(super) repeat: Option<Repeat>,
    /// Offer the saved mission on visitor screens, as a tour
    #[arg(long, requires = "save")]
    pub(super) for_visitors: bool,
}

impl Terms {
    pub(super) fn apply(
        &self,
        request: MissionRequest,
        now: &Zoned,
    ) -> anyhow::Result<MissionRequest> {
        let start = self.at.as_ref().map(|text| moment(text, now)).transpose().context("--at")?;
        let deadline = self
            .deadline
            .as_ref()
            .map(|text| deadline(text, now))
            .transpose()
            .context("--deadline")?;
        Ok(MissionRequest {
            name: self.name.clone().or(request.name),
            priority: self.priority.unwrap_or(request.priority),
            start: start.or(request.start),
            deadline: deadline.or(request.deadline),
            pinned: self.robot.clone().or(request.pinned),
            needs: request.needs.into_iter().chain(self.needs.iter().cloned()).collect(),
            fallback: self
                .fallback(request.fallback.map(|it| *it).unwrap_or_default())
                .map(Box::new),
            request_id: self.request_id.clone(),
            by: None,
            ..request
        })
    }

    fn fallback(&self, own: Fallback) -> Option<Fallback> {
        let otherwise = match &self.on_failure[..] {
            [] if self.skip_failed => Otherwise::Skip,
            [] => own.otherwise,
            steps => Otherwise::GiveUp(steps.to_vec()),
        };
        Some(Fallback { retries: self.retries.unwrap_or(own.retries), otherwise })
            .filter(|it| *it != Fallback::default())
    }
}
