//! The landmarks of a later look at a section of a route.
//!
//! Their depths come from the look's own pictures. Each picture is then put where the robot tracked it to be, beside
//! a taught view, so a look never changes the route's frame or its path.

use std::ops::Range;

use geometry::best_fit;
use model::{LensOffset, Look, LookLabel, PictureFault};

use super::keyframe::Keyframe;
use super::map::LandmarkMap;
use super::viewpoint::Viewpoint;

/// A look with fewer landmarks in a typical picture would never be steered by.
const MIN_LANDMARKS: usize = 8;
/// Where a look's pictures put themselves may differ by this much from where the robot tracked them.
const MAX_MISFIT_M: f64 = 0.08;
/// No picture is further than this from its taught view.
const MAX_OFFSET_M: f64 = 1.5;

/// Why a pass cannot become a look.
#[derive(Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum BadLook {
    #[error("it does not have one picture, close by, for each view of its section")]
    Misplaced,
    #[error("its pictures are too {0}")]
    Pictures(PictureFault),
    #[error("its pictures have too few landmarks")]
    FewLandmarks,
    #[error("its pictures put it {0:.2} m from where it was tracked")]
    Misfit(f64),
}

/// A look that is ready for one route's [`LandmarkMap`].
#[derive(Debug)]
pub struct PreparedLook {
    /// Which it is.
    pub label: LookLabel,
    pub(super) keyframes: Vec<Keyframe>,
}

impl PreparedLook {
    /// Takes a few milliseconds for each picture. `None` if the route lacks the views that it goes with.
    pub fn new(map: &LandmarkMap, look: &Look, label: LookLabel) -> Option<Self> {
        let views = label.first_view..label.first_view.checked_add(look.offsets.len())?;
        if views.end > map.view_count() || look.offsets.len() != look.pass.views.len() {
            return None;
        }
        let beside = |((view, offset), keyframe): ((usize, &LensOffset), Keyframe)| Keyframe {
            viewpoint: map.keyframe(view).viewpoint.offset_by(offset),
            ..keyframe
        };
        let keyframes = LandmarkMap::keyframes_of(&look.pass).map(|(keyframe, _)| keyframe);
        Some(Self {
            label,
            keyframes: views.zip(&look.offsets).zip(keyframes).map(beside).collect(),
        })
    }

    /// The taught views that it goes with.
    pub fn views(&self) -> Range<usize> {
        self.label.first_view..self.label.first_view + self.keyframes.len()
    }

    /// Its keyframe for a taught view, if it covers that.
    pub(super) fn keyframe(&self, view: usize) -> Option<&Keyframe> {
        self.keyframes.get(view.checked_sub(self.label.first_view)?)
    }
}

impl LandmarkMap {
    /// Where a viewpoint is, compared with a taught view's.
    pub fn offset_of(&self, view: usize, viewpoint: &Viewpoint) -> LensOffset {
        self.keyframe(view).viewpoint.offset_to(viewpoint)
    }
}

/// Checks that a pass over a section of so many views is fit for other robots to steer by.
pub fn check_look(Look { pass, offsets }: &Look, view_count: usize) -> Result<(), BadLook> {
    let is_close = |offset: &LensOffset| offset.ground.position().length() < MAX_OFFSET_M;
    if [pass.views.len(), offsets.len()] != [view_count; 2] || !offsets.iter().all(is_close) {
        return Err(BadLook::Misplaced);
    }
    let faults = Vec::from_iter(
        pass.views.iter().filter_map(|view| vision::picture_fault(&vision::shrink(&view.picture))),
    );
    if 2 * faults.len() >= view_count {
        return Err(BadLook::Pictures(faults[faults.len() / 2]));
    }
    let (mut counts, mut pairs) = (Vec::new(), Vec::new());
    for ((keyframe, pose), view) in LandmarkMap::keyframes_of(pass).zip(&pass.views) {
        counts.push(keyframe.landmarks.len());
        pairs.push((pose.position(), view.pose.position()));
    }
    counts.sort_unstable();
    if counts[view_count / 2] < MIN_LANDMARKS {
        return Err(BadLook::FewLandmarks);
    }
    let fit = best_fit(&pairs).unwrap_or_default();
    let misfits_m = pairs.iter().map(|(adjusted, tracked)| (fit * *adjusted).distance(*tracked));
    match misfits_m.fold(0.0, f64::max) {
        misfit_m if misfit_m > MAX_MISFIT_M => Err(BadLook::Misfit(misfit_m)),
        _ => Ok(()),
    }
}
