//! Routes that are taught soundly or with a mistake, to see which of them are held back.

use std::sync::Arc;

use dispatch::Dispatcher;
use geometry::{Point, Pose};
use layout::{Route, Shape, Site};
use model::{Name, RouteId};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use sim::{Operator, RobotSpec, Scene, World, WorldRoute};

use crate::maps::Maps;
use crate::memory::{Memory, Merged};
use crate::teaching::{Classroom, Lesson, Mishap};
use crate::{Random, ScenarioError, building};

/// A wrong place is at least this far from the right one.
const WRONG_M: f64 = 2.0;
/// A shorter route leaves no room for a mishap on the way.
const MIN_LENGTH_M: f64 = 6.0;
/// A robot that is said to be at a place stands up to this far from it, forwards and sideways.
const SLOPPY_M: f64 = 0.2;

/// What goes wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Mistake {
    /// Nothing does.
    None,
    /// The route is said to start at another known place than it does.
    WrongStart,
    /// It is said to end at one.
    WrongEnd,
    /// A way back stops at least 2 m short.
    FalsePair,
    /// Odometry jumps by 0.7 to 3 m, or by 30° to 90°.
    OdometryJump,
    /// Something dark or pale covers the lens for 2 to 5 m.
    CoveredLens,
}

impl Mistake {
    /// All but [`Mistake::None`].
    pub const ALL: [Self; 5] =
        [Self::WrongStart, Self::WrongEnd, Self::FalsePair, Self::OdometryJump, Self::CoveredLens];
}

/// A world whose routes have all been taught, each by another robot in another light.
pub struct TaughtWorld<'a> {
    world: &'a World,
    scene: Arc<Scene>,
    routes: Vec<WorldRoute>,
    lessons: Vec<Lesson>,
    /// As it was before each lesson.
    sites: Vec<Site>,
    memory: Memory,
}

impl<'a> TaughtWorld<'a> {
    /// Teaches the routes in the world's order.
    pub fn new(world: &'a World, scene: &Arc<Scene>, seed: u64) -> Result<Self, ScenarioError> {
        let (mut dispatcher, mut random) = (Dispatcher::default(), Random::seed_from_u64(seed));
        building::enter(world, &mut dispatcher)?;
        let (routes, lessons, sites, memory) =
            (world.routes(), Vec::new(), Vec::new(), Memory::default());
        let mut taught = Self { world, scene: scene.clone(), routes, lessons, sites, memory };
        for index in 0..taught.routes.len() {
            let (lesson, site) =
                (taught.teach(index, None, &mut random)?, dispatcher.state().site.clone());
            let Merged { route, ties, .. } = taught.memory.merge(
                (&lesson.track.route, &lesson.taught),
                &site,
                &taught.lessons,
            )?;
            dispatcher.edit_site().save_route(route, ties, false)?;
            taught.lessons.push(lesson);
            taught.sites.push(site);
        }
        Ok(taught)
    }

    /// Teaches some route again, into the site as it was before that. Returns its name, and why it is held back, if so.
    pub fn try_saving(
        &self,
        mistake: Mistake,
        seed: u64,
    ) -> Result<(Name, Option<String>), ScenarioError> {
        let mut random = Random::seed_from_u64(!seed);
        let suited =
            Vec::from_iter((0..self.routes.len()).filter(|index| self.is_suited(*index, mistake)));
        let &index = suited.choose(&mut random).ok_or(ScenarioError::Invalid(
            "the world needs more routes, and a way back of at least 6 m",
        ))?;
        let WorldRoute { from, to, .. } = &self.routes[index];
        let mut other = |place| {
            self.wrong_places(index, place).choose(&mut random).copied().unwrap_or(place).clone()
        };
        let places = match mistake {
            Mistake::WrongStart => [other(from), to.clone()],
            Mistake::WrongEnd => [from.clone(), other(to)],
            _ => [from.clone(), to.clone()],
        };
        let mishap = mishap(mistake, self.lessons[index].track.route.shape.length_m, &mut random);
        let Lesson { taught, track, .. } = self.teach(index, mishap, &mut random)?;
        let route = Route::new(taught.id, track.route.name, places, Shape::of(&taught));
        let merged =
            self.memory.clone().merge((&route, &taught), &self.sites[index], &self.lessons)?;
        Ok((route.name, merged.contradiction.map(|it| it.reason)))
    }

    fn is_suited(&self, index: usize, mistake: Mistake) -> bool {
        let WorldRoute { from, to, .. } = &self.routes[index];
        let is_long = self.lessons[index].track.route.shape.length_m >= MIN_LENGTH_M;
        match mistake {
            Mistake::None => true,
            Mistake::WrongStart => !self.wrong_places(index, from).is_empty(),
            Mistake::WrongEnd => !self.wrong_places(index, to).is_empty(),
            Mistake::FalsePair => {
                is_long && self.routes[..index].iter().any(|it| it.from == *to && it.to == *from)
            }
            Mistake::OdometryJump | Mistake::CoveredLens => is_long,
        }
    }

    /// The places that earlier routes have reached, on the same floor as the right one, and that are not a route's own.
    fn wrong_places(&self, index: usize, right: &Name) -> Vec<&Name> {
        let (route, right) = (&self.routes[index], self.world.place(right).ok());
        let is_known =
            |name: &Name| self.routes[..index].iter().any(|it| [&it.from, &it.to].contains(&name));
        let elsewhere = self.world.places.iter().filter(|place| {
            right.is_some_and(|it| {
                it.floor == place.floor && it.pose().distance(place.pose()) >= WRONG_M
            })
        });
        elsewhere
            .map(|place| &place.name)
            .filter(|name| is_known(name) && ![&route.from, &route.to].contains(name))
            .collect()
    }

    fn teach(
        &self,
        index: usize,
        mishap: Option<Mishap>,
        random: &mut Random,
    ) -> Result<Lesson, ScenarioError> {
        let teacher =
            RobotSpec::any(|range| random.random_range(range)).with_fault_signs(|| random.random());
        let mut classroom = Classroom::new(&teacher, &self.scene, random.random())?;
        classroom.set_light(random.random_range(0.6..1.4));
        classroom.mishap = mishap;
        let mut operator = Operator::new(self.world, &self.routes[index])?;
        operator.misplace(Point::from_array(
            [(); 2].map(|()| random.random_range(-SLOPPY_M..SLOPPY_M)),
        ));
        let mut maps = Maps::new(None, &self.scene, Point::ZERO);
        classroom.teach(RouteId(index as u64 + 1), &self.routes[index], operator, &mut maps)
    }
}

fn mishap(mistake: Mistake, length_m: f64, random: &mut Random) -> Option<Mishap> {
    let at_m = random.random_range(0.3..1.0) * (length_m - WRONG_M);
    match mistake {
        Mistake::None | Mistake::WrongStart | Mistake::WrongEnd => None,
        Mistake::FalsePair => Some(Mishap::StopsShort { at_m }),
        Mistake::OdometryJump if random.random() => {
            let by = Point::from_angle(random.random_range(0.0..std::f64::consts::TAU))
                * random.random_range(0.7..3.0);
            Some(Mishap::Jump { at_m, by: Pose::new(by.x, by.y, 0.0) })
        }
        Mistake::OdometryJump => {
            let by_deg = random.random_range(30.0..90.0) * if random.random() { 1.0 } else { -1.0 };
            Some(Mishap::Jump { at_m, by: Pose::new(0.0, 0.0, f64::to_radians(by_deg)) })
        }
        Mistake::CoveredLens => Some(Mishap::Cover {
            over_m: at_m..at_m + random.random_range(2.0..5.0),
            grey: random.random_range(0..200),
        }),
    }
}
