//! Where a robot is, and how sure it can be.
