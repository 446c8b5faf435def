//! Whether two maps from different days are of one place, once one lies on the other.
//!
//! Chairs say nothing, since they are all somewhere else each day. Larger furniture and doors do: most of them stay as
//! they were, which they do not in a wing that only looks alike. A long wall never moves.

use geometry::Point;

use super::bend::Bend;
use super::layout::{Kind, Layout, corner_at, is_open, things};
use super::walls::{AGREEMENT_M, Grip, SAMPLE_M};
use super::{Doubt, LEAST_GRIP_M, LEAST_SHARED_M};

/// Of all but chairs that both maps could see, this share must agree. Real maps of one floor by two programs reach 0.9.
const LEAST_AGREEMENT: f64 = 0.7;
/// Maps that share less than this of each only touch, as any two may at the end of a corridor. They need twice the metres.
const TOUCHING: f64 = 0.25;
/// At most this share of the walls that both could see may stand on the other's floor, or this many metres.
const MAX_CONTRADICTION: f64 = 0.01;
const MAX_CONTRADICTION_M: f64 = 2.0;
/// The same if only one map has such walls. A wall that has been moved shows in both, and a row of desks in one.
const MAX_ADDED: f64 = 0.02;
/// Shorter clashes are taken for doors, unless both maps have them, to this share: they are then glimpses of moved walls.
const MAX_DOORS: f64 = 0.08;
/// If this many metres of furniture differ, this share of them must agree. A desk that has been moved differs on both
/// maps, and desks in a look-alike wing often agree by standing in the same corner.
const TELLING_M: f64 = 1.0;
const LEAST_FURNITURE: f64 = 0.265;
/// More must agree if each map also has a doorway that the other lacks.
const LEAST_FURNITURE_WITH_OTHER_DOORS: f64 = 0.33;
/// Two maps that each have this share of the other are of one area, and far less likely to be of two wings. It then
/// takes more furniture to say that they are.
const ONE_AREA: f64 = 0.9;
const TELLING_IN_ONE_AREA_M: f64 = 15.0;

/// A clash that is no larger than this may be of a chair that touches something else.
const ADJOINING_CHAIR_M: f64 = 0.75;
/// A shorter clash may be of a desk or a door that is in line with a wall.
const CLASHING_WALL_M: f64 = 3.0;
/// The cosine between two corners that point alike.
const ALIKE: f64 = 0.8;
/// If each map has this many doorways where the other has a wall, this share of all doorways must agree.
const TELLING_DOORWAYS: f64 = 2.0;
const LEAST_DOORWAYS: f64 = 0.35;

/// The metres of one map's samples that the other has too, and that stand on the other's floor.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    same_walls_m: f64,
    same_furniture_m: f64,
    other_walls_m: f64,
    other_furniture_m: f64,
    /// Pieces of wall that are short enough to be doors.
    other_doors_m: f64,
    /// How many of its doorways are open on the other map, and how many are wall there.
    same_doorways: f64,
    other_doorways: f64,
    /// With what the other map has not seen.
    all_m: f64,
    grip: Grip,
}

impl Tally {
    fn of(own: &Layout, other: &Layout, carried: impl Fn(Point) -> Point) -> Self {
        let (mut tally, mut clashes) = (Self::default(), Vec::new());
        let wall_at = |at| other.walls.near(at, AGREEMENT_M.max(1.5 * own.walls.grid.resolution_m));
        for (echo, kind) in
            own.walls.samples.iter().zip(&own.kinds).filter(|(_, kind)| **kind != Kind::Chair)
        {
            let at = carried(echo.at);
            tally.all_m += SAMPLE_M;
            match (wall_at(at), kind) {
                (Some(patch), _) => {
                    tally.grip.add(patch);
                    let is_alike = || {
                        let own_way = corner_at(own.walls.grid, echo.at)
                            .map(|way| carried(echo.at + way) - at);
                        own_way
                            .zip(corner_at(other.walls.grid, patch.at))
                            .is_some_and(|(a, b)| a.dot(b) > ALIKE)
                    };
                    *(if *kind == Kind::Furniture && is_alike() {
                        &mut tally.same_furniture_m
                    } else {
                        &mut tally.same_walls_m
                    }) += SAMPLE_M;
                }
                (None, _) if !is_open(other.walls.grid, at) => {}
                (None, _) => clashes.push((at, *kind)),
            }
        }
        tally.take_clashes(&clashes);
        for at in own.doorways.iter().map(|at| carried(*at)) {
            match wall_at(at) {
                Some(_) => tally.other_doorways += 1.0,
                None => tally.same_doorways += f64::from(is_open(other.walls.grid, at)),
            }
        }
        tally
    }

    /// A door that is shut is in line with its wall, and a chair may touch a desk. So it is the size of each clash that counts.
    fn take_clashes(&mut self, clashes: &[(Point, Kind)]) {
        let points = Vec::from_iter(clashes.iter().map(|(at, _)| *at));
        for (indices, _) in things(&points).filter(|(_, size_m)| *size_m > ADJOINING_CHAIR_M) {
            let of_kind = |wanted| {
                Vec::from_iter(
                    indices
                        .iter()
                        .filter(|index| clashes[**index].1 == wanted)
                        .map(|index| points[*index]),
                )
            };
            let walls: usize = things(&of_kind(Kind::Wall))
                .filter(|(_, size_m)| *size_m >= CLASHING_WALL_M)
                .map(|(wall, _)| wall.len())
                .sum();
            let corners = of_kind(Kind::Furniture).len();
            self.other_walls_m += SAMPLE_M * walls as f64;
            self.other_furniture_m += SAMPLE_M * corners as f64;
            self.other_doors_m += SAMPLE_M * (indices.len() - walls - corners) as f64;
        }
    }

    fn changed_m(&self) -> f64 {
        self.other_furniture_m + self.other_doors_m
    }

    fn same_m(&self) -> f64 {
        self.same_walls_m + self.same_furniture_m
    }

    fn agreement(&self) -> f64 {
        self.same_m() / (self.same_m() + self.other_walls_m + self.changed_m()).max(SAMPLE_M)
    }
}

/// Two maps, one laid on the other.
#[derive(Debug, Clone, Copy)]
pub(super) struct Comparison([Tally; 2]);

impl Comparison {
    pub(super) fn of(fixed: &Layout, moving: &Layout, bend: &Bend) -> Self {
        Self([
            Tally::of(moving, fixed, |at| bend.forward(at)),
            Tally::of(fixed, moving, |at| bend.back(at)),
        ])
    }

    fn sum(&self, part: fn(&Tally) -> f64) -> f64 {
        self.0.iter().map(part).sum()
    }

    pub(super) fn shared_m(&self) -> f64 {
        self.0[0].same_m().min(self.0[1].same_m())
    }

    pub(super) fn agreement(&self) -> f64 {
        self.0[0].agreement().min(self.0[1].agreement())
    }

    /// Higher for the pose that is likelier to be the true one, however little the maps share there.
    pub(super) fn promise(&self) -> f64 {
        self.shared_m() - self.sum(|it| 3.0 * it.other_walls_m + it.changed_m())
    }

    fn both(&self, holds: impl Fn(&Tally) -> bool) -> bool {
        self.0.iter().all(holds)
    }

    /// What keeps the pose from being believed.
    pub(super) fn doubt(&self, heeds_furniture: bool) -> Option<Doubt> {
        let (shared_m, agreement) = (self.shared_m(), self.agreement());
        let only_touch = self.both(|it| it.same_m() < TOUCHING * it.all_m);
        let needed_m = if only_touch { 2.0 * LEAST_SHARED_M } else { LEAST_SHARED_M };
        if shared_m < needed_m {
            Some(Doubt::TooLittleShared { shared_m, needed_m })
        } else if let Some(walls_m) = self.contradicting_walls_m() {
            Some(Doubt::OtherWalls { walls_m })
        } else if self.both(|it| it.grip.metres() < LEAST_GRIP_M) {
            Some(Doubt::OnlyParallelWalls)
        } else if agreement < LEAST_AGREEMENT {
            Some(Doubt::Unlike { agreement })
        } else if heeds_furniture {
            self.other_furniture().or_else(|| self.other_doorways())
        } else {
            None
        }
    }

    /// The metres of wall that stand on the other map's floor, if they are too many.
    fn contradicting_walls_m(&self) -> Option<f64> {
        let walls_m = self.sum(|it| it.other_walls_m);
        let doors_m = self.sum(|it| it.other_doors_m);
        if self.both(|it| it.other_doors_m > 2.0 * CLASHING_WALL_M)
            && doors_m > MAX_DOORS * self.sum(Tally::same_m)
        {
            return Some(walls_m + doors_m);
        }
        let allowed =
            if self.both(|it| it.other_walls_m > 0.0) { MAX_CONTRADICTION } else { MAX_ADDED };
        (walls_m > MAX_CONTRADICTION_M.max(allowed * self.sum(Tally::same_m))).then_some(walls_m)
    }

    fn other_furniture(&self) -> Option<Doubt> {
        let (same_m, other_m) =
            (self.sum(|it| it.same_furniture_m), self.sum(|it| it.other_furniture_m));
        let agreement = same_m / (same_m + other_m);
        let is_one_area = self.both(|it| it.same_m() + it.changed_m() >= ONE_AREA * it.all_m);
        let telling_m = if is_one_area { TELLING_IN_ONE_AREA_M } else { TELLING_M };
        let least = if self.both(|it| it.other_doorways > 0.0) {
            LEAST_FURNITURE_WITH_OTHER_DOORS
        } else {
            LEAST_FURNITURE
        };
        (other_m >= telling_m && agreement < least).then_some(Doubt::OtherFurniture { agreement })
    }

    /// Doors that were all shut on one day and open on another differ in one direction only.
    fn other_doorways(&self) -> Option<Doubt> {
        let agreement =
            self.sum(|it| it.same_doorways) / self.sum(|it| it.same_doorways + it.other_doorways);
        (self.both(|it| it.other_doorways >= TELLING_DOORWAYS) && agreement < LEAST_DOORWAYS)
            .then_some(Doubt::OtherDoorways)
    }
}
