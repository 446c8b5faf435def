//! Finding a photo in a camera's frames.
//!
//! Güzel and Bicker (2012) count every match between the photo and the frame. Here a match counts
//! only if it agrees with enough others on where the photo lies, since any frame gives a few by
//! chance. The photo is also described as it looks from afar and from the side, after Morel and
//! Yu's ASIFT (2009). The paper's smoothing and histogram equalisation are left out: the scale space
//! smooths, descriptors ignore contrast, and equalising a plain frame makes features of its noise.

mod consensus;
mod evidence;
mod pair;
mod slant;
#[cfg(test)]
mod tests;
mod warp;

use image::GrayImage;

use crate::features::Features;
use crate::matching::Index;
use crate::resize::shrink;
use pair::{Pair, View};

/// The longer side that a photo is shrunk to. A frame seldom holds finer detail to match.
const PHOTO_SIDE_PX: f64 = 352.0;
/// Each view's longer side in pixels, and its width as a share of that seen from in front. A share
/// of 0.7 is a look from 45° to the side. Most are small, as a far goal has few features to lose.
const SMALLER_VIEWS: [(f64, f64); 6] =
    [(200.0, 0.7), (128.0, 1.0), (96.0, 0.7), (72.0, 1.0), (64.0, 0.7), (52.0, 1.0)];
/// A view with no more pixels than this to its longer side is doubled, as each feature counts.
const DOUBLED_SIDE_PX: u32 = 100;
/// Keypoints that a photo needs. From anywhere but where it was taken, few of them match.
const LEAST_KEYPOINTS: usize = 40;

/// A photo to be found.
#[derive(Debug, Clone)]
pub struct Goal {
    size_px: [f64; 2],
    views: Vec<View>,
}

/// A goal in a frame.
///
/// Positions are right and down from the frame's top left corner, as shares of its width.
#[derive(Debug, Clone, PartialEq)]
pub struct GoalMatch {
    /// Where the verified matches are. Each keypoint is given once.
    pub points: Vec<[f64; 2]>,
    /// Where each of those is in the photo, from its centre and as shares of its own width.
    sources: Vec<[f64; 2]>,
    /// Where the photo's centre falls, which may be outside the frame.
    pub centre: [f64; 2],
    /// The share of the frame's width that the photo would fill if seen from in front.
    ///
    /// With the lens that took the photo, this is 1 from where it was taken and 0.5 from twice as far.
    pub scale: f64,
}

/// A photo has too little detail to be found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error(
    "the photo has too little detail: {found} keypoints were found and {needed} are needed; \
     take a sharp, well-lit one that is filled by something patterned, such as a poster or a shelf"
)]
pub struct TooPlain {
    /// Keypoints that it has.
    pub found: usize,
    /// Keypoints that it needs.
    pub needed: usize,
}

impl GoalMatch {
    /// The count of verified matches.
    pub fn strength(&self) -> usize {
        self.points.len()
    }
}

impl Goal {
    /// Takes a photo of any size.
    pub fn new(photo: &GrayImage) -> Result<Self, TooPlain> {
        if photo.is_empty() {
            return Err(TooPlain { found: 0, needed: LEAST_KEYPOINTS });
        }
        let photo = seen(photo, PHOTO_SIDE_PX, 1.0);
        let features = Features::quick(&photo);
        let found = features.keypoints().count();
        if found < LEAST_KEYPOINTS {
            return Err(TooPlain { found, needed: LEAST_KEYPOINTS });
        }
        let mut views =
            vec![View { index: Index::of(&features.descriptors), spots: features.spots }];
        views.extend(SMALLER_VIEWS.map(|(side_px, squeeze)| view(&photo, side_px, squeeze)));
        Ok(Self { size_px: [photo.width(), photo.height()].map(f64::from), views })
    }

    /// Where the frame with these features shows the goal, if it does.
    pub fn find(&self, frame: &Features) -> Option<GoalMatch> {
        let width_px = f64::from(frame.width_px);
        let found = consensus::find(&pair::all(&self.views, frame), self.size_px, frame)?;
        let share = |at_px: [f64; 2]| at_px.map(|px| (px + 0.5) / width_px);
        let centre_px = self.size_px.map(|side| (side - 1.0) / 2.0);
        let source = |pair: &Pair| {
            [0, 1].map(|n| (f64::from(pair.photo.at_px[n]) - centre_px[n]) / self.size_px[0])
        };
        let local = found.warp.near(centre_px);
        Some(GoalMatch {
            points: found.pairs.iter().map(|pair| share(pair.frame.at_px.map(f64::from))).collect(),
            sources: found.pairs.iter().map(source).collect(),
            centre: share(local.at),
            scale: local.upright_stretch() * self.size_px[0] / width_px,
        })
    }
}

fn view(photo: &GrayImage, side_px: f64, squeeze: f64) -> View {
    let picture = seen(photo, side_px, squeeze);
    let small = picture.width().max(picture.height()) <= DOUBLED_SIDE_PX;
    let features = if small { Features::of(&picture) } else { Features::quick(&picture) };
    View {
        spots: features.spots.iter().map(|spot| spot.carried(&picture, photo)).collect(),
        index: Index::of(&features.descriptors),
    }
}

fn seen(photo: &GrayImage, side_px: f64, squeeze: f64) -> GrayImage {
    let factor = (side_px / f64::from(photo.width().max(photo.height()))).min(1.0);
    shrink(photo, factor * squeeze, factor)
}
