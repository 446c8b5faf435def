//! What the robot is attending to, and so where its fovea goes.
//!
//! The paper has one fovea, of at most four segments. Here it takes the size of what it looks at, and it visits two
//! regions of each picture: a decoy that is known before the leader passes it is not mistaken for the leader.

use geometry::Point;

use crate::ColourFrame;
use crate::window::Window;

const FOVEAE: usize = 2;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Context {
    /// Colour and motion: whatever has the colour is looked at in turn, until something moves.
    Search,
    /// Colour and place: what is nearest to where the leader should be comes first.
    Follow(Point),
}

impl Context {
    /// The regions to read in full. `turn` counts pictures.
    pub(crate) fn choose(
        self,
        mut regions: Vec<Window>,
        look: &ColourFrame,
        turn: u32,
    ) -> Vec<Window> {
        let mut chosen = Vec::from_iter(self.favourite(&regions, look).map(|n| regions.remove(n)));
        let spare = FOVEAE - chosen.len();
        let first = (turn as usize).wrapping_mul(spare).checked_rem(regions.len()).unwrap_or(0);
        regions.rotate_left(first);
        chosen.extend(regions.into_iter().take(spare));
        chosen
    }

    fn favourite(self, regions: &[Window], look: &ColourFrame) -> Option<usize> {
        let Self::Follow(leader) = self else { return None };
        let expected_rad = (look.lens().inverse() * leader).to_angle();
        let off_rad = |index: &usize| {
            let Window { left, right, .. } = regions[*index];
            let [left_rad, right_rad] = [left, right].map(|x| look.slope(x.into()).atan());
            (expected_rad - left_rad).max(right_rad - expected_rad)
        };
        (0..regions.len()).min_by(|a, b| off_rad(a).total_cmp(&off_rad(b)))
    }
}
