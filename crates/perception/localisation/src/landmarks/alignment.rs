//! Finding the viewpoint of one picture among a route's landmarks.

use geometry::Point;
use nalgebra::Matrix6;

use super::consensus::{Consensus, Evidence};
use super::matching::{PatchSearch, Prediction};
use super::viewpoint::{Deviations, Viewpoint, X, Y, YAW};
use super::{Agreement, LandmarkMap, PreparedFrame, PreparedLook};

/// A pass ends when it has looked for this many landmarks, or has searched this many pixels, which takes about a
/// millisecond.
const MAX_LANDMARKS: usize = 90;
const MAX_AREA_PX: f64 = 100_000.0;
/// Views this many before and after the nearest one lend their landmarks to parts of the picture where it has
/// none. A robot that faces aside sees what its teacher saw from further back.
const LENDING_VIEWS: [usize; 2] = [14, 3];
/// The side of such a part.
const CELL_PX: f64 = 16.0;
/// A pass that moves the viewpoint further than this had sizes and slopes wrong, and is repeated from there.
const SETTLED_M: f64 = 0.06;
const SETTLED_RAD: f64 = 0.04;
const MAX_PASSES: usize = 3;
/// While the heading is less sure than this, the first pass searches the picture at half size.
const COARSE_RAD: f64 = 0.05;
/// How far off the result of such a pass may be, beyond what it claims.
const ROUGH: Deviations = Deviations {
    position_m: 0.05,
    heading_rad: 0.01,
    height_m: 0.005,
    pitch_rad: 0.005,
    roll_rad: 0.005,
};

/// What a picture says of its viewpoint.
#[derive(Debug)]
pub(super) struct Alignment {
    /// The viewpoint that the evidence corrects.
    pub(super) origin: Viewpoint,
    pub(super) evidence: Evidence,
    /// The corrected viewpoint.
    pub(super) viewpoint: Viewpoint,
    pub(super) agreement: Agreement,
}

impl Alignment {
    /// Searches around a guess, as widely as its covariance says, for the landmarks of a view and its neighbours: those
    /// of one look, or else the taught ones.
    pub(super) fn find(
        map: &LandmarkMap,
        (view, look): (usize, Option<&PreparedLook>),
        sight: &PreparedFrame,
        guess: Viewpoint,
        mut covariance: Matrix6<f64>,
    ) -> Self {
        let (lens, mut origin, mut passes) = (map.lens_of(&sight.camera), guess, 1);
        loop {
            let is_coarse = passes == 1 && covariance[(YAW, YAW)] > COARSE_RAD.powi(2);
            let picture = sight.searchable(is_coarse);
            let search = PatchSearch {
                picture,
                projection: &lens.at(picture.size().as_uvec2()),
                viewpoint: &origin,
                covariance: &covariance,
                lens_error: 0.0,
                coarseness: if is_coarse { 2.0 } else { 1.0 },
            };
            let predictions = predict(map, view, look, &search);
            let consensus = Consensus::find(&predictions, &covariance);
            let agreement = Agreement::of(view, &predictions, &consensus);
            let Consensus { evidence, fit, .. } = consensus;
            let viewpoint = origin.moved(&fit.correction);
            let motion = origin.ground().to(viewpoint.ground());
            let vagueness_m =
                (covariance[(X, X)] + covariance[(Y, Y)] - 2.0 * ROUGH.position_m.powi(2)).sqrt();
            let is_rough = is_coarse
                || motion.position().length().max(vagueness_m / 4.0) > SETTLED_M
                || motion.yaw.abs() > SETTLED_RAD
                || area_px(&predictions) >= MAX_AREA_PX;
            if !is_rough || passes == MAX_PASSES || agreement.is_hopeless() {
                // Patches that large say too little to go by.
                let agreement =
                    if is_coarse { Agreement { found: 0, ..agreement } } else { agreement };
                return Self { origin, evidence, viewpoint, agreement };
            }
            (origin, covariance, passes) =
                (viewpoint, fit.covariance + ROUGH.covariance(), passes + 1);
        }
    }
}

fn predict(
    map: &LandmarkMap,
    nearest: usize,
    look: Option<&PreparedLook>,
    search: &PatchSearch,
) -> Vec<Prediction> {
    let [before, after] = LENDING_VIEWS;
    let mut views =
        Vec::from_iter(nearest.saturating_sub(before)..map.view_count().min(nearest + after + 1));
    views.sort_by_key(|view| view.abs_diff(nearest));

    let cells = (search.picture.size() / CELL_PX).ceil();
    let cell = |pixel: Point| (pixel / CELL_PX).floor().dot(Point::new(1.0, cells.x)) as usize;
    let mut owners = vec![None; cells.element_product() as usize];
    let (mut predictions, mut searched_px) = (Vec::new(), 0.0);
    for view in views {
        let Some(keyframe) = look.map_or(Some(map.keyframe(view)), |look| look.keyframe(view))
        else {
            continue;
        };
        for landmark in &keyframe.landmarks {
            let Some(pixel) = search.expect(keyframe, landmark) else { continue };
            let around =
                [[-0.5, -0.5], [0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]].map(|step: [f64; 2]| {
                    (pixel + Point::from(step) * CELL_PX / 2.0)
                        .clamp(Point::ZERO, search.picture.size() - 1.0)
                });
            let is_taken =
                around.iter().any(|at| owners[cell(*at)].is_some_and(|owner| owner != view));
            if !is_taken && let Some(prediction) = search.look_for(keyframe, landmark) {
                owners[cell(pixel)] = Some(view);
                searched_px += predictions.push_mut(prediction).area_px;
            }
            if predictions.len() == MAX_LANDMARKS || searched_px >= MAX_AREA_PX {
                return predictions;
            }
        }
    }
    predictions
}

fn area_px(predictions: &[Prediction]) -> f64 {
    predictions.iter().map(|prediction| prediction.area_px).sum()
}
