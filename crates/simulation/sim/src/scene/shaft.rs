//! A lift's car, and the way into it.

use geometry::Segment;
use model::Name;

use super::decor::{TRIM, wall_face};
use super::{CEILING_M, DOOR_HEIGHT_M, Face, Finish};
use crate::WorldLift;

const CAR_WALL: Finish = Finish::paint(0.62);
/// A wall that runs this close before a car's doors is the front of its shaft.
const FRONT_M: f64 = 0.15;
/// A wall that reaches less far than this across the doors has an opening already.
const OVERLAP_M: f64 = 0.05;

/// Adds the bare car at a floor, and opens any wall before its doors. The rest of that wall looks as it did, so that a lift
/// can be added to a world whose routes have been taught.
pub(super) fn build(faces: &mut Vec<Face>, lift: &WorldLift, floor: &Name) {
    let Some(doorway) = lift.doorway(floor) else { return };
    *faces =
        faces.drain(..).flat_map(|face| opened(&face, doorway).unwrap_or(vec![face])).collect();
    faces.extend(lift.walls(floor).into_iter().map(|wall| wall_face(wall, CAR_WALL)));
    faces.push(Face::new(doorway, DOOR_HEIGHT_M..CEILING_M, CAR_WALL));
}

/// What is left of a wall that runs before a doorway, with a lintel and jambs.
fn opened(face: &Face, doorway: Segment) -> Option<Vec<Face>> {
    let [a, b] = [doorway.from, doorway.to].map(|post| face.segment.nearest_share(post));
    let (from, to) = (a.min(b), a.max(b));
    let gap = face.part(from, to);
    let ends = [gap.segment.from, gap.segment.to];
    let is_before = ends.iter().all(|end| doorway.distance(*end) < FRONT_M);
    (face.hides_all() && is_before && gap.segment.length() > OVERLAP_M).then(|| {
        let jambs = ends
            .map(|end| Face::new(Segment::new(end, doorway.nearest(end)), 0.0..CEILING_M, TRIM));
        let lintel = Face { height_m: DOOR_HEIGHT_M..CEILING_M, ..gap };
        let parts = [face.part(0.0, from), face.part(to, 1.0), lintel].into_iter().chain(jambs);
        parts.filter(|part| part.segment.length() > 1e-3).collect()
    })
}
