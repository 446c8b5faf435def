//! A robot's fisheye: the pose that the ceiling's lights give where a laser gives none, and surveying those lights.

use std::sync::Arc;
use std::time::Duration;

use ceiling::{Locator, Survey};
use geometry::Pose;
use model::{Fisheye, FixState, Lamp, Lights, MapFix, MapReport, Observation, Picture};

/// Without a new picture for this long, the fisheye has failed.
const STALE: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub(super) struct Skyward {
    fisheye: Fisheye,
    revision: u64,
    /// `None` while the site has no lights that this robot can use.
    locator: Option<Locator>,
    /// The last picture, and when it came.
    picture: Option<(Arc<Picture>, Duration)>,
    /// The latest fix, as the pose of the odometry frame's origin on the map.
    fix: Option<MapFix>,
    survey: Option<Survey>,
    /// What the last survey found, and whether a report with that is on its way.
    surveyed: (Vec<Lamp>, bool),
}

impl Skyward {
    pub(super) fn new(fisheye: Fisheye) -> Self {
        let (revision, locator, picture, fix, survey, surveyed) = Default::default();
        Self { fisheye, revision, locator, picture, fix, survey, surveyed }
    }

    /// The pose of the observation's sweep, by the lights. A `firm` laser pose always corrects the lights' filter, and
    /// a `sure` one only while that filter is not tracking.
    pub(super) fn locate(
        &mut self,
        observation: &Observation,
        firm: Option<Pose>,
        sure: Option<Pose>,
    ) -> Option<MapFix> {
        let by_laser = firm.or(sure.filter(|_| self.fix.and_then(MapFix::tracked).is_none()));
        if observation.is_surveying && self.survey.is_none() {
            self.survey = Survey::new(self.fisheye).ok();
        }
        if let Some(survey) = self.survey.take_if(|_| !observation.is_surveying) {
            self.surveyed = (survey.lamps(), false);
        }
        let (picture, odometry) = observation.ceiling.as_ref()?;
        if self.picture.as_ref().is_none_or(|(last, _)| !Arc::ptr_eq(last, picture)) {
            self.picture = Some((picture.clone(), observation.taken));
            self.look(
                picture,
                *odometry,
                by_laser.map(|pose| pose * observation.sweep.odometry.to(*odometry)),
            );
        }
        let is_fresh =
            self.picture.as_ref().is_some_and(|(_, came)| observation.taken - *came < STALE);
        self.fix
            .filter(|_| is_fresh)
            .map(|fix| MapFix { pose: fix.pose * observation.sweep.odometry, ..fix })
    }

    /// Adds its part to a report.
    pub(super) fn report(&mut self, report: &mut MapReport) {
        (report.lights_revision, report.surveyed) = (Some(self.revision), self.surveyed.0.clone());
        self.surveyed.1 = true;
    }

    /// Takes its part of the answer. If the robot `may_have_moved`, new lights may be those of another floor.
    pub(super) fn handle_briefing(
        &mut self,
        lights: Option<Lights>,
        seed: u64,
        may_have_moved: bool,
    ) {
        if self.surveyed.1 {
            self.surveyed.0.clear();
        }
        if let Some(Lights { revision, lamps }) = lights {
            (self.revision, self.locator) =
                (revision, Locator::new(&lamps, self.fisheye, seed).ok());
            let sure = self.fix.take().and_then(MapFix::tracked).filter(|_| !may_have_moved);
            if let Some((locator, pose)) = self.locator.as_mut().zip(sure) {
                locator.correct(pose, Pose::default());
            }
        }
    }

    fn look(&mut self, picture: &Picture, odometry: Pose, by_laser: Option<Pose>) {
        self.fix = self.locator.as_mut().map(|locator| {
            by_laser.into_iter().for_each(|pose| locator.correct(pose, odometry));
            let fix = locator.step(picture, odometry);
            let confidence = match fix.state {
                FixState::Lost => 0.0,
                _ => fix.matched as f32 / fix.lights.max(1) as f32,
            };
            MapFix { pose: fix.pose * odometry.inverse(), confidence, state: fix.state }
        });
        let sure = by_laser.or(self.fix.and_then(MapFix::tracked).map(|origin| origin * odometry));
        if let Some((survey, pose)) = self.survey.as_mut().zip(sure) {
            survey.add(picture, pose);
        }
    }
}
