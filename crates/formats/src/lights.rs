//! Tables of ceiling lights.
