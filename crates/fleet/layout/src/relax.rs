//! Least squares over differences between pairs of unknown points.
//!
//! Points are eliminated in order of fewest neighbours, each leaving its neighbours joined to one
//! another. That is a sparse Cholesky factorisation, and takes about linear time on a building's routes.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use geometry::Point;

/// A measurement of `to` minus `from`.
pub(crate) struct Difference {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) value: Point,
    /// At 0 the difference is exact. All of those must be from one point.
    pub(crate) variance: f64,
}

/// The points that fit best. One point of each connected group is at the origin.
pub(crate) fn relax(count: usize, differences: impl Iterator<Item = Difference>) -> Vec<Point> {
    // A point that is held exactly is replaced by the one that it is held to, so it costs the solution nothing.
    let (exact, measured): (Vec<_>, Vec<_>) = differences.partition(|it| it.variance == 0.0);
    let mut held = Vec::from_iter((0..count).map(|point| (point, Point::ZERO)));
    exact.iter().for_each(|it| held[it.to] = (it.from, it.value));
    let between_free_points = |Difference { from, to, value, variance }| {
        let [(from, before), (to, after)] = [held[from], held[to]];
        Difference { from, to, value: value + before - after, variance }
    };
    let points = eliminate(count, measured.into_iter().map(between_free_points));
    held.iter().map(|&(point, offset)| points[point] + offset).collect()
}

fn eliminate(count: usize, differences: impl Iterator<Item = Difference>) -> Vec<Point> {
    let mut weights = vec![BTreeMap::<usize, f64>::new(); count];
    let mut pulls = vec![Point::ZERO; count];
    for Difference { from, to, value, variance } in differences.filter(|it| it.from != it.to) {
        for (point, other, sign) in [(from, to, -1.0), (to, from, 1.0)] {
            *weights[point].entry(other).or_default() += variance.recip();
            pulls[point] += sign * value / variance;
        }
    }

    let mut open: BinaryHeap<_> = weights
        .iter()
        .zip(0..)
        .filter(|(row, _)| !row.is_empty())
        .map(|(row, point)| Reverse((row.len(), point)))
        .collect();
    let (mut eliminated, mut is_gone) = (Vec::new(), vec![false; count]);
    while let Some(Reverse((degree, point))) = open.pop() {
        if degree != weights[point].len() || std::mem::replace(&mut is_gone[point], true) {
            continue;
        }
        let row: Vec<(usize, f64)> = std::mem::take(&mut weights[point]).into_iter().collect();
        let (total, pull): (f64, _) = (row.iter().map(|(_, weight)| weight).sum(), pulls[point]);
        for &(a, weight) in &row {
            weights[a].remove(&point);
            pulls[a] += pull * weight / total;
            for &(b, other) in row.iter().filter(|(b, _)| *b != a) {
                *weights[a].entry(b).or_default() += weight * other / total;
            }
            open.push(Reverse((weights[a].len(), a)));
        }
        eliminated.push((point, row, total));
    }

    let mut points = vec![Point::ZERO; count];
    for (point, row, total) in eliminated.into_iter().rev().filter(|(_, row, _)| !row.is_empty()) {
        let held: Point = row.iter().map(|&(other, weight)| points[other] * weight).sum();
        points[point] = (pulls[point] + held) / total;
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exact_difference_takes_no_share_of_an_error() {
        let measured = [(0, 1, 1.0, 1.0), (1, 2, 1.0, 1.0), (0, 2, 2.8, 0.0)];
        let points = relax(
            3,
            measured.into_iter().map(|(from, to, x, variance)| Difference {
                from,
                to,
                value: Point::X * x,
                variance,
            }),
        );
        assert!(
            ((points[1] - points[0]).x - 1.4).abs() < 1e-9
                && ((points[2] - points[0]).x - 2.8).abs() < 1e-9
        );
    }

    #[test]
    fn a_loop_shares_its_error_by_variance() {
        let measured = [(0, 1, 1.0, 1.0), (1, 2, 1.0, 1.0), (0, 2, 2.8, 2.0)];
        let differences = measured.map(|(from, to, x, variance)| Difference {
            from,
            to,
            value: Point::X * x,
            variance,
        });
        let points = relax(4, differences.into_iter());
        assert!(
            ((points[1] - points[0]).x - 1.2).abs() < 1e-9
                && ((points[2] - points[0]).x - 2.4).abs() < 1e-9
        );
        assert_eq!(points[3], Point::ZERO);
    }
}
