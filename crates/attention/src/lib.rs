//! Percepts, contexts and a fovea, for following another robot.
