//! Tape and squares in a picture, and the patches of light and shade that they lie in.

use geometry::Point;
use model::Square;

use super::render::{Light, NEAR_M, Shot, paint};
use crate::scene::{Marking, Scene};

const WHITE: f32 = 0.9;
const BLACK: f32 = 0.1;
/// Patches of shade are this many times the size of the scene's grain: from a quarter of a metre to three.
const SHADOW_SIZE: f32 = 6.0;

/// The share of the light that reaches each spot of the floor.
pub(super) fn floor_light(scene: &Scene, light: Light) -> impl Fn(Point) -> f32 {
    let (grain, offset) = (scene.grain.level(0.0), light.pattern as f32);
    move |at| {
        let cloud = || grain.at(at.x as f32 / SHADOW_SIZE + offset, at.y as f32 / SHADOW_SIZE);
        if scene.shadows == 0.0 { 1.0 } else { (1.0 + scene.shadows * cloud()).max(0.3) }
    }
}

/// A marking that may be in a picture.
pub(super) struct InView<'a> {
    marking: &'a Marking,
    /// The camera's position in its frame, and the rotation that takes directions into that.
    origin: Point,
    unturn: Point,
}

pub(super) fn in_view<'a>(scene: &'a Scene, shot: &Shot) -> Vec<InView<'a>> {
    let camera_from_world = shot.world_from_camera.inverse();
    let is_ahead = |marking: &&Marking| {
        marking
            .outline
            .sides()
            .iter()
            .any(|side| (camera_from_world * marking.pose * side.from).x > NEAR_M)
    };
    let seen = |marking: &'a Marking| {
        let marking_from_world = marking.pose.inverse();
        InView {
            marking,
            origin: marking_from_world * shot.world_from_camera.position(),
            unturn: marking_from_world.direction(),
        }
    };
    scene.markings.iter().filter(is_ahead).map(seen).collect()
}

/// Paints over the floor of one column.
pub(super) fn paint_marking(
    column: &mut [f32],
    &InView { marking, origin, unturn }: &InView,
    shot: &Shot,
    ray: Point,
    lit: &impl Fn(Point) -> f32,
) {
    let (eye, direction) = (shot.world_from_camera.position(), unturn.rotate(ray));
    let mut lay = |(near_m, far_m): (f64, f64), shade: f32| {
        let [top, bottom] = [far_m, near_m].map(|depth_m| shot.row(0.0, depth_m.max(NEAR_M)));
        paint(column, top..bottom, |row| {
            shade * lit(eye + ray * shot.floor_depth_m(row).min(far_m))
        });
    };
    let Some(depths_m) = marking.outline.crossed_by(origin, direction) else { return };
    lay(depths_m, WHITE);
    for dot in &marking.dots {
        let nearest_m = (*dot - origin).dot(direction) / direction.length_squared();
        let inside = Square::DOT_M.powi(2) - dot.distance_squared(origin + direction * nearest_m);
        if inside > 0.0 {
            let half_m = (inside / direction.length_squared()).sqrt();
            lay((nearest_m - half_m, nearest_m + half_m), BLACK);
        }
    }
}
