//! The robots of a scenario, as one seed makes them.

use std::f64::consts::TAU;

use geometry::{Point, Pose};
use model::PlaceKind;
use rand::{RngExt, SeedableRng};
use sim::{CompanionEntrant, Entrant, Operator, RobotSpec, World, WorldPlace, WorldRoute};

use crate::file::ScenarioRobot;
use crate::{Random, Scenario, ScenarioError};

/// Who takes part in a run.
#[derive(Debug)]
pub struct Cast {
    /// The robot that is driven to teach, at the start of the first route, if there is one.
    pub teacher: Option<Entrant>,
    /// The robots that follow.
    pub robots: Vec<Entrant>,
    /// Those who keep off the routes.
    pub companions: Vec<CompanionEntrant>,
}

impl Cast {
    /// The seed chooses the direction of each robot's faults, and of its error at the start.
    pub fn new(scenario: &Scenario, world: &World, seed: u64) -> Result<Self, ScenarioError> {
        scenario.check()?;
        let mut random = Random::seed_from_u64(seed);
        let routes = scenario.routes_to_teach(world)?;
        let teacher = |first: &WorldRoute| -> Result<Entrant, ScenarioError> {
            Ok(Entrant {
                name: "teacher".parse()?,
                spec: scenario.teacher.with_fault_signs(|| random.random()),
                place: first.from.clone(),
                floor: world.place(&first.from)?.floor.clone(),
                pose: Operator::new(world, first)?.start(),
            })
        };
        let teacher = routes.first().map(teacher).transpose()?;
        if teacher.is_none()
            && !scenario.robots.is_empty()
            && scenario.map.is_none()
            && scenario.imported.is_none()
            && scenario.photos.is_empty()
            && world.tapes.is_empty()
        {
            return Err(ScenarioError::Invalid(
                "a scenario needs a route to teach, a map, a photo or tape",
            ));
        }
        let mut free = crate::imported::starting_places(world).into_iter().filter(|place| {
            scenario.robots.iter().all(|robot| robot.place.as_ref() != Some(&place.name))
        });
        let robots = scenario.robots.iter().map(|robot| {
            let place = match &robot.place {
                Some(name) => world.place(name)?,
                None => free
                    .next()
                    .ok_or(ScenarioError::Invalid("the world has too few places for its robots"))?,
            };
            Ok::<_, ScenarioError>(entrant(robot, place, &mut random))
        });
        let companions =
            scenario.companions.iter().map(|it| it.entrant(world)).collect::<Result<_, _>>()?;
        Ok(Self { teacher, robots: robots.collect::<Result<_, _>>()?, companions })
    }

    /// An ordinary robot in each of a world's parking places: `robot-1`, `robot-2` and so on.
    pub fn parked(world: &World) -> Result<Vec<Entrant>, ScenarioError> {
        let bays = world.places.iter().filter(|place| place.kind == PlaceKind::Parking);
        (1..)
            .zip(bays)
            .map(|(number, bay)| {
                let name = format!("robot-{number}").parse()?;
                Ok(Entrant {
                    name,
                    spec: RobotSpec::default(),
                    place: bay.name.clone(),
                    floor: bay.floor.clone(),
                    pose: bay.pose(),
                })
            })
            .collect()
    }
}

fn entrant(robot: &ScenarioRobot, place: &WorldPlace, random: &mut Random) -> Entrant {
    let offset = Point::from_angle(random.random_range(0.0..TAU)) * robot.start_error_m;
    let turn = robot.start_error_deg.to_radians() * if random.random() { 1.0 } else { -1.0 };
    Entrant {
        name: robot.name.clone(),
        spec: robot.build.with_fault_signs(|| random.random()),
        place: place.name.clone(),
        floor: place.floor.clone(),
        pose: place.pose() * Pose::new(offset.x, offset.y, turn),
    }
}
