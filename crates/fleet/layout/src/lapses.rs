//! Stretches of a recording in which the camera or the odometry has failed.

use model::{TaughtRoute, View};
use vision::Encoding;

use crate::matching::along_m;

/// A robot can be relied on to cross this far without seeing anything.
const MAX_BLIND_M: f64 = 1.5;
/// A step from one view to the next is odd if it is over this many metres or radians, and this many times the usual
/// large one. The recorder keeps a view at least every 0.35 m and 0.12 rad, unless pictures come seldom.
const ODD_M: f64 = 0.55;
const ODD_RAD: f64 = 0.4;
const ODD_TIMES: f64 = 1.5;
/// Nine in ten of a route's steps are no larger than the usual large one.
const USUAL_SHARE: f64 = 0.9;
/// A real step of this length leaves nothing to follow either.
const IMPOSSIBLE_M: f64 = 1.6;

/// The view that shows the first lapse, and what is wrong there.
pub(crate) fn find(route: &TaughtRoute) -> Option<(usize, String)> {
    let along_m = along_m(route);
    blind_stretch(route, &along_m).or_else(|| jump(route, &along_m))
}

fn blind_stretch(route: &TaughtRoute, along_m: &[f64]) -> Option<(usize, String)> {
    let faults =
        route.views.iter().map(|view| vision::picture_fault(&vision::shrink(&view.picture)));
    let faults = Vec::from_iter(faults.enumerate());
    faults.chunk_by(|a, b| a.1.is_some() == b.1.is_some()).find_map(|run| {
        let [from_m, to_m] = [run[0].0, run[run.len() - 1].0].map(|view| along_m[view]);
        let (view, fault) = run[run.len() / 2];
        let fault = fault.filter(|_| to_m - from_m >= MAX_BLIND_M)?;
        Some((
            view,
            format!("its pictures are too {fault} to follow from {from_m:.1} to {to_m:.1} m along"),
        ))
    })
}

/// Odometry has jumped where it took an odd step, and the picture changed no more than it usually does.
fn jump(route: &TaughtRoute, along_m: &[f64]) -> Option<(usize, String)> {
    let encode = |view: &View| Encoding::of_camera(&view.picture, &route.camera);
    let encodings = Vec::from_iter(route.views.iter().map(encode));
    let step = |(view, [a, b]): (usize, &[View; 2])| {
        let (motion, change) =
            (a.pose.to(b.pose), encodings[view].difference(&encodings[view + 1]));
        [motion.position().length(), motion.yaw.abs(), change.into()]
    };
    let steps = Vec::from_iter(route.views.array_windows().enumerate().map(step));
    let [usual_m, usual_rad, usual_change] = [0, 1, 2].map(|part| {
        let mut values = Vec::from_iter(steps.iter().map(|step| step[part]));
        values.sort_by(f64::total_cmp);
        values[(USUAL_SHARE * (values.len() - 1) as f64) as usize]
    });
    steps.iter().enumerate().find_map(|(view, &[length_m, turn_rad, change])| {
        let is_long = length_m > ODD_M.max(ODD_TIMES * usual_m);
        let is_sharp = turn_rad > ODD_RAD.max(ODD_TIMES * usual_rad);
        let size = if is_long {
            format!("{length_m:.1} m")
        } else {
            format!("{:.0}°", turn_rad.to_degrees())
        };
        (((is_long || is_sharp) && change <= usual_change) || length_m > IMPOSSIBLE_M).then(|| {
            (view, format!("its odometry jumps by {size} at {:.1} m along", along_m[view]))
        })
    })
}
