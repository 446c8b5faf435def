//! What is known of a route while it is being taught. It is not journalled, so after a restart it begins from there.

use geometry::Pose;
use layout::Tie;
use model::{Recognition, RouteId, RoutePosition, TaughtRoute};

/// The track has a pose this often.
const TRACK_STEP_M: f64 = 0.2;
/// Each route that is recognised is tied to once in this distance, where the recognition was sharpest.
const TIE_EVERY_M: f64 = 5.0;
/// A recognition makes a tie up to the first error, which a sharp one has after about 3 m of odometry. If none does, the
/// sharpest up to the second one does, since routes with no tie are taken to be apart.
const TIE_ERRORS_M: [f64; 2] = [0.3, 0.8];

/// One robot's.
#[derive(Debug, Default)]
pub struct Lesson {
    /// In the frame of the route's start.
    track: Vec<Pose>,
    length_m: f64,
    /// The latest recognition that was believed, and the robot's pose in the track's frame then.
    latest: Option<(Recognition, Pose)>,
    /// Those that tie the route down, each with such a pose and its metres along the route.
    ties: Vec<(Recognition, Pose, f64)>,
}

impl Lesson {
    /// The way that it has been driven, in the frame of its start.
    pub fn track(&self) -> &[Pose] {
        &self.track
    }

    /// The frame of the layout that it lies in, and its start's pose there, once a known route has been recognised.
    pub fn start_in(&self, layout: &layout::Layout) -> Option<(usize, Pose)> {
        let (recognition, taught_pose) = self.latest?;
        layout.locate_taught(recognition.at, recognition.pose * taught_pose.inverse())
    }

    /// How it lies to the routes that were recognised on the way, if it is saved under this id.
    pub fn ties(&self, route: RouteId) -> Vec<Tie> {
        let tie = |&(Recognition { at, pose, .. }, taught_pose, along_m): &(_, Pose, f64)| Tie {
            ends: [RoutePosition { route, along_m }, at],
            first_from_second: Some(taught_pose * pose.inverse()),
        };
        let sharpest_m = self.ties.iter().map(|it| it.0.error_m).fold(f64::INFINITY, f64::min);
        self.ties
            .iter()
            .filter(|it| it.0.error_m <= sharpest_m.max(TIE_ERRORS_M[0]))
            .map(tie)
            .collect()
    }

    /// Takes a report's length and pose, which it lacks once teaching has ended.
    pub(crate) fn handle_progress(&mut self, progress: Option<(f64, Pose)>) {
        if progress.is_none_or(|(length_m, _)| length_m + TIE_EVERY_M / 10.0 < self.length_m) {
            *self = Self::default();
        }
        let Some((length_m, pose)) = progress else { return };
        self.length_m = length_m;
        let is_due = self.track.last().is_none_or(|last| last.distance(pose) >= TRACK_STEP_M);
        self.track
            .extend((is_due && self.track.len() < 2 * TaughtRoute::MAX_VIEWS).then_some(pose));
    }

    /// Takes the recognitions that agree on where the robot is. `is_proven` if its last sure spot bears them out too.
    pub(crate) fn handle_recognitions(
        &mut self,
        agreed: &[Recognition],
        taught_pose: Pose,
        is_proven: bool,
    ) {
        let sharpest = agreed.iter().min_by(|a, b| a.error_m.total_cmp(&b.error_m));
        self.latest = sharpest.map(|it| (*it, taught_pose)).or(self.latest);
        for new in agreed.iter().filter(|it| is_proven && it.error_m <= TIE_ERRORS_M[1]) {
            let part = |along_m: f64| (along_m / TIE_EVERY_M) as u32;
            let tie = (*new, taught_pose, self.length_m);
            let mut known = self.ties.iter_mut();
            match known.rfind(|it| {
                it.0.at.route == new.at.route && (part(it.2) == part(tie.2) || it.0.at == new.at)
            }) {
                Some(old) if new.error_m < old.0.error_m => *old = tie,
                Some(_) => {}
                None => self.ties.push(tie),
            }
        }
    }
}
