//! A pose from the lights on the ceiling.
