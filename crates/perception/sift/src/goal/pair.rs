//! Features of a photo, paired with those of a frame that are like them.

use super::warp::Tie;
use crate::features::{Features, Spot};
use crate::kernel::Kernel;
use crate::matching::Index;

/// Laxer than Lowe's 0.8, since the geometry is checked afterwards. Beyond this, only chance gains.
const MOST_RATIO: f32 = 0.85;
/// The squared distance beyond which descriptors are not alike. At 100², far goals are lost.
const MOST_DISTANCE: i32 = 130 * 130;
/// Matches closer than this are one keypoint, found in several directions, sizes or views.
const SAME_PLACE_PX: f32 = 2.0;

/// A photo's features as seen from one place, with their spots carried back into the photo.
#[derive(Debug, Clone)]
pub(super) struct View {
    pub(super) spots: Vec<Spot>,
    pub(super) index: Index,
}

/// A match that has yet to be verified.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pair {
    pub(super) photo: Spot,
    pub(super) frame: Spot,
    /// An index that pairs at one place in the frame share. It is less than the count of pairs.
    pub(super) place: usize,
    ratio: f32,
}

/// The clearest first. Each view has its own ratio test, which a feature's copies in others would fail.
pub(super) fn all(views: &[View], frame: &Features) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for view in views {
        let answers = view.index.nearest(Kernel::detect(), &frame.descriptors);
        for (&frame, nearest) in frame.spots.iter().zip(answers) {
            let ratio = nearest.ratio();
            if ratio < MOST_RATIO && nearest.best < MOST_DISTANCE {
                pairs.push(Pair { photo: view.spots[nearest.number], frame, place: 0, ratio });
            }
        }
    }
    number_places(&mut pairs);
    pairs.sort_by(|a, b| a.ratio.total_cmp(&b.ratio));
    pairs
}

fn number_places(pairs: &mut [Pair]) {
    pairs.sort_by(|a, b| a.frame.at_px[0].total_cmp(&b.frame.at_px[0]));
    let mut places: Vec<[f32; 2]> = Vec::new();
    for pair in pairs {
        let [x, y] = pair.frame.at_px;
        let mut close = (0..places.len()).rev().take_while(|&n| x - places[n][0] < SAME_PLACE_PX);
        pair.place =
            close.find(|&n| (y - places[n][1]).abs() < SAME_PLACE_PX).unwrap_or(places.len());
        if pair.place == places.len() {
            places.push([x, y]);
        }
    }
}

impl Pair {
    pub(super) fn tie(&self) -> Tie {
        [self.photo.at_px.map(f64::from), self.frame.at_px.map(f64::from)]
    }

    /// Pixels of the frame to one of the photo.
    pub(super) fn scale(&self) -> f32 {
        self.frame.size_px / self.photo.size_px
    }

    /// The cosine and sine of the rotation from the photo to the frame.
    pub(super) fn rotation(&self) -> [f32; 2] {
        let ([a, b], [c, d]) = (self.photo.direction, self.frame.direction);
        [a * c + b * d, a * d - b * c]
    }
}
