//! A small square of a picture, and how well it fixes a position.

use geometry::Point;
use model::Picture;

use super::{AREA, NOISE, REACH_PX, SIDE};

/// A patch whose weaker gradient is below this share of its stronger one is an edge.
const MIN_ROUNDNESS: f64 = 0.1;
/// A sample that stands for more pixels than this is averaged over them, so that fine detail does not alias.
const SPARSE_AREA_PX: f64 = 2.5;

/// A square of a picture, with its brightness and contrast taken out.
#[derive(Debug, Clone)]
pub struct Patch {
    pub(super) samples: [[f32; SIDE]; SIDE],
    /// The directions in which it can be placed.
    pub shape: Shape,
}

/// The principal axes of a patch's gradients.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shape {
    /// The unit direction in which its grey changes most.
    pub across: Point,
    /// How much it changes at right angles to that, as a share. 0 for an edge, which fits anywhere along itself.
    pub roundness: f64,
}

impl Patch {
    /// Cuts out the patch around `centre`. The two `steps` lead from one sample to the next in its row, and to
    /// the one below, so that a patch can be turned, sheared and scaled. `None` if it is flat or reaches beyond
    /// the picture.
    pub fn cut(picture: &Picture, centre: Point, steps: [Point; 2]) -> Option<Self> {
        let is_sparse = steps[0].perp_dot(steps[1]).abs() > SPARSE_AREA_PX;
        let reach = (steps[0].abs() + steps[1].abs())
            * (REACH_PX as f64 + if is_sparse { 0.25 } else { 0.0 });
        let limit = Point::new(picture.width().into(), picture.height().into()) - 1.01;
        if !(centre.cmpge(reach).all() && (centre + reach).cmple(limit).all()) {
            return None;
        }
        let (width, pixels) = (picture.width() as usize, picture.as_raw());
        let first = (centre - (steps[0] + steps[1]) * REACH_PX as f64).as_vec2();
        let [right, down] = steps.map(|step| step.as_vec2());
        let grey = |x: f32, y: f32| {
            let at = first + right * x + down * y;
            let corner = at.as_ivec2();
            let share = at - corner.as_vec2();
            let around = &pixels[corner.y as usize * width + corner.x as usize..][..width + 2];
            let between = |a: f32, b: f32, share: f32| a + share * (b - a);
            let row =
                |start: usize| between(around[start].into(), around[start + 1].into(), share.x);
            between(row(0), row(width), share.y)
        };
        let sample = |x: f32, y: f32| match is_sparse {
            true => {
                (grey(x - 0.25, y - 0.25)
                    + grey(x + 0.25, y - 0.25)
                    + grey(x - 0.25, y + 0.25)
                    + grey(x + 0.25, y + 0.25))
                    / 4.0
            }
            false => grey(x, y),
        };
        let mut samples = [[0.0; SIDE]; SIDE];
        for (y, row) in samples.iter_mut().enumerate() {
            row.iter_mut().enumerate().for_each(|(x, value)| *value = sample(x as f32, y as f32));
        }

        let shape = Shape::of(&samples);
        let values = samples.as_flattened_mut();
        let mean = values.iter().sum::<f32>() / AREA;
        let length = values.iter().map(|value| (value - mean).powi(2)).sum::<f32>().sqrt();
        values.iter_mut().for_each(|value| *value = (*value - mean) / length);
        (length > NOISE * SIDE as f32).then_some(Self { samples, shape })
    }
}

impl Shape {
    fn of(samples: &[[f32; SIDE]; SIDE]) -> Self {
        let [mut xx, mut xy, mut yy] = [0.0; 3];
        for [above, row, below] in samples.array_windows() {
            for x in 1..SIDE - 1 {
                let (right, down) = (row[x + 1] - row[x - 1], below[x] - above[x]);
                [xx, xy, yy] = [xx + right * right, xy + right * down, yy + down * down];
            }
        }
        let [xx, xy, yy] = [xx, xy, yy].map(f64::from);
        let (mean, spread) = ((xx + yy) / 2.0, Point::new((xx - yy) / 2.0, xy).length());
        let from_noise = f64::from(NOISE * NOISE) * ((SIDE - 2) * (SIDE - 2)) as f64;
        let roundness = (mean - spread - from_noise) / (mean + spread);
        let across = if xx > yy {
            Point::new(mean + spread - yy, xy)
        } else {
            Point::new(xy, mean + spread - xx)
        };
        Self {
            across: across.normalize_or(Point::X),
            roundness: if roundness >= MIN_ROUNDNESS { roundness } else { 0.0 },
        }
    }

    /// Whether it can be placed in one direction only.
    pub fn is_edge(self) -> bool {
        self.roundness == 0.0
    }
}
