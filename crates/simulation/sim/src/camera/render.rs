//! Casts one ray for each column of the picture. Every surface is upright or level, so a column is a
//! few runs of pixels, and the ends of each run are blended by how much of their pixel they cover.

use std::ops::Range;

use geometry::{Point, Pose};
use model::Marker;

use super::markings::{floor_light, in_view, paint_marking};
use crate::scene::{CEILING_M, Face, Finish, Scene};

/// Rays for each pixel across.
pub(super) const RAYS_PER_PIXEL: usize = 2;
const FLOOR_SHADE: f32 = 0.42;
const CEILING_SHADE: f32 = 0.8;
const LAMP_SHADE: f32 = 1.5;
/// Nothing nearer to the lens is seen.
pub(super) const NEAR_M: f64 = 0.02;
/// A lamp that is further away covers a twentieth of a pixel.
const FAR_M: f64 = 60.0;

/// A level pinhole camera at one moment.
pub(crate) struct Shot {
    pub(crate) world_from_camera: Pose,
    pub(crate) height_m: f64,
    pub(crate) focal_px: f64,
    pub(crate) width_px: usize,
    pub(crate) height_px: usize,
    /// From the top of the picture, which it may lie beyond.
    pub(crate) horizon_px: f64,
}

/// How a scene is lit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Light {
    /// 1 is the usual brightness.
    pub(crate) level: f32,
    /// Chooses which walls are in brighter and dimmer light.
    pub(crate) pattern: f64,
}

impl Light {
    /// The share of the level that reaches a spot: up to 15% more or less, over a few metres.
    fn reaching(self, at: Point) -> f32 {
        let wave = |direction: Point| ((direction.dot(at) + self.pattern) as f32).sin();
        1.0 + 0.075 * (wave(Point::new(0.9, 0.4)) + wave(Point::new(-0.3, 1.3)))
    }
}

/// Where a column's ray meets a face.
#[derive(Clone, Copy)]
struct Hit<'a> {
    face: &'a Face,
    depth_m: f64,
    share: f64,
}

/// What each ray meets, column after column.
pub(crate) struct Rays {
    /// The brightness at a light level of 1.
    pub(super) radiance: Vec<f32>,
    /// Empty if no marker is in sight.
    pub(super) colours: Vec<Option<Marker>>,
}

pub(crate) fn render(scene: &Scene, movers: &[Face], shot: &Shot, light: Light) -> Rays {
    let columns = shot.width_px * RAYS_PER_PIXEL;
    let rays: Vec<Point> = (0..columns).map(|column| shot.ray(column)).collect();
    let hits = find_hits(scene.faces.iter().chain(movers), shot, &rays);
    let eye = shot.world_from_camera.position();
    let camera_from_world = shot.world_from_camera.inverse();
    let may_show = |at: Point| {
        at.x < FAR_M && (at.y.abs() - 1.0) * shot.focal_px < at.x * shot.width_px as f64 / 2.0
    };
    let lamps: Vec<_> =
        scene.lamps.iter().filter(|lamp| may_show(camera_from_world * lamp.centre())).collect();
    let mut radiance = vec![CEILING_SHADE; columns * shot.height_px];
    let (lit, markings) = (floor_light(scene, light), in_view(scene, shot));
    paint_floor(&mut radiance, scene, shot, &hits, &lit);
    let colours = find_colours(shot, &hits);
    for ((column, &ray), hits) in radiance.chunks_exact_mut(shot.height_px).zip(&rays).zip(hits) {
        for (near_m, far_m) in lamps.iter().filter_map(|lamp| lamp.crossed_by(eye, ray)) {
            let [top, bottom] =
                [near_m, far_m].map(|depth_m| shot.row(CEILING_M, depth_m.max(NEAR_M)));
            paint(column, top..bottom, |_| LAMP_SHADE);
        }
        for marking in &markings {
            paint_marking(column, marking, shot, ray, &lit);
        }
        for hit in hits {
            paint_face(column, scene, shot, hit, ray, light.reaching(eye + ray * hit.depth_m));
        }
    }
    Rays { radiance, colours }
}

fn find_colours(shot: &Shot, hits: &[Vec<Hit>]) -> Vec<Option<Marker>> {
    let is_any = hits.iter().flatten().any(|hit| hit.face.colour.is_some());
    let mut colours = vec![None; if is_any { hits.len() * shot.height_px } else { 0 }];
    for (column, hits) in colours.chunks_exact_mut(shot.height_px).zip(hits) {
        for Hit { face, depth_m, .. } in hits {
            let row =
                |height_m| (shot.row(height_m, *depth_m).round() as usize).min(shot.height_px);
            column[row(face.height_m.end)..row(face.height_m.start)].fill(face.colour);
        }
    }
    colours
}

/// The floor's texture is smooth at the size of a pixel, so one sample serves all of a pixel's rays.
fn paint_floor(
    radiance: &mut [f32],
    scene: &Scene,
    shot: &Shot,
    hits: &[Vec<Hit>],
    lit: &impl Fn(Point) -> f32,
) {
    let wall_foot = |hits: &Vec<Hit>| {
        hits.first().map_or(0.0, |far| shot.row(far.face.height_m.start, far.depth_m))
    };
    let pixels: Vec<(Point, usize)> = (hits.chunks_exact(RAYS_PER_PIXEL).enumerate())
        .map(|(x, hits)| {
            let middle =
                shot.ray(x * RAYS_PER_PIXEL).midpoint(shot.ray((x + 1) * RAYS_PER_PIXEL - 1));
            (middle, hits.iter().map(wall_foot).fold(f64::MAX, f64::min) as usize)
        })
        .collect();
    for row in shot.horizon_px.ceil() as usize..shot.height_px {
        let below_px = row as f64 + 0.5 - shot.horizon_px;
        let depth_m = shot.floor_depth_m(row);
        let level = scene.floor.level(depth_m / (below_px * shot.focal_px).sqrt());
        for (x, (ray, _)) in
            pixels.iter().enumerate().filter(|(_, (_, first_row))| row >= *first_row)
        {
            let at = shot.world_from_camera.position() + *ray * depth_m;
            let shade = FLOOR_SHADE * (1.0 + level.at(at.x as f32, at.y as f32)) * lit(at);
            for column in x * RAYS_PER_PIXEL..(x + 1) * RAYS_PER_PIXEL {
                radiance[column * shot.height_px + row] = shade;
            }
        }
    }
}

/// For each ray, the faces that it meets up to the first that hides all else, furthest first.
fn find_hits<'a>(
    faces: impl Iterator<Item = &'a Face>,
    shot: &Shot,
    rays: &[Point],
) -> Vec<Vec<Hit<'a>>> {
    let eye = shot.world_from_camera.position();
    let to_camera = Point::from_angle(-shot.world_from_camera.yaw);
    let mut walls: Vec<Option<Hit>> = vec![None; rays.len()];
    let mut hits: Vec<Vec<Hit>> = vec![Vec::new(); rays.len()];
    for face in faces {
        let hides_all = face.hides_all();
        let seen = [face.segment.from, face.segment.to].map(|end| to_camera.rotate(end - eye));
        for column in shot.columns_of(seen) {
            let Some((depth_m, share)) = face.segment.hit_by(eye, rays[column]) else { continue };
            if walls[column].is_none_or(|wall| depth_m < wall.depth_m) {
                let hit = Hit { face, depth_m, share };
                if hides_all { walls[column] = Some(hit) } else { hits[column].push(hit) }
            }
        }
    }
    for (hits, wall) in hits.iter_mut().zip(walls) {
        hits.retain(|hit| wall.is_none_or(|wall| hit.depth_m < wall.depth_m));
        hits.extend(wall);
        hits.sort_by(|a, b| b.depth_m.total_cmp(&a.depth_m));
    }
    hits
}

fn paint_face(column: &mut [f32], scene: &Scene, shot: &Shot, hit: Hit, ray: Point, lit: f32) {
    let Hit { face, depth_m, share } = hit;
    let along_m = face.start_m + share * face.segment.length();
    let pixel_m = depth_m / shot.focal_px;
    let facing = (face.segment.to - face.segment.from).normalize().perp_dot(ray).abs();
    let grain = scene.grain.level(pixel_m / facing.max(0.05));
    let mut paint_part = |height_m: &Range<f64>, finish: Finish| {
        let top = shot.row(height_m.end.min(face.height_m.end), depth_m);
        let bottom = shot.row(height_m.start.max(face.height_m.start), depth_m);
        let shade = finish.shade * lit;
        if finish.contrast == 0.0 {
            return paint(column, top..bottom, |_| shade);
        }
        let across_m = along_m as f32 + finish.grain_offset_m;
        let top_m =
            (shot.height_m + (shot.horizon_px - 0.5) * pixel_m) as f32 + finish.grain_offset_m;
        paint(column, top..bottom, |row| {
            shade
                * (1.0 + finish.contrast * grain.at(across_m, top_m - row as f32 * pixel_m as f32))
        });
    };
    paint_part(&face.height_m, face.finish);
    for patch in face.patches.iter().filter(|patch| patch.along_m.contains(&along_m)) {
        paint_part(&patch.height_m, patch.finish);
    }
}

pub(super) fn paint(column: &mut [f32], rows: Range<f64>, shade_at: impl Fn(usize) -> f32) {
    let (top, bottom) = (rows.start.max(0.0) as f32, rows.end.min(column.len() as f64) as f32);
    if top >= bottom {
        return;
    }
    let (first, last) = (top as usize, (bottom as usize).min(column.len() - 1));
    let mut blend = |row: usize| {
        let covered = bottom.min(row as f32 + 1.0) - top.max(row as f32);
        column[row] += covered * (shade_at(row) - column[row]);
    };
    blend(first);
    if last > first {
        blend(last);
        for (row, pixel) in (first + 1..).zip(&mut column[first + 1..last]) {
            *pixel = shade_at(row);
        }
    }
}

impl Shot {
    /// How far ahead the floor is that a row shows.
    pub(super) fn floor_depth_m(&self, row: usize) -> f64 {
        self.height_m * self.focal_px / (row as f64 + 0.5 - self.horizon_px).max(0.1)
    }

    pub(super) fn row(&self, height_m: f64, depth_m: f64) -> f64 {
        self.horizon_px - (height_m - self.height_m) * self.focal_px / depth_m
    }

    /// A column's direction in the world, scaled to advance one metre in depth.
    fn ray(&self, column: usize) -> Point {
        let x_px = (column as f64 + 0.5) / RAYS_PER_PIXEL as f64;
        let left = (self.width_px as f64 / 2.0 - x_px) / self.focal_px;
        self.world_from_camera.direction().rotate(Point::new(1.0, left))
    }

    /// The columns in which a segment may appear, given its ends in the camera's frame.
    fn columns_of(&self, [a, b]: [Point; 2]) -> Range<usize> {
        if a.x.max(b.x) <= NEAR_M {
            return 0..0;
        }
        let column = |end: Point, other: Point| {
            let behind = if end.x < NEAR_M { (NEAR_M - end.x) / (other.x - end.x) } else { 0.0 };
            let seen = end.lerp(other, behind);
            (self.width_px as f64 / 2.0 - self.focal_px * seen.y / seen.x) * RAYS_PER_PIXEL as f64
        };
        let (first, last) = (column(a, b), column(b, a));
        let end = (first.max(last) + 1.0) as usize;
        first.min(last) as usize..end.min(self.width_px * RAYS_PER_PIXEL)
    }
}
