//! How near two stations may be whose frames are hinged at a shared spot, at an unknown angle.

use geometry::Point;

use crate::Layout;

/// What is kept between two shells besides the margin for drift: each robot may stand a quarter of a
/// metre from its station, and a few centimetres off its line.
pub(crate) const CLEARANCE_M: f64 = 0.55;
/// Routes that leave a hinge at an unknown angle may be together for this far.
const HINGE_REACH_M: f64 = 4.0;

impl Layout {
    /// The pairs of stations near each hinge, with the room that there is sure to be between robots there.
    pub(crate) fn gaps_across_hinges(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.hinges.iter().flat_map(|hinge| self.gaps_across(hinge))
    }

    /// Across a hinge, stations that are equally far from it may be the same spot. Other places are
    /// taken to be clear, or a robot that stood at one would block all that leave the hinge.
    fn gaps_across(&self, hinge: &[usize]) -> Vec<(usize, usize, f64)> {
        let spoke = |&end: &usize| {
            let (hub, range) =
                (self.stations[end], self.routes[&self.stations[end].position.route].clone());
            let is_near = move |at: &usize| {
                (self.stations[*at].position.along_m - hub.position.along_m).abs() < HINGE_REACH_M
            };
            let stations = (range.start + 1..range.end - 1).filter(is_near).chain([end]);
            stations.map(move |at| (at, self.stations[at].pose.distance(hub.pose)))
        };
        let frame = |station: usize| self.stations[station].frame;
        let pairs = hinge
            .iter()
            .flat_map(|a| hinge.iter().map(move |b| (a, b)))
            .filter(|(a, b)| frame(**a) < frame(**b));
        let gap = |(a, a_m): (usize, f64), (b, b_m): (usize, f64)| {
            (a, b, (a_m - b_m).abs() - CLEARANCE_M)
        };
        pairs
            .flat_map(|(a, b)| spoke(a).flat_map(move |a| spoke(b).map(move |b| gap(a, b))))
            .collect()
    }

    /// The stations that may be within `radius_m` of one, across hinges too.
    pub(crate) fn within(&self, station: usize, radius_m: f64) -> Vec<usize> {
        self.within_of(
            self.stations[station].frame,
            self.stations[station].pose.position(),
            radius_m,
        )
    }

    /// The same around a point of a frame.
    pub(crate) fn within_of(&self, frame: usize, centre: Point, radius_m: f64) -> Vec<usize> {
        // Each disc is in one frame, and no frame is entered twice.
        let mut discs = vec![(frame, centre, radius_m)];
        let mut found = Vec::new();
        for next in 0.. {
            let Some(&(frame, centre, radius_m)) = discs.get(next) else { break };
            let left_m = |at: usize| {
                Some(radius_m - self.stations[at].pose.position().distance(centre))
                    .filter(|left_m| *left_m >= 0.0 && self.stations[at].frame == frame)
            };
            found.extend((0..self.stations.len()).filter(|at| left_m(*at).is_some()));
            for hinge in &self.hinges {
                let Some(left_m) = hinge.iter().find_map(|end| left_m(*end)) else { continue };
                for end in hinge.iter().map(|end| self.stations[*end]) {
                    if discs.iter().all(|(known, ..)| *known != end.frame) {
                        discs.push((end.frame, end.pose.position(), left_m));
                    }
                }
            }
        }
        found
    }
}
