//! An operator drives a simulated robot along each route, through the pilot's own teaching.

use std::error::Error;
use std::ops::Range;
use std::sync::Arc;

use behaviours::{Course, FollowerKind, Pilot, Settings};
use geometry::{Point, Pose};
use layout::{Route, Shape};
use model::{Frame, Order, Readings, RouteId, TaughtRoute};
use navigator::Navigator;
use sim::{Event, Operator, RobotIndex, RobotSpec, Scene, Simulation, World, WorldRoute};

use crate::maps::Maps;
use crate::{Scenario, ScenarioError};

const TRACK_STEP_M: f64 = 0.05;

/// A route, and the truth about where it runs.
#[derive(Clone)]
pub(crate) struct Track {
    pub(crate) route: Route,
    /// At even steps of distance.
    pub(crate) points: Vec<Point>,
}

impl Track {
    /// Where a spot of the route really is.
    pub(crate) fn true_position(&self, along_m: f64) -> Point {
        self.points[((along_m / self.route.shape.length_m * self.points.len() as f64) as usize)
            .min(self.points.len() - 1)]
    }
}

/// A taught route.
pub(crate) struct Lesson {
    pub(crate) track: Track,
    pub(crate) taught: TaughtRoute,
    pub(crate) course: Arc<Course>,
}

/// What befalls a lesson, at some metres from its start.
pub(crate) enum Mishap {
    StopsShort {
        at_m: f64,
    },
    /// Odometry jumps, in the robot's frame.
    Jump {
        at_m: f64,
        by: Pose,
    },
    /// Something of an even shade covers the lens. It lets a trace of the scene through.
    Cover {
        over_m: Range<f64>,
        grey: u8,
    },
}

pub(crate) struct Classroom {
    simulation: Simulation,
    robot: RobotIndex,
    pilot: Pilot,
    navigator: Navigator,
    follower: FollowerKind,
    /// Whether the robot took the last route for a loop.
    is_loop_closed: bool,
    pub(crate) mishap: Option<Mishap>,
    /// What a jump has added to odometry.
    jumped: Option<Pose>,
}

/// The teachers take turns.
pub(crate) fn teach(
    scenario: &Scenario,
    teachers: &[RobotSpec],
    world: &World,
    scene: &Arc<Scene>,
    maps: &mut Maps,
    seed: u64,
) -> Result<Vec<Lesson>, ScenarioError> {
    let classroom = |(seed, teacher)| {
        Ok(Classroom { follower: scenario.follower(), ..Classroom::new(teacher, scene, seed)? })
    };
    let seeds = (0..).map(|index| seed.wrapping_add(index));
    let mut classrooms =
        seeds.zip(teachers).map(classroom).collect::<Result<Vec<_>, ScenarioError>>()?;
    let lesson = |(index, route): (usize, &WorldRoute)| {
        classrooms[index % teachers.len()].teach(
            RouteId(index as u64 + 1),
            route,
            Operator::new(world, route)?,
            maps,
        )
    };
    scenario.routes_to_teach(world)?.iter().enumerate().map(lesson).collect()
}

impl Classroom {
    pub(crate) fn new(
        teacher: &RobotSpec,
        scene: &Arc<Scene>,
        seed: u64,
    ) -> Result<Self, ScenarioError> {
        let mut simulation = Simulation::new(scene.clone(), seed);
        Ok(Self {
            robot: simulation.add_robot(teacher, Pose::default())?,
            simulation,
            pilot: Pilot::new(teacher.body(), Settings::default()),
            navigator: Navigator::new(teacher.body(), seed),
            follower: FollowerKind::default(),
            is_loop_closed: false,
            mishap: None,
            jumped: None,
        })
    }

    pub(crate) fn set_light(&mut self, level: f64) {
        self.simulation.apply(&Event::Light(level), self.robot);
    }

    pub(crate) fn teach(
        &mut self,
        id: RouteId,
        route: &WorldRoute,
        operator: Operator,
        maps: &mut Maps,
    ) -> Result<Lesson, ScenarioError> {
        let failure = |why: &dyn std::fmt::Display| {
            ScenarioError::Teaching(route.from.clone(), route.to.clone(), why.to_string())
        };
        let (taught, points) = self.record(id, operator, maps).map_err(|why| failure(&why))?;
        if self.mishap.is_none() && self.is_loop_closed != (route.from == route.to) {
            return Err(failure(&"the robot is wrong about whether it has come back to the start"));
        }
        let course = Course::new(&taught, self.follower).map_err(|why| failure(&why))?.into();
        let (name, places) =
            (Route::usual_name(&route.from, &route.to)?, [route.from.clone(), route.to.clone()]);
        Ok(Lesson {
            track: Track { route: Route::new(id, name, places, Shape::of(&taught)), points },
            course,
            taught,
        })
    }

    fn record(
        &mut self,
        id: RouteId,
        mut operator: Operator,
        maps: &mut Maps,
    ) -> Result<(TaughtRoute, Vec<Point>), Box<dyn Error>> {
        self.simulation.devices().wedge_open(Some(operator.floor()));
        operator.fetch(&mut self.simulation, self.robot)?;
        self.settle(maps)?;
        if self.pilot.handle_order(Order::LookRound).is_ok() {
            while self.pilot.manual_ending().is_none() {
                self.step(maps)?;
            }
            self.settle(maps)?;
        }
        self.pilot.handle_order(Order::StartTeaching)?;
        let mut track = vec![self.step(maps)?];
        while let Some(twist) = operator.steer(self.simulation.judge().pose(self.robot))?
            && !matches!(self.mishap, Some(Mishap::StopsShort { at_m }) if self.driven_m() >= at_m)
        {
            self.pilot.handle_order(Order::Drive(twist))?;
            track.push(self.step(maps)?);
        }
        track.extend(self.settle(maps)?);
        let taught = self.pilot.recording()?.into_route(id)?;
        self.is_loop_closed = self.pilot.report().loop_closed;
        self.pilot.handle_order(Order::EndTeaching)?;
        Ok((taught, evenly(&track)))
    }

    fn settle(&mut self, maps: &mut Maps) -> Result<Vec<Point>, ScenarioError> {
        (0..Operator::SETTLING_STEPS).map(|_| self.step(maps)).collect()
    }

    fn driven_m(&self) -> f64 {
        self.simulation.judge().driven_m(self.robot)
    }

    fn sense(&mut self) -> Readings {
        let (mut readings, driven_m) = (self.simulation.sense(self.robot), self.driven_m());
        match (&self.mishap, &mut readings.odometry, &mut readings.frame) {
            (Some(Mishap::Jump { at_m, by }), Some(odometry), _) if driven_m >= *at_m => {
                let jump = odometry.pose * *by * odometry.pose.inverse();
                odometry.pose = *self.jumped.get_or_insert(jump) * odometry.pose;
            }
            (Some(Mishap::Cover { over_m, grey }), _, Some(frame))
                if over_m.contains(&driven_m) =>
            {
                let mut picture = (*frame.picture).clone();
                picture.iter_mut().for_each(|pixel| *pixel = grey.saturating_add(*pixel / 24));
                *frame = Frame::grey(frame.taken, picture);
            }
            _ => {}
        }
        readings
    }

    /// Returns where the robot then is.
    fn step(&mut self, maps: &mut Maps) -> Result<Point, ScenarioError> {
        let readings = self.sense();
        self.simulation.command(self.robot, self.pilot.step(&readings));
        maps.navigate(
            (&"teacher".parse()?, None),
            (&mut self.pilot, &mut self.navigator),
            &readings,
            true,
        )?;
        self.simulation.step();
        Ok(self.simulation.judge().pose(self.robot).position())
    }
}

/// A track at even steps of distance, with both its ends.
pub(crate) fn evenly(track: &[Point]) -> Vec<Point> {
    let mut points = track[..1].to_vec();
    let mut last = track[0];
    for &next in track {
        while last.distance(next) >= TRACK_STEP_M {
            last = last.move_towards(next, TRACK_STEP_M);
            points.push(last);
        }
    }
    [&points, &track[track.len() - 1..]].concat()
}
