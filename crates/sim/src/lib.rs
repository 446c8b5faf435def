//! Simulated worlds, bodies and sensors, and the judge.
