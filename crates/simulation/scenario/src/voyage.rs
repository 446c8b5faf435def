//! A real underwater run whose echoes are lost: simulating those along its true track, and judging tracks by that.

use std::time::Duration;

use geometry::{Point, Pose, Segment, Sweep, wrap_angle};
use model::{Attitude, Sample, Timed};
use serde::Serialize;
use sim::Echoes;
use sonar::{Method, Tracker};

/// A DGPS's fixes are averaged over about this long, against their steps of 0.2 m.
const SMOOTHING_S: f64 = 2.0;
/// Courses are taken over this many fixes, and compared over about this long.
const COURSE_FIXES: usize = 10;
const COMPARING_S: f64 = 60.0;

/// Where something was, in the order of time.
pub type Fixes = [(Duration, Point)];

/// What a method has made of some samples, with x east.
#[derive(Debug)]
pub struct Followed {
    /// At each velocity.
    pub track: Vec<(Duration, Pose)>,
    /// Each scan, and where it lies.
    pub sweeps: Vec<(Pose, Sweep)>,
}

/// Distances from a track to the fixes at the same times.
#[derive(Debug, Serialize)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Errors {
    pub mean_m: f64,
    pub max_m: f64,
    pub final_m: f64,
    /// The mean, once the track has been turned about its start to fit best.
    pub turned_mean_m: f64,
}

/// Runs the tracker. Each pose is the one that it had at the time, but for north, which is as it is known at the end.
pub fn follow(samples: &[Timed], method: Method) -> Followed {
    let (mut tracker, mut track, mut sweeps) = (Tracker::new(method), Vec::new(), Vec::new());
    for (taken, sample) in samples {
        sweeps.extend(
            tracker.handle_sample(*taken, sample).map(|(pose, scan)| (*pose, scan.sweep())),
        );
        if let Sample::Doppler(_) = sample {
            track.extend(tracker.pose().map(|pose| (*taken, pose)));
        }
    }
    track.dedup_by_key(|(taken, _)| *taken);
    let poses =
        track.iter_mut().map(|(_, pose)| pose).chain(sweeps.iter_mut().map(|(pose, _)| pose));
    poses.for_each(|pose| *pose = tracker.world_from_own() * *pose);
    Followed { track, sweeps }
}

impl Followed {
    /// `None` unless some fixes are from the time of the track.
    pub fn errors(&self, fixes: &Fixes) -> Option<Errors> {
        let pairs = self.pairs(fixes);
        let distances =
            |turn: Point| pairs.iter().map(move |(_, own, fix)| turn.rotate(*own).distance(*fix));
        let mean = |turn| distances(turn).sum::<f64>() / pairs.len() as f64;
        let best = pairs.iter().map(|(_, own, fix)| turn_between(*own, *fix)).sum::<Point>();
        Some(Errors {
            final_m: distances(Point::X).next_back()?,
            mean_m: mean(Point::X),
            max_m: distances(Point::X).fold(0.0, f64::max),
            turned_mean_m: mean(best.normalize_or(Point::X)),
        })
    }

    /// For each fix during the track: its time, the track's position, and its own.
    fn pairs(&self, fixes: &Fixes) -> Vec<(Duration, Point, Point)> {
        let pair = |&(taken, fix): &(Duration, Point)| {
            Some((taken, between(&self.track, taken, Pose::lerp)?.position(), fix))
        };
        fixes.iter().filter_map(pair).collect()
    }
}

/// The samples up to the last beam, with a simulated ping for each of those.
///
/// A DGPS gives no heading. With `trusts_compass` the true one is the compass's. Otherwise, wherever the course
/// by dead reckoning strays from the DGPS's by more or less than it does over the whole run, the compass is
/// taken to be wrong by that much. What is constant is put down to the velocity log, since by the compass the
/// vehicle does go straight ahead.
pub fn with_echoes(
    samples: &[Timed],
    (beams, fixes): (&[Duration], &Fixes),
    walls: &[Segment],
    trusts_compass: bool,
    seed: u64,
) -> Vec<Timed> {
    let yaw = |(taken, sample): &Timed| match sample {
        Sample::Attitude(Attitude([.., yaw])) => Some((*taken, Point::from_angle(*yaw))),
        _ => None,
    };
    let compass = Vec::from_iter(samples.iter().filter_map(yaw));
    let pairs = follow(samples, Method::DeadReckoning).pairs(fixes);
    let stray = |way: &[(Duration, Point, Point); COURSE_FIXES + 1]| {
        let [first, middle, last] = [0, COURSE_FIXES / 2, COURSE_FIXES].map(|index| way[index]);
        (middle.0, turn_between(last.1 - first.1, last.2 - first.2))
    };
    let strays = Vec::from_iter(pairs.array_windows().map(stray));
    let constant_rad = strays.iter().map(|(_, turn)| turn).sum::<Point>().to_angle();
    let (strays, track) = (smoothed(&strays, COMPARING_S), smoothed(fixes, SMOOTHING_S));

    let mut echoes = Echoes::new(seed);
    let ping = |taken: &Duration| {
        let [at, heading] = [&track, &compass].map(|series| between(series, *taken, Point::lerp));
        let stray = between(&strays, *taken, Point::lerp).filter(|_| !trusts_compass);
        let stray = stray.or(strays
            .first()
            .filter(|(first, _)| taken < first && !trusts_compass)
            .map(|it| it.1));
        let yaw = heading?.to_angle()
            + stray.map_or(0.0, |stray| wrap_angle(stray.to_angle() - constant_rad));
        Some((*taken, Sample::Ping(echoes.ping(walls, Pose::new(at?.x, at?.y, yaw)))))
    };
    let mut all = Vec::from_iter(beams.iter().filter_map(ping));
    let end = all.last().map(|(taken, _)| *taken);
    all.extend(samples.iter().filter(|(taken, _)| Some(*taken) <= end).cloned());
    all.sort_by_key(|(taken, _)| *taken);
    all
}

/// Its angle is that from one way to another, and its length the product of theirs.
fn turn_between(from: Point, to: Point) -> Point {
    Point::new(from.dot(to), from.perp_dot(to))
}

fn between<T: Copy>(
    series: &[(Duration, T)],
    time: Duration,
    lerp: fn(T, T, f64) -> T,
) -> Option<T> {
    let next = series.partition_point(|(taken, _)| *taken <= time);
    let (&(early, from), &(late, to)) = (series.get(next.checked_sub(1)?)?, series.get(next)?);
    Some(lerp(from, to, (time - early).div_duration_f64(late - early)))
}

/// Weighted by a bell curve.
fn smoothed(series: &Fixes, spread_s: f64) -> Vec<(Duration, Point)> {
    let reach = Duration::from_secs_f64(3.0 * spread_s);
    let mean = |&(time, _): &(Duration, Point)| {
        let near = &series[series.partition_point(|(taken, _)| *taken + reach < time)..];
        let weighted =
            near.iter().take_while(|(taken, _)| *taken <= time + reach).map(|(taken, at)| {
                at.extend(1.0)
                    * (-(taken.abs_diff(time).as_secs_f64() / spread_s).powi(2) / 2.0).exp()
            });
        let sum = weighted.reduce(|a, b| a + b).unwrap_or_default();
        (time, sum.truncate() / sum.z)
    };
    series.iter().map(mean).collect()
}
