//! Where a photo's goal is, from how it has grown and shifted as the robot moved.

use std::time::Duration;

use geometry::Point;

use crate::spotting::Spotting;

/// Until the robot has moved, a photo is taken to show something this wide. That counts as much as two sights
/// between which it has come about a tenth of the way.
const USUAL_WIDTH_M: f64 = 1.2;
const USUAL_WEIGHT: f64 = 0.01;
const WIDTHS_M: [f64; 2] = [0.3, 6.0];
/// Older sights are dropped, since odometry drifts.
const KEPT: usize = 30;

#[derive(Debug)]
pub(super) struct Target {
    pub(super) latest: Spotting,
    pub(super) seen: Duration,
    /// The camera's position and the offset of each sight.
    sights: Vec<[Point; 2]>,
    width_m: f64,
}

impl Target {
    pub(super) fn new(latest: Spotting, seen: Duration) -> Self {
        Self {
            sights: vec![[latest.eye.position(), latest.offset]],
            latest,
            seen,
            width_m: USUAL_WIDTH_M,
        }
    }

    pub(super) fn add(&mut self, spotting: Spotting, seen: Duration) {
        self.sights.drain(..(self.sights.len() + 1).saturating_sub(KEPT));
        self.sights.push([spotting.eye.position(), spotting.offset]);
        (self.latest, self.seen, self.width_m) = (spotting, seen, width_m(&self.sights));
    }

    pub(super) fn is_confirmed(&self) -> bool {
        self.sights.len() > 1
    }

    pub(super) fn position(&self) -> Point {
        self.latest.eye.position() + self.latest.offset * self.width_m
    }

    /// From how far it would look as it does in the photo.
    pub(super) fn standoff_m(&self) -> f64 {
        self.latest.offset.length() * self.width_m * self.latest.relative_size
    }
}

/// The width at which the sights agree best. An offset's error grows with its length.
fn width_m(sights: &[[Point; 2]]) -> f64 {
    let weighed =
        || sights.iter().map(|[eye, offset]| (offset.length_squared().recip(), *eye, *offset));
    let total: f64 = weighed().map(|(weight, ..)| weight).sum();
    let mean = weighed().map(|(weight, _, offset)| offset * weight / total).sum::<Point>();
    let (shift, spread) = weighed().fold(
        (USUAL_WEIGHT * USUAL_WIDTH_M, USUAL_WEIGHT),
        |(shift, spread), (weight, eye, offset)| {
            (
                shift - weight * (offset - mean).dot(eye),
                spread + weight * offset.distance_squared(mean),
            )
        },
    );
    (shift / spread).clamp(WIDTHS_M[0], WIDTHS_M[1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn driving_up_to_a_goal_shows_how_wide_it_is() {
        let sight =
            |x: f64| [Point::new(x, 1.0), (Point::new(15.0, 2.0) - Point::new(x, 1.0)) / 2.5];
        assert_eq!(width_m(&[sight(10.0), sight(10.0)]), USUAL_WIDTH_M);
        assert!((width_m(&[10.0, 11.0, 12.0, 13.0].map(sight)) - 2.5).abs() < 0.1);
    }
}
