//! What an operator can tell one robot.

use geometry::Twist;

/// An order that takes effect at once, whatever plan the robot has.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Order {
    /// Latch the emergency stop.
    Stop,
    /// Release the emergency stop.
    Release,
    /// Hold a velocity for a moment. The order must be repeated to keep the robot moving.
    Drive(Twist),
    /// Move by a set amount: straight, on the spot, or along an arc.
    Step {
        /// Metres forward.
        forward_m: f64,
        /// Radians to the left.
        turn_rad: f64,
    },
    /// Keep going one way, around whatever is there, until another order comes.
    Hold {
        /// Radians to the left of the way that the robot faces now.
        direction_rad: f64,
    },
    /// Make the moves from which the camera's field of view and mounting yaw can be found.
    Calibrate,
    /// Turn once on the spot, for the panorama of a route that is about to be taught from there.
    LookRound,
    /// Begin recording a route.
    StartTeaching,
    /// Drop the recording, saved or not.
    EndTeaching,
    /// Make a map wherever the robot is driven from now on, or finish that.
    Map(bool),
    /// Note the lights above wherever the robot goes from now on, or add those to the site's.
    SurveyLights(bool),
}
