//! A pilot under an operator's orders, in a simulated room.

use std::sync::Arc;

use behaviours::{Pilot, Settings};
use geometry::{Point, Pose, Twist};
use model::Order;
use sim::{Event, RobotIndex, RobotSpec, Scene, Simulation};

struct Room {
    simulation: Simulation,
    robot: RobotIndex,
    pilot: Pilot,
}

impl Room {
    /// A long room with a stairwell at x = 16, and a robot at one end that faces along it.
    fn new(spec: &RobotSpec) -> Self {
        let world = "rooms = [{ from = [0, -3], to = [20, 3], walls = 'plain' }]\ndrops = [{ from = [16, -3], to = [20, 3] }]";
        let scene = Scene::new(&toml::from_str(world).expect("a world file")).expect("a world");
        let mut simulation = Simulation::new(Arc::new(scene), 0);
        let robot = simulation.add_robot(spec, Pose::new(1.0, 0.0, 0.0)).expect("a robot");
        let mut room =
            Self { simulation, robot, pilot: Pilot::new(spec.body(), Settings::default()) };
        room.run(1, None);
        room
    }

    /// Runs some steps, with an order before each, and returns where the robot is. It may touch nothing.
    fn run(&mut self, steps: u32, order: Option<Order>) -> Pose {
        for _ in 0..steps {
            order.map(|order| self.pilot.handle_order(order)).transpose().expect("an order");
            let twist = self.pilot.step(&self.simulation.sense(self.robot));
            self.simulation.command(self.robot, twist);
            self.simulation.step();
        }
        assert_eq!(self.simulation.judge().contacts(self.robot), 0);
        self.simulation.judge().pose(self.robot)
    }
}

const AHEAD: Option<Order> = Some(Order::Drive(Twist::new(0.6, 0.0)));

#[test]
fn a_held_direction_goes_round_a_box_that_stops_direct_driving() {
    for spec in [RobotSpec::default(), RobotSpec::with_laser()] {
        let mut room = Room::new(&spec);
        room.simulation
            .apply(&Event::Obstacle { at: Point::new(3.0, 0.0), size_m: 0.5 }, room.robot);
        assert!((2.2..2.5).contains(&room.run(60, AHEAD).x));
        room.run(25, Some(Order::Drive(Twist::new(-0.5, 0.0))));
        room.run(1, Some(Order::Hold { direction_rad: 0.0 }));
        let end = room.run(250, None);
        assert!(end.x > 5.0 && end.yaw.abs() < 0.2, "{end:?}");
    }
}

#[test]
fn full_speed_at_a_stairwell_ends_at_its_edge() {
    let mut room = Room::new(&RobotSpec::default());
    room.simulation.carry(room.robot, Pose::new(13.0, 0.0, 0.0));
    assert!((15.8..16.0).contains(&room.run(80, AHEAD).x));
    assert_eq!(
        room.pilot.report().waiting_for.unwrap().to_string(),
        "floor under the cliff sensor"
    );
}
