//! The walls around a union of rectangles.

use geometry::{Point, Segment};

/// A rectangle whose sides follow the axes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rectangle {
    min: Point,
    max: Point,
}

impl Rectangle {
    pub(crate) fn new(corner: Point, opposite: Point) -> Self {
        Self { min: corner.min(opposite), max: corner.max(opposite) }
    }

    pub(crate) fn around(centre: Point, size: Point) -> Self {
        Self::new(centre - size / 2.0, centre + size / 2.0)
    }

    pub(crate) fn centre(self) -> Point {
        self.min.midpoint(self.max)
    }

    pub(crate) fn grown(self, margin_m: f64) -> Self {
        Self { min: self.min - margin_m, max: self.max + margin_m }
    }

    pub(crate) fn contains(self, point: Point) -> bool {
        point.cmpge(self.min).all() && point.cmple(self.max).all()
    }

    /// The four sides, counter-clockwise.
    pub(crate) fn sides(self) -> [Segment; 4] {
        let Self { min, max } = self;
        let corners = [min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)];
        std::array::from_fn(|side| Segment::new(corners[side], corners[(side + 1) % 4]))
    }

    /// Points `spacing_m` apart in both directions, centred in the rectangle.
    pub(crate) fn grid(self, spacing_m: f64) -> impl Iterator<Item = Point> {
        let counts = ((self.max - self.min) / spacing_m).round().max(Point::ONE);
        let first = self.centre() - (counts - 1.0) * spacing_m / 2.0;
        (0..counts.x as u32).flat_map(move |x| {
            (0..counts.y as u32).map(move |y| first + Point::new(x.into(), y.into()) * spacing_m)
        })
    }

    /// Where a line enters and leaves the rectangle, in multiples of `direction`.
    pub(crate) fn crossed_by(self, origin: Point, direction: Point) -> Option<(f64, f64)> {
        let (a, b) = ((self.min - origin) / direction, (self.max - origin) / direction);
        let (enters, leaves) = (a.min(b).max_element(), a.max(b).min_element());
        (enters < leaves).then_some((enters, leaves))
    }
}

/// The parts of one space's sides that no other space opens up.
pub(super) fn walls_of(spaces: &[Rectangle], index: usize) -> Vec<Segment> {
    let mut walls = spaces[index].sides().to_vec();
    for (other, space) in spaces.iter().enumerate().filter(|(other, _)| *other != index) {
        // Where two spaces have the same wall, the earlier one keeps it.
        let opening = space.grown(if other < index { 1e-6 } else { -1e-6 });
        walls = walls.into_iter().flat_map(|wall| outside(wall, opening)).collect();
    }
    walls
}

fn outside(wall: Segment, opening: Rectangle) -> Vec<Segment> {
    let Some((enters, leaves)) = opening.crossed_by(wall.from, wall.to - wall.from) else {
        return vec![wall];
    };
    // The slight overlap leaves no crack for a ray to slip through.
    let overlap = 1e-4 / wall.length();
    [(0.0, (enters + overlap).clamp(0.0, 1.0)), ((leaves - overlap).clamp(0.0, 1.0), 1.0)]
        .map(|(from, to)| Segment::new(wall.at(from), wall.at(to)))
        .into_iter()
        .filter(|piece| piece.length() > 1e-3)
        .collect()
}
