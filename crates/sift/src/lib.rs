//! Scale-invariant features, and finding a photo by them.
