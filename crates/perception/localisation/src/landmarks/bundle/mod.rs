//! Bundle adjustment: the viewpoints, depths and camera that best explain a drive's pictures and odometry together.
//!
//! Each landmark belongs to the picture that it was chosen in, and has one unknown, its inverse depth. Those are
//! eliminated by the Schur complement, as in Triggs et al., "Bundle adjustment: a modern synthesis" (2000).
//! Odometry gives the scale, and bridges pictures that show nothing. Errors have a Cauchy loss, so that neither a
//! false match nor a skid bends the result.

mod equations;
mod matches;
mod motion;
mod rig;
mod tracks;

use geometry::Pose;
use model::{Camera, Picture};

use vision::patches::Searchable;

use self::equations::{Equations, Factor};
pub(super) use self::matches::Slack;
use self::matches::Track;
use self::rig::Rig;
pub(super) use self::rig::{CameraErrors, Unknowns};
use super::RecentOdometry;
use super::keyframe::Keyframe;
use super::viewpoint::Viewpoint;

/// For each step of an adjustment, the misfit in standard deviations at which a match has half its weight. The
/// first steps must listen to matches that the poses do not explain yet.
const HALVING_MISFITS: [f64; 4] = [12.0, 4.0, 2.0, 1.5];

struct BundleView {
    keyframe: Keyframe,
    searchable: Searchable,
    odometry: RecentOdometry,
    /// One for each of the keyframe's landmarks.
    tracks: Vec<Track>,
}

pub(super) struct Bundle {
    views: Vec<BundleView>,
    rig: Rig,
}

impl Bundle {
    /// Takes a drive's pictures in order. They start out where odometry and the stated camera put them.
    pub(super) fn new(
        pictures: impl Iterator<Item = (Picture, RecentOdometry)>,
        stated: Camera,
        unknowns: Unknowns,
    ) -> Self {
        let rig = Rig::new(stated, unknowns);
        let Camera { lens, height_m, robot_from_camera, pitch_rad, roll_rad, delay_s, .. } =
            rig.camera();
        let view = |(picture, odometry): (Picture, RecentOdometry)| {
            let ground = odometry.at(delay_s) * robot_from_camera;
            let searchable = Searchable::new(&picture);
            let keyframe = Keyframe::new(
                picture,
                &lens,
                Viewpoint::new(ground, height_m, pitch_rad, roll_rad),
            );
            let tracks = vec![Track::default(); keyframe.landmarks.len()];
            BundleView { keyframe, searchable, odometry, tracks }
        };
        Self { views: pictures.map(view).collect(), rig }
    }

    pub(super) fn camera(&self) -> Camera {
        self.rig.camera()
    }

    /// The pose of a view's camera, seen from above.
    pub(super) fn ground(&self, view: usize) -> Pose {
        self.views[view].keyframe.viewpoint.ground()
    }

    /// Looks for each view's landmarks in the views that are so many before and after it.
    pub(super) fn match_neighbours(&mut self, gaps: &[usize], slack: Slack) {
        for gap in gaps {
            for later in *gap..self.views.len() {
                self.match_pair([later - gap, later], slack);
            }
        }
    }

    /// Looks for the landmarks of each of two views in the other.
    pub(super) fn match_pair(&mut self, [a, b]: [usize; 2], slack: Slack) {
        if let Ok([first, second]) = self.views.get_disjoint_mut([a, b]) {
            matches::add(first, (b, second), slack);
            matches::add(second, (a, first), slack);
        }
    }

    /// Matches and adjusts neighbouring views while the lens is a guess, and then afresh with less slack.
    pub(super) fn settle_lens(&mut self) {
        for (gaps, slack) in [(&[1][..], Slack::UNKNOWN_LENS), (&[1, 2], Slack::ROUGH_LENS)] {
            self.views.iter_mut().for_each(|view| view.tracks.fill(Track::default()));
            self.match_neighbours(gaps, slack);
            self.adjust();
        }
    }

    /// Fits everything to the matches so far. Returns how sure the camera then is, unless nothing could be solved.
    pub(super) fn adjust(&mut self) -> Option<CameraErrors> {
        let mut last = None;
        for halving_misfit in HALVING_MISFITS {
            last = Some(self.step(halving_misfit)?);
        }
        let [mount, _, lens] = self.rig_blocks();
        last.map(|factor| self.rig.errors(&factor.covariance(mount), &factor.covariance(lens)))
    }

    /// The unknowns come in blocks of six: each viewpoint, and then these three: the mount, the wheels and the lens.
    fn rig_blocks(&self) -> [usize; 3] {
        [0, 1, 2].map(|block| self.views.len() + block)
    }

    /// One step of Gauss-Newton.
    fn step(&mut self, halving_misfit: f64) -> Option<Factor> {
        let [mount, wheels, lens] = self.rig_blocks();
        let mut equations = Equations::new(lens + 1);
        self.rig.add_priors(&mut equations, [mount, wheels, lens]);
        motion::add_odometry(&mut equations, &self.views, &self.rig, [mount, wheels]);
        let depths =
            tracks::add_matches(&mut equations, &self.views, &self.rig, lens, halving_misfit);
        let factor = equations.factorise()?;
        let changes = factor.solution()?;

        self.rig.apply(self.rig_blocks().map(|block| changes[block]));
        let landmarks = self.views.iter_mut().flat_map(|view| &mut view.keyframe.landmarks);
        landmarks.zip(depths).for_each(|(landmark, depth)| depth.apply(landmark, &changes));
        let new_lens = self.rig.is_lens_unknown().then(|| self.camera().lens);
        for (BundleView { keyframe, .. }, change) in self.views.iter_mut().zip(&changes) {
            keyframe.viewpoint = keyframe.viewpoint.moved(change);
            new_lens.iter().for_each(|lens| keyframe.set_lens(lens));
        }
        Some(factor)
    }

    /// How many landmarks have been found again.
    pub(super) fn tracked_landmarks(&self) -> usize {
        self.views
            .iter()
            .flat_map(|view| &view.tracks)
            .filter(|track| !track.observations.is_empty())
            .count()
    }

    /// The median of the pixels by which matches miss where their landmarks are put. 0 if there are none.
    pub(super) fn misfit_px(&self) -> f64 {
        let of_view = |view: usize| tracks::misfits_px(&self.views, view);
        let mut all = Vec::from_iter((0..self.views.len()).flat_map(of_view).flatten());
        all.sort_unstable_by(f64::total_cmp);
        all.get(all.len() / 2).copied().unwrap_or(0.0)
    }

    /// Leaves out the landmarks that were missing where they should have been: a passer-by, or a reflection.
    pub(super) fn into_keyframes(self) -> Vec<Keyframe> {
        let misfits =
            Vec::from_iter((0..self.views.len()).map(|view| tracks::misfits_px(&self.views, view)));
        let keyframe = |(BundleView { mut keyframe, tracks, .. }, misfits): (_, Vec<Vec<f64>>)| {
            let mut verdicts =
                tracks.iter().zip(misfits).map(|(track, misfits)| track.is_steady(&misfits));
            keyframe.landmarks.retain(|_| verdicts.next() == Some(true));
            keyframe
        };
        self.views.into_iter().zip(misfits).map(keyframe).collect()
    }
}
