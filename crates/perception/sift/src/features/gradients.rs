//! The gradients about a keypoint, laid end to end so that loops over them fill whole vectors.

use std::f32::consts::TAU;

use super::keypoint::Keypoint;
use super::octave::{Plane, SLACK};

/// Gradients in a [`Run`]: one AVX2 vector.
pub(super) const LANES: usize = SLACK;

/// Room for one window at a time.
#[derive(Default)]
pub(super) struct Gradients {
    count: usize,
    x: Vec<f32>,
    y: Vec<f32>,
    dx: Vec<f32>,
    dy: Vec<f32>,
}

/// Gradients, and their offsets from the keypoint.
pub(super) struct Run<'a> {
    pub(super) x: &'a [f32],
    pub(super) y: &'a [f32],
    pub(super) dx: &'a [f32],
    pub(super) dy: &'a [f32],
}

impl Gradients {
    /// Takes the samples of a window that reaches no further than `reach` from a keypoint, each way.
    ///
    /// `span` gives the window's first and last offset across, at an offset down.
    #[inline(always)]
    pub(super) fn gather(
        &mut self,
        plane: Plane<'_>,
        keypoint: &Keypoint,
        reach: f32,
        span: impl Fn(f32) -> [f32; 2],
    ) {
        let centre = keypoint.at;
        let side = 2 * reach as usize + 3;
        let room = self.x.len().max(side * side + 2 * LANES);
        for values in [&mut self.x, &mut self.y, &mut self.dx, &mut self.dy] {
            values.resize(room, 0.0);
        }
        let (xs, ys) = (&mut self.x[..room], &mut self.y[..room]);
        let (dxs, dys) = (&mut self.dx[..room], &mut self.dy[..room]);
        // The outermost samples lack a neighbour to take a difference with.
        let after = |at: f32, side: usize| (at as i32 + 1).clamp(1, side as i32 - 1) as usize;
        let mut count = 0;
        let rows = after(centre[1] - reach, plane.height)..after(centre[1] + reach, plane.height);
        let step = row_step(keypoint);
        // Counting from the keypoint's own row keeps the window even about it.
        for row in (rows.start + (keypoint.sample.y - rows.start) % step..rows.end).step_by(step) {
            let down = row as f32 - centre[1];
            let [first, last] = span(down);
            let start = after(centre[0] + first.clamp(-reach, reach), plane.width);
            let end = after(centre[0] + last.clamp(-reach, reach), plane.width).max(start);
            // A row's last vector runs past its end, and the next row overwrites the excess.
            for run in 0..(end - start).div_ceil(LANES) {
                let (column, to) = (start + run * LANES, count + run * LANES);
                let at = row * plane.width + column;
                let read = |at: usize| &plane.values[at..at + LANES];
                let (left, right) = (read(at - 1), read(at + 1));
                let (above, below) = (read(at - plane.width), read(at + plane.width));
                let across = column as i32 as f32 - centre[0];
                let [mut x, mut dx, mut dy] = [[0.0; LANES]; 3];
                for lane in 0..LANES {
                    x[lane] = across + lane as f32;
                    dx[lane] = right[lane] - left[lane];
                    dy[lane] = below[lane] - above[lane];
                }
                xs[to..to + LANES].copy_from_slice(&x);
                ys[to..to + LANES].fill(down);
                dxs[to..to + LANES].copy_from_slice(&dx);
                dys[to..to + LANES].copy_from_slice(&dy);
            }
            count += end - start;
        }
        for values in [xs, ys, dxs, dys] {
            values[count..count + LANES].fill(0.0);
        }
        self.count = count.next_multiple_of(LANES);
    }

    /// Up to `most` at a time. The last run is filled up to whole vectors with gradients of zero.
    #[inline(always)]
    pub(super) fn runs(&self, most: usize) -> impl Iterator<Item = Run<'_>> {
        (0..self.count).step_by(most).map(move |start| {
            let end = self.count.min(start + most);
            let (x, y) = (&self.x[start..end], &self.y[start..end]);
            Run { x, y, dx: &self.dx[start..end], dy: &self.dy[start..end] }
        })
    }
}

/// Rows one deviation of the plane's blur apart hold nearly all that those between them do.
pub(super) fn row_step(keypoint: &Keypoint) -> usize {
    ((keypoint.size + 0.5) as usize).max(1)
}

/// The angle from x towards y in turns, from 0 to 1, to within 0.001 rad and with no branch.
#[inline(always)]
pub(super) fn turns(dx: f32, dy: f32) -> f32 {
    /// The odd polynomial of fifth degree that strays least from the arctangent between 0 and 1.
    const ARCTANGENT: [f32; 3] = [0.995_354 / TAU, -0.288_679 / TAU, 0.079_331 / TAU];
    let (across, down) = (dx.abs(), dy.abs());
    let (less, more) =
        (if across < down { across } else { down }, if across > down { across } else { down });
    let ratio = less / (more + f32::MIN_POSITIVE);
    let square = ratio * ratio;
    let eighth = ratio * (ARCTANGENT[0] + square * (ARCTANGENT[1] + square * ARCTANGENT[2]));
    let quarter = if down > across { 0.25 - eighth } else { eighth };
    let half = if dx < 0.0 { 0.5 - quarter } else { quarter };
    if dy < 0.0 { 1.0 - half } else { half }
}

/// e to the power of −`x`, for `x` from 0 to 4.5, to within 0.001: the eighth power of a short series.
#[inline(always)]
pub(super) fn decay(x: f32) -> f32 {
    let root = 1.0 - x * (1.0 / 8.0 - x * (1.0 / 128.0 - x * (1.0 / 3072.0)));
    let square = root * root;
    let fourth = square * square;
    fourth * fourth
}

/// The whole number nearest to a small `value`, and its low bits. Unlike a cast, this vectorises.
#[inline(always)]
pub(super) fn nearest_whole(value: f32) -> (f32, u32) {
    /// Adding this leaves no bits for a fraction.
    const SHIFT: f32 = (3 << 22) as f32;
    let shifted = value + SHIFT;
    (shifted - SHIFT, shifted.to_bits() & 0xff)
}
