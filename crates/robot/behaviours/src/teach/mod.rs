//! Recording a route while an operator drives, keeping only the views that add something.
//!
//! Mendes, Coimbra and Crisóstomo drop a picture that is within the memory's access radius of the last
//! one kept. Here views also carry the route's shape, so a turn, a change of direction or a long gap
//! earns a view even where nothing looks new.

mod closure;
mod panorama;

use std::sync::Arc;

use geometry::{Pose, Twist};
use model::{BadRoute, Camera, MapFix, PictureFault, RouteId, TaughtRoute, View};
use vision::Encoding;

use self::closure::Closure;
pub(crate) use self::panorama::LookRound;
use crate::senses::Senses;

/// Nothing is new after less motion than this.
const MIN_MOTION_M: f64 = 0.02;
const MIN_MOTION_RAD: f64 = 0.02;
/// The gap between views where the scene changes quickly, and where it does not change at all.
const MIN_GAP_M: f64 = 0.15;
const MAX_GAP_M: f64 = 0.35;
/// The gap where the operator creeps at under this many metres a second, as into a dock.
const CREEPING_GAP_M: f64 = 0.07;
const CREEPING: f64 = 0.15;
/// A fraction of any camera's width, so that neighbouring views overlap well.
const MAX_TURN_RAD: f64 = 0.12;
/// The [`Encoding::difference`] at which a picture shows something new.
const NOVELTY: f32 = 0.45;

/// An operator is warned once this many pictures in a row have been of no use: half a second's.
const POOR_PICTURES: u32 = 5;

/// The views that have been taught so far. Cheap to clone.
#[derive(Debug, Clone)]
pub struct Recording {
    camera: Camera,
    views: Vec<Arc<View>>,
    panorama: Arc<Vec<View>>,
}

impl Recording {
    /// The recording as a route.
    pub fn into_route(self, id: RouteId) -> Result<TaughtRoute, BadRoute> {
        TaughtRoute::check_view_count(self.views.len())?;
        let views = self.views.into_iter().map(Arc::unwrap_or_clone).collect();
        Ok(TaughtRoute {
            id,
            camera: self.camera,
            views,
            panorama: Arc::unwrap_or_clone(self.panorama),
        })
    }
}

#[derive(Debug)]
pub(crate) struct Recorder {
    kept: Recording,
    kept_encoding: Option<Encoding>,
    /// From the first kept view to the last.
    kept_m: f64,
    /// The latest view, if it was not kept: it becomes the goal if teaching ends now.
    latest: Option<Arc<View>>,
    odometry_from_route: Option<Pose>,
    closure: Closure,
    /// What is wrong with the latest picture, and how many in a row have had a fault.
    poor: Option<(PictureFault, u32)>,
}

impl Recorder {
    /// Takes the views of a look round from where the robot stands, if it has had one.
    pub(crate) fn new(camera: Camera, panorama: Vec<View>) -> Self {
        let kept = Recording { camera, views: Vec::new(), panorama: Arc::new(panorama) };
        Self {
            kept,
            kept_encoding: None,
            kept_m: 0.0,
            latest: None,
            odometry_from_route: None,
            closure: Closure::default(),
            poor: None,
        }
    }

    /// Whether there is room for no view but the goal's.
    pub(crate) fn is_full(&self) -> bool {
        self.kept.views.len() + 1 >= TaughtRoute::MAX_VIEWS
    }

    pub(crate) fn is_loop_closed(&self) -> bool {
        self.closure.is_closed
    }

    pub(crate) fn picture_fault(&self) -> Option<PictureFault> {
        self.poor.filter(|(_, count)| *count >= POOR_PICTURES).map(|(fault, _)| fault)
    }

    /// An odometry pose in the frame of the route's start.
    pub(crate) fn pose(&self, odometry: Pose) -> Option<Pose> {
        Some(self.odometry_from_route?.to(odometry))
    }

    /// The length of the route up to where the robot is now.
    pub(crate) fn length_m(&self) -> f64 {
        self.kept_m + self.latest.as_ref().map_or(0.0, |view| self.past_kept_m(view))
    }

    pub(crate) fn observe(&mut self, senses: &Senses) {
        let Some(working_frame) = &senses.working_frame else { return };
        let so_far = self.poor.map_or(0, |(_, count)| count);
        self.poor =
            vision::picture_fault(&working_frame.picture).map(|it| (it, so_far.saturating_add(1)));
        if self.odometry_from_route.is_none() {
            Arc::make_mut(&mut self.kept.panorama)
                .iter_mut()
                .for_each(|view| view.pose = working_frame.odometry.to(view.pose));
        }
        let view = Arc::new(View {
            picture: working_frame.picture.clone(),
            pose: self
                .odometry_from_route
                .get_or_insert(working_frame.odometry)
                .to(working_frame.odometry),
            motion: senses.velocity(),
            room: senses.surroundings.free_room(),
            on_map: senses.on_map(working_frame.odometry).and_then(MapFix::tracked),
        });
        self.closure.observe(&view, &self.kept.views, self.kept.camera);
        if self.adds_something(&view) && !self.is_full() {
            self.kept_encoding = Some(self.encode(&view));
            self.kept_m += self.past_kept_m(&view);
            self.kept.views.push(view);
            self.latest = None;
        } else {
            self.latest = Some(view);
        }
    }

    /// The route up to where the robot is now.
    pub(crate) fn recording(&self) -> Recording {
        let mut recording = self.kept.clone();
        if let (Some(last), Some(goal)) = (self.kept.views.last(), &self.latest) {
            if !has_moved(last.pose.to(goal.pose)) {
                recording.views.pop();
            }
            recording.views.push(goal.clone());
        }
        recording
    }

    fn past_kept_m(&self, view: &View) -> f64 {
        self.kept.views.last().map_or(0.0, |last| last.pose.distance(view.pose))
    }

    fn adds_something(&self, view: &View) -> bool {
        let (Some(last), Some(last_encoding)) = (self.kept.views.last(), &self.kept_encoding)
        else {
            return true;
        };
        let motion = last.pose.to(view.pose);
        let gap_m = motion.position().length();
        has_moved(motion)
            && (gap_m >= MAX_GAP_M
                || (gap_m >= CREEPING_GAP_M
                    && view.motion.speed.abs().max(last.motion.speed.abs()) < CREEPING)
                || motion.yaw.abs() >= MAX_TURN_RAD
                || gait(view.motion) != gait(last.motion)
                || (gap_m >= MIN_GAP_M && self.encode(view).difference(last_encoding) >= NOVELTY))
    }

    fn encode(&self, view: &View) -> Encoding {
        Encoding::of_camera(&view.picture, &self.kept.camera)
    }
}

fn has_moved(motion: Pose) -> bool {
    motion.position().length() >= MIN_MOTION_M || motion.yaw.abs() >= MIN_MOTION_RAD
}

/// 1 forward, -1 backward, and 0 on the spot.
fn gait(motion: Twist) -> i8 {
    if motion.speed.abs() < 0.02 { 0 } else { motion.speed.signum() as i8 }
}

#[cfg(test)]
mod tests {
    use model::{Frame, Picture, Readings};

    use super::*;
    use crate::senses::tests::{BODY, readings};

    /// Records a drive past a blank wall, through these positions.
    fn record(positions: impl Iterator<Item = f64>) -> Result<TaughtRoute, BadRoute> {
        let (mut senses, mut recorder) =
            (Senses::default(), Recorder::new(BODY.camera, Vec::new()));
        for (step, x) in (0..).zip(positions) {
            let readings = readings(step, x, 2.5);
            let frame = Frame::grey(readings.now, Picture::new(64, 48));
            senses.update(&Readings { frame: Some(frame), ..readings }, &BODY.camera);
            recorder.observe(&senses);
        }
        recorder.recording().into_route(RouteId(1))
    }

    #[test]
    fn standing_still_makes_no_route() {
        assert_eq!(record([3.0; 50].into_iter()), Err(BadRoute::TooShort));
    }

    #[test]
    fn a_dull_drive_keeps_few_views_and_both_ends() {
        let route = record((0..=100).map(|step| 7.0 + 0.05 * f64::from(step))).unwrap();
        assert!((14..=17).contains(&route.views.len()), "{}", route.views.len());
        assert_eq!(route.views[0].pose, Pose::default());
        assert!((route.length_m() - 5.0).abs() < 1e-9);
    }
}
