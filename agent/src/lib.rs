//! The service on each robot.
