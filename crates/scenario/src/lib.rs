//! A whole fleet in seeded lock-step.
