//! The angle at which two routes meet at a place.
//!
//! A teacher looks all round before it sets off. Whichever way another route leaves that place or comes
//! into it, one of those pictures shows what the other's first or last view does.

use geometry::{Pose, wrap_angle};
use localisation::landmarks::Agreement;
use model::{PictureFault, RoutePosition, TaughtRoute};
use rayon::prelude::*;

use super::Landmarks;
use crate::Tie;

/// Enough neighbours to give the landmarks of a route's end their depth.
const END_VIEWS: usize = 8;
/// Routes at one place start and end within this distance of each other.
const SAME_PLACE_M: f64 = 0.9;
/// Two matches tell the same story within this angle. One that does not casts doubt on the best if it
/// has this share of its landmarks, as happens where a corridor looks the same both ways.
const SAME_RAD: f64 = 0.25;
const RIVAL_SHARE: f64 = 0.75;

/// An end with this many landmarks would be seen in a panorama from the same place, with at least this share of them.
const TELLING_LANDMARKS: usize = 20;
const RESEMBLING_SHARE: f64 = 0.6;

/// What comparing a panorama with an end has shown.
#[derive(Clone, Copy)]
pub(crate) enum Meeting {
    /// They are one place, and lie so.
    Tied(Tie),
    /// They may be.
    Unclear,
    /// There was enough to see, and it is not there.
    Elsewhere,
}

/// The first or last views of a route.
pub(crate) struct End {
    position: RoutePosition,
    pose: Pose,
    landmarks: Landmarks,
    view_count: usize,
}

impl End {
    pub(crate) fn new(route: &TaughtRoute, position: RoutePosition) -> Self {
        let (count, view_count) = (route.views.len(), route.views.len().min(END_VIEWS));
        let (first, end) =
            if position.along_m == 0.0 { (0, 0) } else { (count - view_count, count - 1) };
        let part = TaughtRoute {
            views: route.views[first..first + view_count].to_vec(),
            panorama: Vec::new(),
            ..*route
        };
        Self { position, pose: route.views[end].pose, landmarks: Landmarks::new(&part), view_count }
    }

    /// How many landmarks the view at the very end has.
    fn landmark_count(&self) -> usize {
        let view = if self.position.along_m == 0.0 { 0 } else { self.view_count - 1 };
        self.landmarks.map.landmark_count(view)
    }

    /// Where in this route's frame a picture of another's panorama was taken, if it shows this end.
    fn find(&self, route: &TaughtRoute, picture: usize) -> Option<(Pose, Agreement)> {
        let (pose, agreement) = self.landmarks.locate(
            0..self.view_count,
            self.pose,
            route.panorama.get(picture)?,
            route.camera,
        );
        (agreement.confirms() && pose.distance(self.pose) < SAME_PLACE_M)
            .then_some((pose, agreement))
    }
}

/// The pictures from all round a route's start.
pub(crate) struct Panorama<'a> {
    route: &'a TaughtRoute,
    /// How far off odometry was over the whole turn.
    turn_error_rad: f64,
}

impl<'a> Panorama<'a> {
    pub(crate) fn of(route: &'a TaughtRoute) -> Option<Self> {
        let first = route.panorama.first()?;
        let start = End::new(route, RoutePosition { route: route.id, along_m: 0.0 });
        let seen = start.find(route, 0).filter(|(_, agreement)| agreement.is_clear());
        Some(Self {
            route,
            turn_error_rad: seen.map_or(0.0, |(pose, _)| wrap_angle(pose.yaw - first.pose.yaw)),
        })
    }

    /// Compares it with an end of a route that is said to be at the same place.
    pub(crate) fn meet(&self, end: &End) -> Meeting {
        let pictures = &self.route.panorama;
        let frame = |picture: usize| {
            let (pose, agreement) = end.find(self.route, picture)?;
            let error_rad = self.turn_error_rad * (1.0 - picture as f64 / pictures.len() as f64);
            Some((
                pose * (pictures[picture].pose * Pose::new(0.0, 0.0, error_rad)).inverse(),
                agreement,
            ))
        };
        let frames: Vec<(Pose, Agreement)> =
            (0..pictures.len()).into_par_iter().filter_map(frame).collect();
        let is_like = |(_, it): &(Pose, Agreement)| {
            it.share() >= RESEMBLING_SHARE && 2 * it.found >= TELLING_LANDMARKS
        };
        let is_telling = end.landmark_count() >= TELLING_LANDMARKS
            && pictures
                .iter()
                .all(|it| vision::picture_fault(&it.picture) != Some(PictureFault::Dark));
        let untied = match is_telling && !frames.iter().any(is_like) {
            true => Meeting::Elsewhere,
            false => Meeting::Unclear,
        };
        let Some(&(best, agreement)) = frames.iter().max_by_key(|(_, it)| it.found) else {
            return untied;
        };
        let (like, unlike): (Vec<_>, Vec<_>) =
            frames.iter().partition(|(frame, _)| wrap_angle(frame.yaw - best.yaw).abs() < SAME_RAD);
        let is_rival = |(_, other): &&(Pose, Agreement)| {
            other.found as f64 >= RIVAL_SHARE * agreement.found as f64
        };
        let start = RoutePosition { route: self.route.id, along_m: 0.0 };
        if (agreement.is_clear() || like.len() > 1) && !unlike.iter().any(is_rival) {
            Meeting::Tied(Tie { ends: [end.position, start], first_from_second: Some(best) })
        } else {
            untied
        }
    }
}
