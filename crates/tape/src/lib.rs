//! Floor tape and its coded squares, as a camera sees them.
