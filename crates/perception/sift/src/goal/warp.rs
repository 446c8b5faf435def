//! Maps from a photo into a frame, fitted by least squares.

/// A point in the photo, and the same point in the frame.
pub(super) type Tie = [[f64; 2]; 2];

/// Ties are centred and scaled, so a pivot below this means that they lie on a line.
const LEAST_PIVOT: f64 = 1e-6;

/// A homography, which may be an affine map.
#[derive(Debug, Clone, Copy)]
pub(super) struct Warp {
    /// The middle of the ties in the photo, and one over their spread.
    origin: [f64; 2],
    gain: f64,
    /// The middle of the ties in the frame.
    target: [f64; 2],
    /// The matrix by rows, less its last entry, which is one.
    terms: [f64; 8],
}

/// What a warp does close to one point.
#[derive(Debug, Clone, Copy)]
pub(super) struct Local {
    /// Where the point goes.
    pub(super) at: [f64; 2],
    /// The derivative, by rows.
    pub(super) slope: [[f64; 2]; 2],
}

impl Warp {
    /// Needs three ties that are not on a line.
    pub(super) fn affine(ties: &[Tie]) -> Option<Self> {
        Self::fit::<6>(ties)
    }

    /// Needs four ties, of which no three are on a line.
    pub(super) fn projective(ties: &[Tie]) -> Option<Self> {
        Self::fit::<8>(ties)
    }

    pub(super) fn near(&self, point: [f64; 2]) -> Local {
        let [a, b, c, d, e, f, g, h] = self.terms;
        let [x, y] = [0, 1].map(|axis| (point[axis] - self.origin[axis]) * self.gain);
        let inverse_depth = 1.0 / (g * x + h * y + 1.0);
        let (u, v) = ((a * x + b * y + c) * inverse_depth, (d * x + e * y + f) * inverse_depth);
        let gain = self.gain * inverse_depth;
        Local {
            at: [u + self.target[0], v + self.target[1]],
            slope: [
                [(a - g * u) * gain, (b - h * u) * gain],
                [(d - g * v) * gain, (e - h * v) * gain],
            ],
        }
    }

    /// Solves the normal equations for the first `N` terms.
    fn fit<const N: usize>(ties: &[Tie]) -> Option<Self> {
        let mean = |of: &dyn Fn(&Tie) -> f64| ties.iter().map(of).sum::<f64>() / ties.len() as f64;
        let [origin, target] = [0, 1].map(|end| [0, 1].map(|axis| mean(&|tie| tie[end][axis])));
        let gain =
            1.0 / mean(&|[from, _]| (from[0] - origin[0]).abs() + (from[1] - origin[1]).abs());
        let (mut normal, mut right) = ([[0.0; N]; N], [0.0; N]);
        for [from, to] in ties {
            let [x, y] = [0, 1].map(|axis| (from[axis] - origin[axis]) * gain);
            let [u, v] = [0, 1].map(|axis| to[axis] - target[axis]);
            let across = [x, y, 1.0, 0.0, 0.0, 0.0, -u * x, -u * y];
            let down = [0.0, 0.0, 0.0, x, y, 1.0, -v * x, -v * y];
            for row in 0..N {
                right[row] += across[row] * u + down[row] * v;
                for column in 0..N {
                    normal[row][column] += across[row] * across[column] + down[row] * down[column];
                }
            }
        }
        let mut terms = [0.0; 8];
        terms[..N].copy_from_slice(&solve(normal, right)?);
        Some(Self { origin, gain, target, terms })
    }
}

impl Local {
    /// The factor on areas, which is negative for a mirror image.
    pub(super) fn area(&self) -> f64 {
        let [[a, b], [c, d]] = self.slope;
        a * d - b * c
    }

    /// The factor on the photo's upright lengths, which a look from the side does not foreshorten.
    pub(super) fn upright_stretch(&self) -> f64 {
        let [[_, b], [_, d]] = self.slope;
        (b * b + d * d).sqrt()
    }

    /// The greatest and the least factor on lengths. The least is negative for a mirror image.
    pub(super) fn stretches(&self) -> [f64; 2] {
        let [[a, b], [c, d]] = self.slope;
        let half_length = |x: f64, y: f64| 0.5 * (x * x + y * y).sqrt();
        let (turning, mirroring) = (half_length(a + d, c - b), half_length(a - d, c + b));
        [turning + mirroring, turning - mirroring]
    }
}

/// Gauss–Jordan elimination, which needs no exchange of rows on a positive definite matrix.
///
/// A library's solver may use fused instructions on some CPUs, and so give other bits.
fn solve<const N: usize>(mut matrix: [[f64; N]; N], mut right: [f64; N]) -> Option<[f64; N]> {
    for step in 0..N {
        let lead = matrix[step];
        if lead[step].is_nan() || lead[step] < LEAST_PIVOT {
            return None;
        }
        for row in (0..N).filter(|&row| row != step) {
            let factor = matrix[row][step] / lead[step];
            matrix[row].iter_mut().zip(lead).for_each(|(entry, lead)| *entry -= factor * lead);
            right[row] -= factor * right[step];
        }
    }
    Some(std::array::from_fn(|row| right[row] / matrix[row][row]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn four_ties_give_back_their_homography() {
        let truth = |[x, y]: [f64; 2]| {
            [0.9 * x - 0.2 * y + 30.0, 0.1 * x + 1.1 * y - 8.0].map(|it| it / (1.0 + x / 900.0))
        };
        let ties =
            [[0.0, 0.0], [300.0, 10.0], [20.0, 200.0], [280.0, 250.0]].map(|at| [at, truth(at)]);
        let local = Warp::projective(&ties).unwrap().near([100.0, 70.0]);
        let (at, beside) = (truth([100.0, 70.0]), truth([100.001, 70.0]));
        for axis in 0..2 {
            assert!((local.at[axis] - at[axis]).abs() < 1e-6);
            assert!((local.slope[axis][0] - (beside[axis] - at[axis]) / 0.001).abs() < 1e-4);
        }
    }

    #[test]
    fn ties_on_a_line_give_no_warp() {
        let ties = [0.0, 10.0, 30.0].map(|at| [[at, 2.0 * at], [at, 5.0]]);
        for count in 0..=3 {
            assert!(Warp::affine(&ties[..count]).is_none());
        }
        assert!(Warp::affine(&[ties[1]; 3]).is_none());
    }
}
