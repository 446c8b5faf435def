//! Later pictures of a taught route, which keep it followable as the building changes.
//!
//! A route's views are divided into sections. Health is kept for each section, and a look covers one.

use std::ops::Range;

use geometry::Pose;
use serde::{Deserialize, Serialize};

use crate::{RouteId, TaughtRoute};

/// One pass over a section, with a picture for each of its taught views.
#[derive(Debug, Clone, PartialEq)]
pub struct Look {
    /// The pictures, stored as a route's are. Their poses are those that the robot tracked.
    pub pass: TaughtRoute,
    /// For each picture.
    pub offsets: Vec<LensOffset>,
}

/// Where a lens was, compared with the teacher's at the same view.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct LensOffset {
    /// Seen from above, in the frame of the teacher's lens.
    pub ground: Pose,
    /// How much higher it was.
    pub height_m: f64,
    /// How much further down it looked.
    pub pitch_rad: f64,
    /// How much further it leant to the right.
    pub roll_rad: f64,
}

/// Which look a route has, and where.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LookLabel {
    /// The id that its pictures are stored under.
    pub id: RouteId,
    /// The taught view that its first picture goes with.
    pub first_view: usize,
    /// Whether patrols compare with it, in place of the taught views.
    pub is_baseline: bool,
}

/// What a robot has found on one drive along a route.
#[derive(Debug, Clone, PartialEq)]
pub struct RunReport {
    /// The route.
    pub route: RouteId,
    /// Each section that it drove.
    pub sections: Vec<SectionReport>,
}

/// The same for one section.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SectionReport {
    /// Counted from the route's start.
    pub section: usize,
    /// Metres from the route's start to where it begins, and to where it ends.
    pub span_m: [f64; 2],
    /// The share of the expected landmarks that the robot found.
    pub share: f64,
    /// The look that it mostly steered by, unless that was the taught one.
    pub look: Option<RouteId>,
    /// Whether it was tracked well enough for its pictures to become a look.
    pub has_offer: bool,
    /// Whether a patrol has raised an alert about a change that shows here.
    pub shows_change: bool,
}

impl Look {
    /// The views in a section: 2.5 to 5.5 m of driving. The last section also takes what is left over.
    const SECTION_VIEWS: usize = 16;
    /// The most pictures in one.
    pub const MAX_VIEWS: usize = 2 * Self::SECTION_VIEWS;

    /// The section that a view of a route with so many is in.
    pub fn section_of(view: usize, view_count: usize) -> usize {
        (view / Self::SECTION_VIEWS).min((view_count / Self::SECTION_VIEWS).saturating_sub(1))
    }

    /// The views of a section, unless a route with so many has none with that number.
    pub fn views_of(section: usize, view_count: usize) -> Option<Range<usize>> {
        let last = Self::section_of(view_count, view_count);
        let first = (section <= last).then(|| section * Self::SECTION_VIEWS)?;
        Some(first..if section == last { view_count } else { first + Self::SECTION_VIEWS })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sections_cover_every_view_once() {
        for view_count in 2..70 {
            let sections = Vec::from_iter((0..).map_while(|it| Look::views_of(it, view_count)));
            assert!(sections.iter().cloned().flatten().eq(0..view_count));
            for (section, views) in sections.into_iter().enumerate() {
                assert!(views.len() <= Look::MAX_VIEWS);
                assert!(views.into_iter().all(|it| Look::section_of(it, view_count) == section));
            }
        }
    }
}
