//! Finding things that lie near each other, without comparing every pair.

use geometry::Point;
use rustc_hash::FxHashMap;

/// Items sorted into squares of the floor, for each frame of a layout.
pub(crate) struct Squares {
    side_m: f64,
    items: FxHashMap<(usize, [i32; 2]), Vec<usize>>,
}

impl Squares {
    pub(crate) fn new(side_m: f64) -> Self {
        Self { side_m, items: FxHashMap::default() }
    }

    pub(crate) fn add(&mut self, frame: usize, at: Point, item: usize) {
        self.items.entry((frame, self.square(at))).or_default().push(item);
    }

    /// The items in the same square as a point.
    pub(crate) fn at(&self, frame: usize, at: Point) -> impl Iterator<Item = usize> {
        self.items.get(&(frame, self.square(at))).into_iter().flatten().copied()
    }

    /// Every item within one square's side of a point, and some that are further.
    pub(crate) fn around(&self, frame: usize, at: Point) -> impl Iterator<Item = usize> {
        let [x, y] = self.square(at);
        let squares = (-1..=1)
            .flat_map(move |i| (-1..=1).map(move |j| [x.wrapping_add(i), y.wrapping_add(j)]));
        squares.filter_map(move |square| self.items.get(&(frame, square))).flatten().copied()
    }

    fn square(&self, at: Point) -> [i32; 2] {
        (at / self.side_m).floor().as_ivec2().to_array()
    }
}
