//! How obliquely a level camera looks at an upright goal that was photographed square on.
//!
//! A point (u, v) of the photo then shows at x = (a u + b) / (c u + 1) and y = (d v + e) / (c u + 1), and the
//! sine of the slant is c / d. Multiplied out, that is linear in all five unknowns.

use super::GoalMatch;

impl GoalMatch {
    /// How far the camera would have to turn to the left to face the goal's surface squarely. The focal length
    /// and the horizon's distance from the frame's top are shares of its width. `None` if the matches are too close together to tell.
    pub fn slant_rad(&self, focal: f64, horizon: f64) -> Option<f64> {
        let column = |points: &[[f64; 2]], n: usize, middle: f64, unit: f64| {
            Vec::from_iter(points.iter().map(|point| (point[n] - middle) / unit))
        };
        let [u, v] = [0, 1].map(|n| column(&self.sources, n, 0.0, 1.0));
        let [x, y] =
            [(0, 0.5), (1, horizon)].map(|(n, middle)| column(&self.points, n, middle, focal));
        let times_u =
            |values: &[f64]| Vec::from_iter(values.iter().zip(&u).map(|(value, u)| value * u));
        let [(_, x), (_, ux)] = [&x, &times_u(&x)].map(|values| regress(values, &u));
        let [(y_slope, y), (uy_slope, uy)] = [&y, &times_u(&y)].map(|values| regress(values, &v));
        let c = -(dot(&x, &ux) + dot(&y, &uy)) / (dot(&ux, &ux) + dot(&uy, &uy));
        Some((c / (y_slope + c * uy_slope)).asin()).filter(|slant| slant.is_finite())
    }
}

/// The slope of the best straight line, and what that leaves unexplained.
fn regress(values: &[f64], on: &[f64]) -> (f64, Vec<f64>) {
    let [values, on] = [values, on].map(|all| {
        let mean = all.iter().sum::<f64>() / all.len() as f64;
        Vec::from_iter(all.iter().map(|one| one - mean))
    });
    let slope = dot(&values, &on) / dot(&on, &on);
    (slope, values.iter().zip(&on).map(|(value, on)| value - slope * on).collect())
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_surface_that_recedes_to_the_right_is_faced_by_turning_left() {
        let sources = vec![[-0.4, -0.3], [0.3, -0.2], [0.1, 0.3], [-0.2, 0.1], [0.4, 0.25]];
        let seen = |[u, v]: &[f64; 2]| {
            let depth = 2.0 + u * 0.3f64.sin();
            [0.5 + 0.7 * (0.2 + u * 0.3f64.cos()) / depth, 0.375 + 0.7 * (v - 0.1) / depth]
        };
        let sight = GoalMatch {
            points: sources.iter().map(seen).collect(),
            sources,
            centre: [0.0; 2],
            scale: 1.0,
        };
        assert!((sight.slant_rad(0.7, 0.375).unwrap() - 0.3).abs() < 1e-9);
    }
}
