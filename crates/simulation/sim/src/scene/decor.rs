//! What walls, doors, furniture and people look like.

use std::f64::consts::TAU;
use std::ops::Range;

use geometry::{Grid, Point, Segment};
use model::Marker;
use rand::RngExt;

use super::CEILING_M;
use super::face::{Face, Finish, Patch};
use super::outline::{Rectangle, walls_of};
use crate::Random;
use crate::world::{Doorway, Room, Walls, World, WorldError};

const HALF_WALL_M: f64 = 0.06;
pub(crate) const DOOR_HEIGHT_M: f64 = 2.05;
const DOOR_WIDTH_M: f64 = 0.9;
/// Anything in a floor plan with a shorter way round it than this is a speck.
const SPECK_M: f64 = 1.2;
const TRIM_M: f64 = 0.07;
pub(super) const HANGING_WIDTH_M: Range<f64> = 0.4..1.3;
pub(super) const TRIM: Finish = Finish::paint(0.3);
const PLAIN_WALL: Finish = Finish::paint(0.72);

/// Every wall, lintel and piece of furniture of a world.
pub(super) fn furnish(world: &World, random: &mut Random) -> Result<Vec<Face>, WorldError> {
    let passages = world.doorways.iter().map(|doorway| passage(world, doorway));
    let passages: Vec<Rectangle> = passages.collect::<Result<_, _>>()?;
    let spaces = [world.rooms.iter().map(interior).collect(), passages.clone()].concat();

    let mut faces = Vec::new();
    for (index, room) in world.rooms.iter().enumerate() {
        faces.extend(room_faces(room, walls_of(&spaces, index), random));
    }
    for door in &world.doors {
        wall_through(world, door.at, "door")?;
        let sign = picture(random);
        for (face, along_m) in faces_at(&mut faces, door.at) {
            add_door(face, along_m);
            face.add(along_m - 0.3..along_m + 0.3, 0.5..1.7, sign);
        }
    }
    for (index, doorway) in world.doorways.iter().enumerate() {
        let lintels = passages[index].sides().into_iter();
        let lintels = lintels.filter(|side| (side.length() - doorway.width_m).abs() < 1e-6);
        faces.extend(lintels.map(|side| Face::new(side, DOOR_HEIGHT_M..CEILING_M, PLAIN_WALL)));
        for (face, along_m) in faces_at(&mut faces, doorway.at) {
            add_trim(face, along_m, doorway.width_m);
        }
        let jambs = walls_of(&spaces, world.rooms.len() + index).into_iter();
        faces.extend(jambs.map(|jamb| Face::new(jamb, 0.0..CEILING_M, TRIM)));
    }
    for piece in &world.furniture {
        faces.extend(crate_faces(Rectangle::new(piece.from, piece.to), piece.height_m, random));
    }
    Ok(faces)
}

/// Walls around a floor plan's free floor. The specks that mapping leaves behind are passed over.
pub(super) fn plan_faces(plan: &Grid, random: &mut Random) -> Vec<Face> {
    let borders = plan
        .borders()
        .into_iter()
        .filter(|border| border.iter().map(|wall| wall.length()).sum::<f64>() > SPECK_M);
    borders.flatten().map(|wall| decorated_wall(wall, random)).collect()
}

/// A wall that belongs to no room.
pub(super) fn decorated_wall(wall: Segment, random: &mut Random) -> Face {
    let mut face = wall_face(wall, Finish::paint(random.random_range(0.55..0.8)));
    decorate(&mut face, random);
    face
}

/// The sides of a box with drawers or panels.
pub(crate) fn crate_faces(base: Rectangle, height_m: f64, random: &mut Random) -> [Face; 4] {
    let shade = random.random_range(0.2..0.6);
    base.sides().map(|side| {
        let mut face = Face::new(side, 0.0..height_m, Finish::paint(shade * lighting(side)));
        let panels = (side.length() / 0.5).ceil();
        for panel in 0..panels as u32 {
            let start_m = side.length() * f64::from(panel) / panels;
            let along_m = start_m + 0.04..start_m + side.length() / panels - 0.04;
            let finish = Finish { contrast: 0.2, ..picture(random) };
            face.add(along_m, 0.1 * height_m..0.9 * height_m, finish);
        }
        face
    })
}

/// The sides of something round, darker below than above, such as a person or a robot.
pub(crate) fn upright_faces(centre: Point, radius_m: f64, height_m: f64) -> [Face; 8] {
    let corner = |n: usize| centre + Point::from_angle(n as f64 * TAU / 8.0) * radius_m;
    std::array::from_fn(|n| {
        let side = Segment::new(corner(n), corner(n + 1));
        let cloth = |shade| Finish { shade, contrast: 0.3, grain_offset_m: n as f32 };
        let mut face = Face::new(side, 0.0..height_m, cloth(0.15 * lighting(side)));
        face.add(0.0..side.length(), height_m / 2.0..height_m, cloth(0.45 * lighting(side)));
        face
    })
}

/// A marker whose foot is at some height.
pub(crate) fn marker_faces(centre: Point, foot_m: f64, marker: Marker) -> [Face; 8] {
    upright_faces(centre, Marker::WIDTH_M / 2.0, foot_m).map(|Face { segment, .. }| Face {
        colour: Some(marker),
        ..Face::new(
            segment,
            foot_m..foot_m + Marker::HEIGHT_M,
            Finish::paint(0.45 * lighting(segment)),
        )
    })
}

fn interior(room: &Room) -> Rectangle {
    Rectangle::new(room.from, room.to).grown(-HALF_WALL_M)
}

/// The floor of a doorway, which reaches a little into the rooms on both sides.
fn passage(world: &World, doorway: &Doorway) -> Result<Rectangle, WorldError> {
    let wall = wall_through(world, doorway.at, "doorway")?;
    let along = (wall.to - wall.from).normalize().abs();
    let size = along * doorway.width_m + along.perp().abs() * (2.0 * HALF_WALL_M + 0.002);
    Ok(Rectangle::around(doorway.at, size))
}

fn wall_through(world: &World, at: Point, what: &'static str) -> Result<Segment, WorldError> {
    let mut sides = world.rooms.iter().flat_map(|room| Rectangle::new(room.from, room.to).sides());
    sides.find(|side| side.distance(at) < 1e-3).ok_or(WorldError::NotOnAWall { what, at })
}

/// The faces whose line passes by `at`, each with how far along that line it does.
fn faces_at(faces: &mut [Face], at: Point) -> impl Iterator<Item = (&mut Face, f64)> {
    faces.iter_mut().filter_map(move |face| {
        let along = (face.segment.to - face.segment.from).normalize();
        let offset = at - face.segment.from;
        (along.perp_dot(offset).abs() < 2.0 * HALF_WALL_M).then(|| (face, along.dot(offset)))
    })
}

fn room_faces(room: &Room, walls: Vec<Segment>, random: &mut Random) -> Vec<Face> {
    let finish = match room.walls {
        Walls::Plain => PLAIN_WALL,
        Walls::Decorated => Finish::paint(random.random_range(0.6..0.8)),
    };
    let mut faces: Vec<Face> = walls.into_iter().map(|wall| wall_face(wall, finish)).collect();
    if room.walls == Walls::Decorated {
        faces.iter_mut().for_each(|face| decorate(face, random));
    }
    if let Some(spacing_m) = room.doors_every_m {
        let sides = Rectangle::new(room.from, room.to).sides();
        let longest_m = sides[0].length().max(sides[1].length());
        for side in sides.into_iter().filter(|side| side.length() == longest_m) {
            for at in Rectangle::new(side.from, side.to).grid(spacing_m) {
                faces_at(&mut faces, at).for_each(|(face, along_m)| add_door(face, along_m));
            }
        }
    }
    faces
}

pub(super) fn wall_face(wall: Segment, finish: Finish) -> Face {
    let finish = Finish { shade: finish.shade * lighting(wall), ..finish };
    let mut face = Face::new(wall, 0.0..CEILING_M, finish);
    face.add(0.0..wall.length(), 0.0..0.08, TRIM);
    face
}

/// Walls that face different ways catch different light, which is what shows a plain corner.
fn lighting(wall: Segment) -> f32 {
    1.0 - 0.12 * (wall.to - wall.from).normalize_or_zero().y.abs() as f32
}

/// Hangs things at uneven intervals, with bare wall between them.
fn decorate(face: &mut Face, random: &mut Random) {
    let mut start_m = random.random_range(0.2..1.0);
    loop {
        let along_m = start_m..start_m + random.random_range(HANGING_WIDTH_M);
        if along_m.end > face.segment.length() - 0.15 {
            return;
        }
        start_m = along_m.end + random.random_range(0.3..1.6);
        face.hangings.push(face.patches.len());
        face.patches.extend(hanging(along_m, random));
    }
}

/// A frame and its picture, at some height.
pub(super) fn hanging(along_m: Range<f64>, random: &mut Random) -> [Patch; 2] {
    let bottom_m = random.random_range(0.2..1.2);
    let height_m = bottom_m..bottom_m + random.random_range(0.4..1.0);
    let inset = |range: &Range<f64>| range.start + 0.04..range.end - 0.04;
    let frame = Finish::paint(random.random_range(0.1..0.5));
    let inner =
        Patch { along_m: inset(&along_m), height_m: inset(&height_m), finish: picture(random) };
    [Patch { along_m, height_m, finish: frame }, inner]
}

fn picture(random: &mut Random) -> Finish {
    Finish {
        shade: random.random_range(0.25..0.7),
        contrast: random.random_range(0.2..1.0),
        grain_offset_m: random.random_range(0.0..100.0),
    }
}

fn add_trim(face: &mut Face, middle_m: f64, width_m: f64) {
    let half_m = width_m / 2.0 + TRIM_M;
    face.add(middle_m - half_m..middle_m + half_m, 0.0..DOOR_HEIGHT_M + TRIM_M, TRIM);
}

fn add_door(face: &mut Face, middle_m: f64) {
    let (left_m, right_m) = (middle_m - DOOR_WIDTH_M / 2.0, middle_m + DOOR_WIDTH_M / 2.0);
    add_trim(face, middle_m, DOOR_WIDTH_M);
    face.add(left_m..right_m, 0.0..DOOR_HEIGHT_M, Finish::paint(0.48));
    face.add(right_m - 0.18..right_m - 0.05, 1.0..1.04, Finish::paint(0.9));
}
