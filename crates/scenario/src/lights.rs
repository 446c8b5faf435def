//! Trials of localisation by ceiling lights.
