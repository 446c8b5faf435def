//! A lane as a route of the site.

use geometry::Point;
use layout::{Lane, Route, Shape};
use model::{Name, RouteId};

use crate::file::MAX_EXTENT_M;

/// Planning takes vehicles to drive this many metres a second, where a lane allows it.
const USUAL_SPEED: f64 = 1.0;
const MAX_LENGTH_M: f64 = 500.0;
/// A curve whose ends are further than this from its nodes is not given in the map's coordinates.
const END_TOLERANCE_M: f64 = 0.5;

/// Also says whether the lane's curve had to be moved onto its nodes. All its types must have the same curve.
pub(crate) fn route(
    id: RouteId,
    name: Name,
    places: [Name; 2],
    lane: Lane,
) -> Result<(Route, bool), String> {
    let [from, to] = lane.ends.each_ref().map(|end| end.on_site());
    let curve = lane.rules.first().and_then(|rules| rules.trajectory.as_ref());
    let curve = curve
        .map(|it| it.points().map_err(|why| format!("its trajectory is no curve: {why}")))
        .transpose()?;
    let mut points =
        Vec::from_iter(curve.into_iter().flatten().map(|at| lane.ends[0].map.site_from_map * at));
    let ends = points.first().zip(points.last()).map(|(first, last)| (*first, *last));
    let astray =
        ends.filter(|(first, last)| first.distance(from).max(last.distance(to)) > END_TOLERANCE_M);
    if let Some((first, last)) = astray {
        let chord = last - first;
        let stretch = (to - from).rotate(chord * Point::new(1.0, -1.0)) / chord.length_squared();
        points.iter_mut().for_each(|at| *at = from + stretch.rotate(*at - first));
    }
    let inner = points.get(1..points.len().saturating_sub(1)).unwrap_or_default();
    let points = [&[from], inner, &[to]].concat();
    let length_m: f64 = points.array_windows().map(|[a, b]| a.distance(*b)).sum();
    if !(length_m <= MAX_LENGTH_M && from.length() <= 2.0 * MAX_EXTENT_M) {
        return Err(format!(
            "a lane is at most {MAX_LENGTH_M} m long, and its trajectory must lead from node to node"
        ));
    }
    let speed = lane.rules.iter().filter_map(|rules| rules.max_speed).fold(USUAL_SPEED, f64::min);
    let route = Route::new(id, name, places, Shape::lane(&points, speed));
    Ok((Route { lane: Some(Box::new(lane)), ..route }, astray.is_some()))
}

/// The first of a name, and of that with -2, -3 and so on, that is free.
pub(crate) fn free_name(wanted: &str, is_taken: impl Fn(&Name) -> bool) -> Result<Name, String> {
    for number in 1.. {
        let name = if number == 1 { wanted.parse() } else { format!("{wanted}-{number}").parse() };
        let name = name.map_err(|bad| format!("{bad}"))?;
        if !is_taken(&name) {
            return Ok(name);
        }
    }
    Err(format!("no name is left for {wanted:?}"))
}
