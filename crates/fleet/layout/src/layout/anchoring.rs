//! Laying taught routes on a floor's map by a few places whose spots on that are known.

use std::collections::BTreeMap;

use geometry::{Point, Pose, best_fit};

use super::Layout;
use crate::Site;

impl Layout {
    /// The poses on the map of the stations at anchored places. Each takes its position from its anchor, and its heading
    /// from the best fit of all the anchors in its frame.
    pub(super) fn anchored(&self, site: &Site) -> BTreeMap<usize, Pose> {
        let mut by_frame = BTreeMap::<usize, Vec<(usize, Point)>>::new();
        for (place, at) in &site.anchors {
            for &end in self.places.get(place).into_iter().flatten() {
                if self.stations[end].on_map.is_none() {
                    by_frame.entry(self.stations[end].frame).or_default().push((end, *at));
                }
            }
        }
        let mut poses = BTreeMap::new();
        for ends in by_frame.values().filter(|ends| ends.iter().any(|end| end.1 != ends[0].1)) {
            let pairs = ends.iter().map(|(end, at)| (self.stations[*end].pose.position(), *at));
            let Some(map_from_frame) = best_fit(&Vec::from_iter(pairs)) else { continue };
            poses.extend(ends.iter().map(|&(end, at)| {
                (end, Pose::new(at.x, at.y, (map_from_frame * self.stations[end].pose).yaw))
            }));
        }
        poses
    }
}
