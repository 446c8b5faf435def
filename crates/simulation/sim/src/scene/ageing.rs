//! A building whose furniture and wall decoration are replaced, a few pieces at a time.

use geometry::{Point, Segment};
use rand::{RngExt, SeedableRng};

use super::decor::{self, HANGING_WIDTH_M};
use super::{CEILING_M, Face, Rectangle, Scene};
use crate::world::Furniture;
use crate::{Random, World, WorldError};

/// A new piece stands or hangs up to this far from where the old one did.
const SHIFT_M: f64 = 0.4;
/// Furniture is not moved to closer than this to a route.
const CLEARANCE_M: f64 = 0.8;

/// The main floor of a world, as time changes it.
#[derive(Debug)]
pub struct Ageing {
    scene: Scene,
    legs: Vec<Segment>,
    pieces: Vec<Piece>,
    random: Random,
}

#[derive(Debug)]
struct Piece {
    kind: Kind,
    /// The index of its face, or of the first of four.
    face: usize,
    is_original: bool,
}

#[derive(Debug)]
enum Kind {
    /// With the index of its frame among the face's patches.
    Hanging(usize),
    /// As the world has it.
    Furniture(Furniture),
}

impl Ageing {
    /// A world's scene, with nothing changed yet.
    pub fn new(world: &World, scene: &Scene, seed: u64) -> Result<Self, WorldError> {
        let hangings = scene.faces.iter().enumerate().flat_map(|(face, Face { hangings, .. })| {
            hangings.iter().map(move |frame| (face, Kind::Hanging(*frame)))
        });
        let furniture = world.furniture.iter().filter_map(|piece| {
            let sides = Rectangle::new(piece.from, piece.to).sides();
            let is_it = |faces: &[Face; 4]| faces.iter().map(|it| it.segment).eq(sides);
            Some((scene.faces.array_windows().position(is_it)?, Kind::Furniture(piece.clone())))
        });
        let pieces =
            hangings.chain(furniture).map(|(face, kind)| Piece { kind, face, is_original: true });
        Ok(Self {
            pieces: pieces.collect(),
            scene: scene.clone(),
            legs: world.legs()?,
            random: Random::seed_from_u64(seed),
        })
    }

    /// Replaces each piece with some chance, by one that looks different and is a little elsewhere.
    pub fn change(&mut self, chance: f64) -> Scene {
        let random = &mut self.random;
        for piece in &mut self.pieces {
            if random.random::<f64>() >= chance {
                continue;
            }
            piece.is_original = false;
            let faces = &mut self.scene.faces[piece.face..];
            match &piece.kind {
                Kind::Hanging(frame) => rehang(&mut faces[0], *frame, random),
                Kind::Furniture(old) => {
                    faces[..4].clone_from_slice(&refurnish(old, &self.legs, random))
                }
            }
        }
        self.scene.clone()
    }

    /// The share of the pieces that have never been replaced.
    pub fn original_share(&self) -> f64 {
        self.pieces.iter().filter(|piece| piece.is_original).count() as f64
            / self.pieces.len().max(1) as f64
    }
}

fn rehang(face: &mut Face, frame: usize, random: &mut Random) {
    let start_m = face.patches[frame].along_m.start + random.random_range(-SHIFT_M..SHIFT_M);
    let width_m = random.random_range(HANGING_WIDTH_M);
    let start_m = start_m.min(face.start_m + face.segment.length() - width_m).max(0.0);
    face.patches[frame..frame + 2]
        .clone_from_slice(&decor::hanging(start_m..start_m + width_m, random));
}

fn refurnish(old: &Furniture, legs: &[Segment], random: &mut Random) -> [Face; 4] {
    let shift = Point::from_array([(); 2].map(|()| random.random_range(-SHIFT_M..SHIFT_M)));
    let moved = Rectangle::new(old.from + shift, old.to + shift);
    let is_near = |side: &Segment, leg: &Segment| {
        [side.from, side.to].iter().any(|end| leg.distance(*end) < CLEARANCE_M)
            || [leg.from, leg.to].iter().any(|end| side.distance(*end) < CLEARANCE_M)
    };
    let is_in_the_way = moved.sides().iter().any(|side| legs.iter().any(|leg| is_near(side, leg)));
    let base = if is_in_the_way { Rectangle::new(old.from, old.to) } else { moved };
    decor::crate_faces(base, (old.height_m * random.random_range(0.7..1.4)).min(CEILING_M), random)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sixty_days_of_four_per_cent_leave_little_as_it_was_and_every_route_clear() {
        let world: World = toml::from_str(crate::OFFICE).unwrap();
        let scene = Scene::new(&world).unwrap();
        let mut ageing = Ageing::new(&world, &scene, 1).unwrap();
        let furniture = ageing.pieces.iter().filter(|it| matches!(it.kind, Kind::Furniture(_)));
        assert_eq!(furniture.count(), world.furniture.len());

        let aged = (0..60).map(|_| ageing.change(0.04)).last().unwrap();

        assert!((0.02..0.2).contains(&ageing.original_share()), "{}", ageing.original_share());
        assert!(aged.outline().ne(scene.outline()));
        aged.check_places_and_routes(&world, None).unwrap();
    }
}
