//! The default guide: the tracker gives the pose, and the localiser a second opinion.

use geometry::Pose;
use localisation::Localiser;
use localisation::landmarks::{Agreement, PreparedFrame, Tracker};
use model::{Body, Fix, FixState};
use vision::Query;

use super::kidnap::KidnapWatch;
use super::trust::{Trust, Verdict};
use super::{Belief, CameraFix, Guide, Progress};
use crate::follow::{Course, Doorway};
use crate::senses::{Senses, WorkingFrame};

/// The tracker chooses among the views that are this close along the route.
pub(crate) const VIEW_REACH_M: f64 = 0.8;
/// The localiser gets a picture this often; closer ones would only repeat the evidence.
const LOCALISE_EVERY_M: f64 = 0.25;
/// After the tracker is put right, it must hold for this far before that is done again. Otherwise a
/// camera that is stuck on one picture would send the robot back to that spot for ever.
const RECOVERY_SPACING_M: f64 = 3.0;
/// A shove moves a robot no further than this. Beyond it, the robot must stop and look round.
const MAX_RECOVERY_M: f64 = 1.5;

#[derive(Debug)]
pub(crate) struct LandmarkGuide {
    tracker: Tracker,
    localiser: Localiser,
    trust: Trust,
    kidnap: KidnapWatch,
    view: usize,
    /// The odometry pose of the last picture.
    seen_from: Pose,
    since_localised_m: f64,
    since_recovered_m: f64,
    /// The localiser's latest fix, kept until the tracker has had a chance to use it.
    opinion: Option<Fix>,
}

impl LandmarkGuide {
    /// Takes over from a tracker that has just recognised a view.
    pub(crate) fn new(
        course: &Course,
        tracker: Tracker,
        agreement: Agreement,
        senses: &Senses,
    ) -> Self {
        let mut localiser = course.localiser.clone();
        _ = localiser.start_at(course.id, agreement.view);
        Self {
            tracker,
            localiser,
            trust: Trust::new(agreement),
            kidnap: KidnapWatch::default(),
            view: agreement.view,
            seen_from: senses.odometry(),
            since_localised_m: 0.0,
            since_recovered_m: RECOVERY_SPACING_M,
            opinion: None,
        }
    }

    /// The same for a robot that has brought an allowance from its last route, if it has.
    pub(crate) fn with_allowance(mut self, allowance_m: Option<f64>) -> Self {
        allowance_m.into_iter().for_each(|it| self.trust.grant(it));
        self
    }

    /// Returns the verdict on a picture, and whether the tracker had to start afresh for it.
    fn look(
        &mut self,
        course: &Course,
        (working_frame, sight): (&WorkingFrame, &PreparedFrame),
        body: &Body,
        progress: Progress,
    ) -> (Agreement, bool) {
        let views = course.path.views_around(progress.along_m, VIEW_REACH_M);
        let agreement = self.tracker.handle_sight(&course.landmarks, views.clone(), sight);
        // Each of these takes a millisecond or so, so they never share a step.
        let may_recover = agreement.contradicts()
            && self.trust.is_refuted()
            && !progress.is_hindered
            && self.since_recovered_m >= RECOVERY_SPACING_M;
        if progress.doorway == Some(Doorway::Open)
            && (self.trust.is_shaken() || agreement.contradicts())
            && !agreement.confirms()
        {
            // A skid in front of a shut door, or in a bare car, has had no picture to put it right.
            (self.tracker.reconsider_heading(&course.landmarks, views, sight, agreement), false)
        } else if let Some(opinion) = self.opinion.take().filter(|_| may_recover) {
            let recovered = self.recover(course, opinion, sight, progress.along_m);
            (recovered.unwrap_or(agreement), recovered.is_some())
        } else if self.since_localised_m >= LOCALISE_EVERY_M
            && (agreement.confirms() || may_recover)
        {
            let query = Query::of_camera(&working_frame.picture, &self.tracker.camera(body.camera));
            self.opinion =
                self.localiser.update(&query, Some(std::mem::take(&mut self.since_localised_m)));
            (agreement, false)
        } else {
            (self.tracker.reconsider(&course.landmarks, views, sight, agreement), false)
        }
    }

    /// Looks afresh where the robot was, or after a shove where the localiser says that it is.
    fn recover(
        &mut self,
        course: &Course,
        opinion: Fix,
        sight: &PreparedFrame,
        along_m: f64,
    ) -> Option<Agreement> {
        let Course { path, landmarks, .. } = course;
        let is_credible = self.trust.is_shaken()
            && opinion.state == FixState::Tracking
            && (path.along_m(opinion.view) - along_m).abs() < MAX_RECOVERY_M;
        let view = if is_credible { opinion.view } else { self.view };
        let views = path.views_around(path.along_m(view), VIEW_REACH_M);
        let (tracker, agreement) = Tracker::acquire(landmarks, views, path.pose(view), sight);
        agreement.is_clear().then(|| {
            (self.tracker, self.since_recovered_m) = (tracker, 0.0);
            agreement
        })
    }
}

impl Guide for LandmarkGuide {
    fn update(
        &mut self,
        course: &Course,
        senses: &Senses,
        body: &Body,
        progress: Progress,
    ) -> Belief {
        let (mut has_jumped, mut seen) = (false, None);
        if let Some(working_frame) = &senses.working_frame {
            let travelled_m = std::mem::replace(&mut self.seen_from, working_frame.odometry)
                .distance(working_frame.odometry);
            self.since_localised_m += travelled_m;
            self.since_recovered_m += travelled_m;
            let (sight, agreement);
            sight = working_frame.sight(self.tracker.camera(body.camera));
            (agreement, has_jumped) = self.look(course, (working_frame, &sight), body, progress);
            self.view = agreement.view;
            let is_hidden = progress.doorway == Some(Doorway::Shut) && !agreement.confirms();
            self.trust.update(Verdict {
                agreement,
                // Driving up to a shut door says nothing against the pose, and the grant ends before it.
                travelled_m: if is_hidden { 0.0 } else { travelled_m },
                is_hindered: progress.is_hindered,
                shaken_for: self.kidnap.update(sight, agreement, progress.doorway, senses),
                deviation_m: self.tracker.deviation_m(),
            });
            seen = Some(CameraFix {
                viewpoint: self.tracker.viewpoint(),
                camera: self.tracker.camera(body.camera),
                agreement,
                look: self.tracker.look(),
                deviation_m: self.tracker.deviation_m(),
            });
        }
        Belief {
            pose: self.tracker.pose(senses.odometry()),
            view: self.view,
            state: self.trust.state(),
            confidence: self.trust.confidence(),
            has_jumped,
            seen,
            unseen_deviation_m: self.trust.unseen_deviation_m(),
            is_established: self.trust.is_established(),
            allowance_m: self.trust.allowance_m(),
            is_refuted: self.trust.is_refuted(),
            is_shaken: self.trust.is_shaken(),
        }
    }
}
