//! The mounting yaw, from the point that the picture expands about as the robot drives straight.
//!
//! A thing's height, and its distance from the line of travel, stay the same from one picture to the
//! next. Only the true direction of travel keeps their ratio constant for near and far corners alike.

use geometry::Point;
use model::Camera;
use vision::patches::{self, Patch, Searchable};

use super::{Shot, best_of};

/// Pictures this many apart are compared.
const GAPS: [usize; 2] = [4, 7];
const MAX_YAW_RAD: f64 = 0.2;
/// The robot turns by no more than this between two such pictures.
const MAX_WANDER_RAD: f64 = 0.05;
const MIN_SCORE: f32 = 0.88;
const MIN_CORNERS: usize = 30;
/// A corner that misfits by more pixels than this is a false match, and costs no more.
const OUTLIER_PX: f64 = 0.5;

/// A corner's direction in two pictures, each as its bearing and the tangent of its elevation.
type Corner = [(f64, f64); 2];

/// Takes the shots of each straight run, in order of their distance from the start.
pub(super) fn mounting_yaw(runs: [Vec<&Shot>; 2], camera: &Camera) -> Option<f64> {
    let focal_px = camera.lens.at(runs[0].first()?.picture.dimensions()).focal_px();
    let pairs = runs
        .iter()
        .flat_map(|run| GAPS.iter().flat_map(move |gap| run.iter().zip(run.iter().skip(*gap))));
    let pairs: Vec<Vec<Corner>> = pairs.map(|(a, b)| corners(a, b, focal_px)).collect();
    let cost = |yaw: f64| {
        let of_pair = |corners: &Vec<Corner>| {
            let misfit = |wander: f64| {
                corners
                    .iter()
                    .map(|at| {
                        (misfit_rad(at, yaw, wander) * focal_px).powi(2).min(OUTLIER_PX.powi(2))
                    })
                    .sum()
            };
            let (rough, _) = best_of(-MAX_WANDER_RAD, MAX_WANDER_RAD, 40, misfit);
            best_of(rough - 0.002, rough + 0.002, 10, misfit).1
        };
        pairs.iter().map(of_pair).sum()
    };
    (pairs.iter().map(Vec::len).sum::<usize>() >= MIN_CORNERS).then(|| {
        let (rough, _) = best_of(-MAX_YAW_RAD, MAX_YAW_RAD, 40, cost);
        best_of(rough - 0.01, rough + 0.01, 20, cost).0
    })
}

/// A robot that wanders drives along an arc, whose chord lies halfway between its two headings.
fn misfit_rad([(bearing_a, rise_a), (bearing_b, rise_b)]: &Corner, yaw: f64, wander: f64) -> f64 {
    let (aside_a, aside_b) =
        ((bearing_a + yaw - wander / 2.0).sin(), (bearing_b + yaw + wander / 2.0).sin());
    (rise_a * aside_b - rise_b * aside_a)
        / (rise_a.powi(2) + rise_b.powi(2) + aside_a.powi(2) + aside_b.powi(2)).sqrt()
}

fn corners(a: &Shot, b: &Shot, focal_px: f64) -> Vec<Corner> {
    let nearer = Searchable::new(&b.picture);
    let centre = (nearer.size() - 1.0) / 2.0;
    let direction = |pixel: Point| {
        let ray = (centre - pixel) / focal_px;
        (ray.x.atan(), ray.y / ray.x.hypot(1.0))
    };
    let follow = |at: Point| {
        let at_zoom = |step: i32| {
            let zoom = 1.06f64.powi(step);
            let patch = Patch::cut(&a.picture, at, Point::splat(zoom.recip()))?;
            let reach =
                Point::new(4.0 + focal_px * (MAX_WANDER_RAD + MAX_YAW_RAD * (zoom - 1.0)), 3.0);
            let peak = *nearer.find(&patch, centre + (at - centre) * zoom, reach).first()?;
            Some((peak, patch))
        };
        let (peak, patch) =
            (1..=9).filter_map(at_zoom).max_by(|a, b| a.0.score.total_cmp(&b.0.score))?;
        let found = nearer.pin_down(&patch, peak).filter(|_| peak.score > MIN_SCORE)?;
        Some([direction(at), direction(found)])
    };
    patches::select(&a.picture).into_iter().filter_map(follow).collect()
}
