//! The sparse distributed memory and its CPU kernels.
