//! How a lens bends straight lines, in the models that ROS and OpenCV calibrate.

use geometry::Point;

use super::BadCamera;

/// Newton's method settles in a handful of steps wherever the model is valid.
const MAX_STEPS: usize = 20;
const SETTLED: f64 = 1e-10;

/// A model of distortion, with its coefficients in ROS's order. It acts on a direction's slopes: how far that
/// goes to the right and down for each unit ahead.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Distortion {
    /// k1, k2, p1, p2 and k3.
    PlumbBob([f64; 5]),
    /// Plumb bob's five coefficients, and then the denominator's k4, k5 and k6.
    Rational([f64; 8]),
    /// k1 to k4 of a polynomial in the angle off the axis.
    Equidistant([f64; 4]),
}

impl Distortion {
    /// No distortion: a perfect lens.
    pub const NONE: Self = Self::PlumbBob([0.0; 5]);

    /// The model that ROS calls `name`. Coefficients that are left out at the end are 0, and ones beyond the
    /// model's own must be. An uncalibrated ROS camera gives neither a name nor any coefficient.
    pub fn named(name: &str, coefficients: &[f64]) -> Result<Self, BadCamera> {
        fn padded<const N: usize>(name: &str, given: &[f64]) -> Result<[f64; N], BadCamera> {
            let fits = given.iter().skip(N).all(|extra| *extra == 0.0);
            fits.then(|| std::array::from_fn(|index| given.get(index).copied().unwrap_or(0.0)))
                .ok_or_else(|| BadCamera::Coefficients {
                    model: name.to_owned(),
                    most: N,
                    given: given.len(),
                })
        }
        match name {
            "" if coefficients.iter().all(|value| *value == 0.0) => Ok(Self::NONE),
            "plumb_bob" => padded(name, coefficients).map(Self::PlumbBob),
            "rational_polynomial" => padded(name, coefficients).map(Self::Rational),
            "equidistant" | "fisheye" => padded(name, coefficients).map(Self::Equidistant),
            _ => Err(BadCamera::UnknownModel(name.to_owned())),
        }
    }

    /// What ROS calls the model.
    pub fn name(&self) -> &'static str {
        match self {
            Self::PlumbBob(_) => "plumb_bob",
            Self::Rational(_) => "rational_polynomial",
            Self::Equidistant(_) => "equidistant",
        }
    }

    /// In ROS's order.
    pub fn coefficients(&self) -> &[f64] {
        match self {
            Self::PlumbBob(all) => all,
            Self::Rational(all) => all,
            Self::Equidistant(all) => all,
        }
    }

    /// Where the lens shows a direction.
    pub(super) fn apply(&self, slopes: Point) -> Point {
        let square = slopes.length_squared();
        let series = |k: [f64; 3]| 1.0 + square * (k[0] + square * (k[1] + square * k[2]));
        let tangential = |p1: f64, p2: f64| {
            2.0 * slopes * (p2 * slopes.x + p1 * slopes.y) + Point::new(p2, p1) * square
        };
        match *self {
            Self::PlumbBob([k1, k2, p1, p2, k3]) => {
                slopes * series([k1, k2, k3]) + tangential(p1, p2)
            }
            Self::Rational([k1, k2, p1, p2, k3, k4, k5, k6]) => {
                slopes * (series([k1, k2, k3]) / series([k4, k5, k6])) + tangential(p1, p2)
            }
            Self::Equidistant(_) if square < 1e-16 => slopes,
            Self::Equidistant(k) => {
                let (radius, angle) = (square.sqrt(), square.sqrt().atan());
                let growth = k.iter().rev().fold(0.0, |sum, k| (sum + k) * angle * angle);
                slopes * (angle * (1.0 + growth) / radius)
            }
        }
    }

    /// The direction that the lens shows at a spot, if the search for it settles.
    pub(super) fn undo(&self, shown: Point) -> Option<Point> {
        const NUDGE: f64 = 1e-6;
        let mut slopes = shown;
        for _ in 0..MAX_STEPS {
            let here = self.apply(slopes);
            let error = shown - here;
            if error.length_squared() < SETTLED * SETTLED {
                return Some(slopes);
            }
            let [x, y] = Point::AXES.map(|axis| (self.apply(slopes + axis * NUDGE) - here) / NUDGE);
            slopes += Point::new(error.perp_dot(y), x.perp_dot(error)) / x.perp_dot(y);
        }
        None
    }

    /// The slope up to which the model spreads directions outwards. Beyond what it was fitted to, a polynomial
    /// turns back, and would show things that are beside the camera in the middle of its picture.
    pub(super) fn valid_slope(&self) -> f64 {
        const FIRST: f64 = 0.1;
        const GROWTH: f64 = 1.06;
        /// 85° off the axis.
        const LAST: f64 = 11.5;
        let shown = |slope: f64| self.apply(Point::new(slope, 0.0)).x;
        let mut slope = FIRST;
        while slope < LAST && shown(slope * GROWTH) > shown(slope) {
            slope *= GROWTH;
        }
        slope
    }
}
