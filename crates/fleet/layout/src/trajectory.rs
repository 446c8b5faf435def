//! A lane's curve, as a non-uniform rational B-spline.

use geometry::Point;
use serde::{Deserialize, Serialize};

const MAX_CONTROL_POINTS: usize = 1000;
const MAX_DEGREE: usize = 10;
/// A curve is sampled about this finely, and in at most so many points.
const SAMPLE_M: f64 = 0.1;
const MAX_SAMPLES: f64 = 10_000.0;

/// On the vehicles' map.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs, reason = "the format defines them")]
pub struct Trajectory {
    #[serde(default = "one")]
    pub degree: f64,
    pub knot_vector: Vec<f64>,
    pub control_points: Vec<ControlPoint>,
}

/// One of the points that a curve is drawn towards.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the format defines them")]
pub struct ControlPoint {
    pub x: f64,
    pub y: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weight: Option<f64>,
}

fn one() -> f64 {
    1.0
}

impl Trajectory {
    /// Straight lines through at least two points.
    pub fn through(points: &[Point]) -> Self {
        let last = points.len() as f64 - 1.0;
        let knots = (0..points.len()).map(|index| index as f64 / last);
        Self {
            degree: 1.0,
            knot_vector: [0.0].into_iter().chain(knots).chain([1.0]).collect(),
            control_points: points
                .iter()
                .map(|at| ControlPoint { x: at.x, y: at.y, weight: None })
                .collect(),
        }
    }

    /// Points along it, from end to end, or why it is no curve.
    pub fn points(&self) -> Result<Vec<Point>, String> {
        let (degree, count, knots) =
            (self.degree as usize, self.control_points.len(), &self.knot_vector);
        if self.degree.fract() != 0.0 || !(1..=MAX_DEGREE).contains(&degree) {
            return Err(format!("its degree is no whole number from 1 to {MAX_DEGREE}"));
        } else if !(degree + 1..=MAX_CONTROL_POINTS).contains(&count) {
            return Err(format!(
                "it must have from {} to {MAX_CONTROL_POINTS} control points",
                degree + 1
            ));
        } else if knots.len() != count + degree + 1 {
            return Err(format!("its knotVector must have {} numbers", count + degree + 1));
        } else if !knots.is_sorted()
            || knots[degree] >= knots[count]
            || knots[0] < 0.0
            || knots[count + degree] > 1.0
        {
            return Err("its knotVector must rise from 0 to 1".to_owned());
        }
        let corners = self.control_points.iter().map(|it| Point::new(it.x, it.y));
        let longest_m: f64 = corners.clone().zip(corners.skip(1)).map(|(a, b)| a.distance(b)).sum();
        let steps = (longest_m / SAMPLE_M).ceil().clamp(8.0, MAX_SAMPLES);
        let knot =
            |step: u32| knots[degree] + (knots[count] - knots[degree]) * f64::from(step) / steps;
        let points = Vec::from_iter((0..=steps as u32).map(|step| self.at(degree, knot(step))));
        let is_weighty = self.control_points.iter().all(|it| it.weight.is_none_or(|it| it >= 0.0));
        let is_sound = is_weighty && points.iter().all(|at| at.is_finite());
        is_sound
            .then_some(points)
            .ok_or_else(|| "its weights leave a part of it undefined".to_owned())
    }

    /// By de Boor's algorithm, in homogeneous coordinates.
    fn at(&self, degree: usize, knot: f64) -> Point {
        let (knots, count) = (&self.knot_vector, self.control_points.len());
        let span = (degree..count)
            .rfind(|it| knots[*it] <= knot && knots[*it] < knots[it + 1])
            .unwrap_or(degree);
        let weighted =
            |it: &ControlPoint| Point::new(it.x, it.y).extend(1.0) * it.weight.unwrap_or(1.0);
        let mut points =
            Vec::from_iter(self.control_points[span - degree..=span].iter().map(weighted));
        for level in 1..=degree {
            for index in (level..=degree).rev() {
                let (from, to) = (knots[span - degree + index], knots[span + 1 + index - level]);
                points[index] = points[index - 1].lerp(points[index], (knot - from) / (to - from));
            }
        }
        points[degree].truncate() / points[degree].z
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_make_an_exact_quarter_circle() {
        let point = |x, y, weight| ControlPoint { x, y, weight: Some(weight) };
        let control_points =
            vec![point(2.0, 0.0, 1.0), point(2.0, 2.0, 0.5f64.sqrt()), point(0.0, 2.0, 1.0)];
        let mut arc =
            Trajectory { degree: 2.0, knot_vector: vec![0., 0., 0., 1., 1., 1.], control_points };
        let points = arc.points().unwrap();
        assert!(points.iter().all(|at| (at.length() - 2.0).abs() < 1e-9));
        assert_eq!(
            (points[0], points[points.len() - 1]),
            (Point::new(2.0, 0.0), Point::new(0.0, 2.0))
        );
        arc.knot_vector.pop();
        assert_eq!(arc.points().unwrap_err(), "its knotVector must have 6 numbers");
    }
}
