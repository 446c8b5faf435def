//! Small squares of one picture, found again in another by normalised cross-correlation.
//!
//! A corner fixes a point of the picture. An upright edge, such as a door frame, fixes only a column, but that
//! is what a ground robot needs most. Other edges are left out: a skirting board looks the same all along its
//! corridor, and in every other. Pixel centres have whole coordinates.

mod patch;
mod search;
mod select;

pub use patch::{Patch, Shape};
pub use search::{Peak, Searchable};
pub use select::select;

/// Pixels from a patch's centre to its edge.
pub(crate) const REACH_PX: usize = 5;
const SIDE: usize = 2 * REACH_PX + 1;
const AREA: f32 = (SIDE * SIDE) as f32;
/// Grey levels of sensor noise. A part of the picture with no more contrast than this matches nothing.
const NOISE: f32 = 2.0;

/// For each pixel, the sum over the square that reaches `reach` pixels around it; 0 near the border.
fn box_sums(values: &[f32], width: usize, reach: usize) -> Vec<f32> {
    let side = 2 * reach + 1;
    let mut sums = vec![0.0; values.len()];
    let mut columns = vec![0.0; width];
    if width < side {
        return sums;
    }
    let add = |to: &mut [f32], from: &[f32], sign: f32| {
        to.iter_mut().zip(from).for_each(|(a, b)| *a += sign * b)
    };
    for (y, row) in values.chunks_exact(width).enumerate() {
        add(&mut columns, row, 1.0);
        if let Some(top) = (y + 1).checked_sub(side) {
            let out = &mut sums[(top + reach) * width..][reach..width - reach];
            (0..side).for_each(|x| add(out, &columns[x..], 1.0));
            add(&mut columns, &values[top * width..], -1.0);
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use geometry::Point;
    use model::Picture;

    use super::*;

    /// A soft-edged dark square on a plain wall.
    fn square(left: f64, gain: f64) -> Picture {
        Picture::from_fn(96, 72, |x, y| {
            let inside = |at: u32, from: f64| {
                ((12.0 - (f64::from(at) - from - 12.0).abs()) / 2.0 + 0.5).clamp(0.0, 1.0)
            };
            [(gain * (200.0 - 120.0 * inside(x, left) * inside(y, 20.0))) as u8].into()
        })
    }

    #[test]
    fn a_patch_is_found_to_a_fraction_of_a_pixel_in_other_light() {
        let patch = Patch::cut(&square(30.0, 1.0), Point::new(30.0, 20.0), Point::AXES).unwrap();
        let dim = Searchable::new(&square(41.3, 0.4));
        let best = dim.find(&patch, Point::new(35.0, 22.0), Point::new(30.0, 5.0))[0];
        assert!(best.at.distance(Point::new(41.3, 20.0)) < 0.15 && best.score > 0.9, "{best:?}");
    }

    #[test]
    fn an_edge_is_found_once_however_far_it_runs() {
        let patch = Patch::cut(&square(30.0, 1.0), Point::new(30.0, 32.0), Point::AXES).unwrap();
        assert!(patch.shape.is_edge() && patch.shape.across.x.abs() > 0.99, "{:?}", patch.shape);
        let moved = Searchable::new(&square(33.6, 1.0));
        let peaks = moved.find(&patch, Point::new(30.0, 32.0), Point::splat(8.0));
        assert!(peaks.len() == 1 && (peaks[0].at.x - 33.6).abs() < 0.15, "{peaks:?}");
    }

    #[test]
    fn upright_edges_are_chosen_and_sloping_ones_are_not() {
        let chosen = select(&square(30.0, 1.0));
        assert!(
            chosen.len() >= 2 && chosen.iter().all(|at| ((at.x - 42.0).abs() - 12.0).abs() < 2.0)
        );
        let slope = Picture::from_fn(96, 72, |x, y| {
            [(40 * (x as i32 - y as i32).clamp(0, 4)) as u8].into()
        });
        assert_eq!(select(&slope), []);
    }

    #[test]
    fn a_picture_smaller_than_a_patch_holds_nothing() {
        let patch = Patch::cut(&square(30.0, 1.0), Point::new(30.0, 20.0), Point::AXES).unwrap();
        for tiny in [Picture::new(1, 1), Picture::new(40, 3), Picture::new(0, 0)] {
            assert_eq!(select(&tiny), []);
            assert!(Searchable::new(&tiny).find(&patch, Point::ZERO, Point::splat(9.0)).is_empty());
        }
    }
}
