//! A localiser's answer.

use std::fmt;

use crate::RouteId;

/// Where a localiser believes the robot is, and how sure it is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fix {
    /// The likeliest route, given in every state.
    pub route: RouteId,
    /// The index of the likeliest view of that route.
    pub view: usize,
    /// The chance, from 0 to 1, that the robot is at that view or close to it.
    pub confidence: f32,
    /// What the robot should make of it.
    pub state: FixState,
}

impl Fix {
    /// The same guess, no longer believed.
    pub fn lost(self) -> Self {
        Self { confidence: 0.0, state: FixState::Lost, ..self }
    }
}

/// How far a fix can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FixState {
    /// Sure enough to drive on.
    Tracking,
    /// Probably right; slow down.
    Uncertain,
    /// No better than a guess; stop.
    Lost,
}

impl fmt::Display for FixState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Tracking => "tracking",
            Self::Uncertain => "uncertain",
            Self::Lost => "lost",
        })
    }
}
