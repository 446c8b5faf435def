//! An operator drives a simulated robot along each route, through the pilot's own teaching.

use std::error::Error;
use std::sync::Arc;

use behaviours::{Course, Pilot};
use dispatch::Route;
use geometry::{Point, Pose};
use model::{Order, RouteId, TaughtRoute};
use sim::{Operator, RobotIndex, RobotSpec, Scene, Simulation, World, WorldRoute};

use crate::ScenarioError;

/// A taught route, and the truth about how it was driven.
pub(crate) struct Lesson {
    pub(crate) route: Route,
    pub(crate) course: Arc<Course>,
    pub(crate) track: Vec<Point>,
}

struct Classroom {
    simulation: Simulation,
    robot: RobotIndex,
    pilot: Pilot,
}

pub(crate) fn teach(
    routes: &[WorldRoute],
    teacher: &RobotSpec,
    world: &World,
    scene: &Arc<Scene>,
    seed: u64,
) -> Result<Vec<Lesson>, ScenarioError> {
    let mut simulation = Simulation::new(scene.clone(), seed);
    let robot = simulation.add_robot(teacher, Pose::default())?;
    let mut classroom = Classroom { simulation, robot, pilot: Pilot::new(teacher.body()) };
    let lesson = |(id, route): (u64, &WorldRoute)| {
        let failure = |why: Box<dyn Error>| {
            ScenarioError::Teaching(route.from.clone(), route.to.clone(), why.to_string())
        };
        classroom.teach(RouteId(id), route, Operator::new(world, route)?).map_err(failure)
    };
    (1..).zip(routes).map(lesson).collect()
}

impl Classroom {
    fn teach(
        &mut self,
        id: RouteId,
        route: &WorldRoute,
        operator: Operator,
    ) -> Result<Lesson, Box<dyn Error>> {
        let (taught, track) = self.record(id, operator)?;
        let route = Route {
            id,
            name: id.to_string().parse()?,
            from: route.from.clone(),
            to: route.to.clone(),
            length_m: taught.length_m(),
            view_count: taught.views.len() as u32,
        };
        Ok(Lesson { route, course: Arc::new(Course::new(&taught)?), track })
    }

    fn record(
        &mut self,
        id: RouteId,
        mut operator: Operator,
    ) -> Result<(TaughtRoute, Vec<Point>), Box<dyn Error>> {
        self.simulation.carry(self.robot, operator.start());
        (0..Operator::SETTLING_STEPS).for_each(|_| _ = self.step());
        self.pilot.handle_order(Order::StartTeaching)?;
        let mut track = vec![self.step()];
        while let Some(twist) = operator.steer(self.simulation.judge().pose(self.robot))? {
            self.pilot.handle_order(Order::Drive(twist))?;
            track.push(self.step());
        }
        track.extend((0..Operator::SETTLING_STEPS).map(|_| self.step()));
        let taught = self.pilot.recording()?.into_route(id)?;
        self.pilot.handle_order(Order::EndTeaching)?;
        Ok((taught, track))
    }

    /// Returns where the robot then is.
    fn step(&mut self) -> Point {
        let twist = self.pilot.step(&self.simulation.sense(self.robot));
        self.simulation.command(self.robot, twist);
        self.simulation.step();
        self.simulation.judge().pose(self.robot).position()
    }
}
