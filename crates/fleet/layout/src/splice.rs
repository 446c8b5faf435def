//! Putting a stretch that has been taught again into a route.
//!
//! The stretch must begin and end on the route, where its pictures are recognised. Its odometry is bent to meet the
//! route at both joins, so the rest of the route keeps its poses, and with them all its ties.

use std::ops::Range;

use geometry::{Pose, wrap_angle};
use localisation::landmarks::PreparedLook;
use model::{Camera, Look, LookLabel, RouteId, TaughtRoute, View};
use vision::Encoding;

use crate::drift::margin_m;
use crate::matching::{Landmarks, along_m};

/// A join is looked for within this distance of each end of the stretch, at so many of the likest views.
const JOIN_WITHIN_M: f64 = 2.0;
const CANDIDATES: usize = 4;
/// The landmarks of the views within this distance are tried for each.
const REACH_M: f64 = 1.0;
/// A join is no further than this to the side of the route. Old views keep this clear of it, to leave room to steer.
const MAX_ASIDE_M: f64 = 0.3;
const CLEAR_M: f64 = 0.2;
/// The two joins may disagree by this much more than drift explains.
const TOLERANCE_M: f64 = 0.5;
/// Cameras are alike if their lenses are within this many metres, and their directions and widths this many radians.
const ALIKE_M: f64 = 0.03;
const ALIKE_RAD: f64 = 0.045;

/// Why a stretch cannot be spliced in.
#[derive(Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum BadSplice {
    #[error(
        "the route was taught with another kind of camera, or one that is mounted differently\n\
         help: use a robot like the one that taught it, or teach the whole route again"
    )]
    Camera,
    #[error(
        "the route is not recognised where the stretch {0}\n\
         help: begin and end on the route, facing its way, where it still looks as it did"
    )]
    NoJoin(&'static str),
    #[error(
        "the stretch is too short, or runs against the route\nhelp: drive further along the route"
    )]
    Order,
    #[error(
        "by its odometry, the stretch ends {0:.1} m from where it was recognised\nhelp: teach it again"
    )]
    Disagrees(f64),
    #[error("the stretch cannot be used: {0}\nhelp: teach it again")]
    Lapse(String),
    #[error(transparent)]
    Route(#[from] model::BadRoute),
}

/// A route with a new stretch.
#[derive(Debug)]
pub struct Spliced {
    /// All its views.
    pub route: TaughtRoute,
    /// The old route's views that have been taken out.
    pub replaced: Range<usize>,
    /// How many stand in their place.
    pub inserted: usize,
}

/// A view of the stretch that has been recognised.
struct Join {
    view: usize,
    along_m: f64,
    route_from_stretch: Pose,
}

/// Splices a stretch into a route, whose later looks help to recognise it. The result has the new `id`.
pub fn splice(
    route: &TaughtRoute,
    looks: &[(LookLabel, Look)],
    stretch: &TaughtRoute,
    id: RouteId,
) -> Result<Spliced, BadSplice> {
    if !are_alike(&route.camera, &stretch.camera) {
        return Err(BadSplice::Camera);
    }
    crate::lapses::find(stretch).map_or(Ok(()), |(_, reason)| Err(BadSplice::Lapse(reason)))?;
    let (known, stretch_m) = (Known::new(route, looks), along_m(stretch));
    let length_m = stretch_m[stretch_m.len() - 1];
    let mut first = (0..stretch_m.len()).filter(|view| stretch_m[*view] <= JOIN_WITHIN_M);
    let start =
        first.find_map(|it| known.join(stretch, it, None)).ok_or(BadSplice::NoJoin("begins"))?;
    let mut last =
        (0..stretch_m.len()).rev().filter(|view| stretch_m[*view] >= length_m - JOIN_WITHIN_M);
    let end = last
        .find_map(|it| known.join(stretch, it, Some(&start)))
        .ok_or(BadSplice::NoJoin("ends"))?;
    if end.view <= start.view || end.along_m <= start.along_m + CLEAR_M {
        return Err(BadSplice::Order);
    }
    let (goal, driven_m) =
        (stretch.views[end.view].pose, stretch_m[end.view] - stretch_m[start.view]);
    let miss_m = (start.route_from_stretch * goal).distance(end.route_from_stretch * goal);
    if miss_m > TOLERANCE_M + margin_m(driven_m + end.along_m - start.along_m) {
        return Err(BadSplice::Disagrees(miss_m));
    }
    let bent = |view: usize| {
        let (own, share) =
            (&stretch.views[view], (stretch_m[view] - stretch_m[start.view]) / driven_m.max(1e-9));
        let pose =
            (start.route_from_stretch * own.pose).lerp(end.route_from_stretch * own.pose, share);
        View { pose, ..own.clone() }
    };
    // The first and the last view stay, since the route's places and its ties there go by them.
    let before = known.along_m.partition_point(|it| *it < start.along_m - CLEAR_M).max(1);
    let after =
        known.along_m.partition_point(|it| *it <= end.along_m + CLEAR_M).min(route.views.len() - 1);
    let is_between = |view: &View| {
        let [from, to] = [before - 1, after].map(|it| route.views[it].pose);
        let is_clear = |end: Pose, sign: f64| {
            end.distance(view.pose) > REACH_M || sign * end.to(view.pose).x > CLEAR_M / 2.0
        };
        is_clear(from, 1.0) && is_clear(to, -1.0)
    };
    let mut new = Vec::from_iter((start.view..=end.view).map(bent));
    new.truncate(new.iter().rposition(is_between).map_or(0, |last| last + 1));
    new.drain(..new.iter().position(is_between).ok_or(BadSplice::Order)?);
    let (inserted, views) =
        (new.len(), [&route.views[..before], &new, &route.views[after..]].concat());
    TaughtRoute::check_view_count(views.len())?;
    let route = TaughtRoute { id, views, panorama: route.panorama.clone(), camera: route.camera };
    Ok(Spliced { route, replaced: before..after, inserted })
}

/// A route that is ready to be recognised.
struct Known<'a> {
    route: &'a TaughtRoute,
    along_m: Vec<f64>,
    landmarks: Landmarks,
    /// Of the taught pictures and the later ones, each with its view.
    encodings: Vec<(usize, Encoding)>,
}

impl<'a> Known<'a> {
    fn new(route: &'a TaughtRoute, looks: &[(LookLabel, Look)]) -> Self {
        let encode = |first: usize, pass: &TaughtRoute| {
            let all =
                pass.views.iter().map(|view| Encoding::of_camera(&view.picture, &pass.camera));
            Vec::from_iter((first..route.views.len()).zip(all))
        };
        let (mut landmarks, mut encodings) = (Landmarks::new(route), encode(0, route));
        for (label, look) in looks {
            let prepared = PreparedLook::new(&landmarks.map, look, *label);
            landmarks.map.looks.extend(prepared.map(Into::into));
            encodings.extend(encode(label.first_view, &look.pass));
        }
        Self { route, along_m: along_m(route), landmarks, encodings }
    }

    /// Where a view of the stretch is on the route. A loop's goal looks like its start, so the end comes after the start.
    fn join(&self, stretch: &TaughtRoute, view: usize, start: Option<&Join>) -> Option<Join> {
        let (own, views) = (&stretch.views[view], &self.route.views);
        let query = vision::Query::of_camera(&own.picture, &stretch.camera);
        let difference = |known: &Encoding| {
            query
                .encodings()
                .iter()
                .map(|variant| variant.difference(known))
                .fold(f32::MAX, f32::min)
        };
        let is_in_order =
            |known: usize| start.is_none_or(|start| self.along_m[known] > start.along_m);
        let allowed = self.encodings.iter().filter(|(known, _)| is_in_order(*known));
        let mut likest = Vec::from_iter(allowed.map(|(known, it)| (difference(it), *known)));
        likest.sort_by(|a, b| a.0.total_cmp(&b.0));
        let check = |&(_, near): &(f32, usize)| {
            let at = |by_m: f64| self.along_m.partition_point(|it| *it < self.along_m[near] + by_m);
            let (pose, agreement) = self.landmarks.locate(
                at(-REACH_M)..at(REACH_M),
                views[near].pose,
                own,
                stretch.camera,
            );
            let offset = views[agreement.view].pose.to(pose);
            let join = Join {
                view,
                along_m: self.along_m[agreement.view] + offset.x,
                route_from_stretch: pose * own.pose.inverse(),
            };
            (agreement.is_clear() && offset.y.abs() <= MAX_ASIDE_M)
                .then_some((join, agreement.weight()))
        };
        let joins = likest.iter().take(CANDIDATES).filter_map(check);
        joins.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(join, _)| join)
    }
}

fn are_alike(a: &Camera, b: &Camera) -> bool {
    let lengths_m = [a.height_m - b.height_m, a.robot_from_camera.distance(b.robot_from_camera)];
    let angles_rad = [
        a.lens.field_of_view_rad() - b.lens.field_of_view_rad(),
        wrap_angle(a.robot_from_camera.yaw - b.robot_from_camera.yaw),
        a.pitch_rad - b.pitch_rad,
        a.roll_rad - b.roll_rad,
    ];
    lengths_m.iter().all(|it| it.abs() <= ALIKE_M)
        && angles_rad.iter().all(|it| it.abs() <= ALIKE_RAD)
}
