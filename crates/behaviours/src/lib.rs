//! What a robot does with its wheels.
