//! What can be read from camera pictures.
