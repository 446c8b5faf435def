//! Normal equations over blocks of six unknowns, solved by a Cholesky factorisation in skyline form.
//!
//! A view shares landmarks only with its neighbours, so each row is stored from its first block that is not zero.
//! The factor has the same outline, and the time grows in step with the length of the drive.

use nalgebra::{Matrix6, SMatrix, SVector, Vector6};

pub(super) struct Equations {
    /// The lower triangle. Each row begins at the diagonal, and runs to the left.
    rows: Vec<Vec<Matrix6<f64>>>,
    gradient: Vec<Vector6<f64>>,
}

/// Factorised equations: the lower Cholesky factor in place of the matrix, with its diagonal blocks inverted.
pub(super) struct Factor(Equations);

impl Equations {
    pub(super) fn new(blocks: usize) -> Self {
        Self {
            rows: vec![vec![Matrix6::zeros()]; blocks],
            gradient: vec![Vector6::zeros(); blocks],
        }
    }

    /// Adds the wish that the changes of some blocks, each times its slopes, should sum to `error`.
    pub(super) fn add<const ROWS: usize>(
        &mut self,
        blocks: &[(usize, SMatrix<f64, ROWS, 6>)],
        error: SVector<f64, ROWS>,
    ) {
        for (row, slopes) in blocks {
            let transposed = slopes.transpose();
            self.gradient[*row] += transposed * error;
            for (column, other) in blocks.iter().filter(|(column, _)| column <= row) {
                *self.entry(*row, *column) += transposed * other;
            }
        }
    }

    /// Takes out one more unknown, whose own normal equation is given, by the Schur complement.
    pub(super) fn eliminate(
        &mut self,
        couplings: &[(usize, Vector6<f64>)],
        information: f64,
        gradient: f64,
    ) {
        for (row, coupling) in couplings {
            let scaled = coupling / information;
            self.gradient[*row] -= scaled * gradient;
            for (column, other) in couplings.iter().filter(|(column, _)| column <= row) {
                *self.entry(*row, *column) -= scaled * other.transpose();
            }
        }
    }

    fn entry(&mut self, row: usize, column: usize) -> &mut Matrix6<f64> {
        let (blocks, offset) = (&mut self.rows[row], row - column);
        if blocks.len() <= offset {
            blocks.resize(offset + 1, Matrix6::zeros());
        }
        &mut blocks[offset]
    }

    /// `None` if the equations leave something open.
    pub(super) fn factorise(mut self) -> Option<Factor> {
        for index in 0..self.rows.len() {
            let (above, rest) = self.rows.split_at_mut(index);
            let row = &mut rest[0];
            for offset in (1..row.len()).rev() {
                let other = &above[index - offset];
                let known = dot(&row[offset + 1..], &other[1..]);
                row[offset] = (row[offset] - known) * other[0].transpose();
            }
            let root = (row[0] - dot(&row[1..], &row[1..])).cholesky()?.unpack();
            row[0] = root.solve_lower_triangular(&Matrix6::identity())?;
        }
        Some(Factor(self))
    }
}

fn dot(a: &[Matrix6<f64>], b: &[Matrix6<f64>]) -> Matrix6<f64> {
    a.iter().zip(b).map(|(a, b)| a * b.transpose()).sum()
}

impl Factor {
    /// The change of each block. `None` if any is not a number.
    pub(super) fn solution(&self) -> Option<Vec<Vector6<f64>>> {
        let changes = self.solve(self.0.gradient.clone());
        changes.iter().flatten().all(|value| value.is_finite()).then_some(changes)
    }

    /// The marginal covariance of one block.
    pub(super) fn covariance(&self, block: usize) -> Matrix6<f64> {
        Matrix6::from_columns(&std::array::from_fn::<_, 6, _>(|unknown| {
            let mut unit = vec![Vector6::zeros(); self.0.rows.len()];
            unit[block][unknown] = 1.0;
            self.solve(unit)[block]
        }))
    }

    fn solve(&self, mut values: Vec<Vector6<f64>>) -> Vec<Vector6<f64>> {
        for (index, row) in self.0.rows.iter().enumerate() {
            let earlier = row[1..].iter().zip(values[..index].iter().rev());
            let known: Vector6<f64> = earlier.map(|(block, value)| block * value).sum();
            values[index] = row[0] * (values[index] - known);
        }
        for (index, row) in self.0.rows.iter().enumerate().rev() {
            let value = row[0].tr_mul(&values[index]);
            values[index] = value;
            for (block, earlier) in row[1..].iter().zip(values[..index].iter_mut().rev()) {
                *earlier -= block.tr_mul(&value);
            }
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_skyline_solves_what_a_dense_matrix_does() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let ties = [[0, 1], [1, 2], [2, 3], [3, 1], [3, 4], [4, 5], [5, 0], [2, 4]];
        let mut equations = Equations::new(6);
        let (mut slopes, mut errors) =
            (DMatrix::zeros(6 * ties.len(), 36), DVector::zeros(6 * ties.len()));
        for (tie, blocks) in ties.into_iter().enumerate() {
            let blocks = blocks
                .map(|block| (block, Matrix6::from_fn(|_, _| random.random_range(-1.0..1.0))));
            let error = Vector6::from_fn(|_, _| random.random_range(-1.0..1.0));
            equations.add(&blocks, error);
            errors.rows_mut(6 * tie, 6).copy_from(&error);
            for (block, part) in blocks {
                slopes.view_mut((6 * tie, 6 * block), (6, 6)).copy_from(&part);
            }
        }
        let covariance = slopes.tr_mul(&slopes).try_inverse().unwrap();
        let dense = &covariance * slopes.tr_mul(&errors);
        let factor = equations.factorise().unwrap();
        let solution = factor.solution().unwrap();
        assert!(solution.iter().flatten().zip(&dense).all(|(a, b)| (a - b).abs() < 1e-8));
        assert!((factor.covariance(3) - covariance.view((18, 18), (6, 6))).norm() < 1e-8);
    }
}
