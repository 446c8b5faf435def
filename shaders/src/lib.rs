//! The memory's search on a GPU.
