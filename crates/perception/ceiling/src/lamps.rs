//! A site's lamps: checking them, finding those near a point, and adding to them.

use geometry::Point;
use model::{Fisheye, Lamp};

/// A lamp that is less far above the lens stays on the rim, where it says nothing about distance.
pub(crate) const MIN_RISE_M: f64 = 0.2;
/// A lamp is looked for up to this many times its height away. Higher lamps are stronger.
pub(crate) const REACH: f64 = 8.0;
/// Two lamps are one within this distance, or this share of their height if that is more. Surveys mostly err
/// by less, and the closest lamps of the paper's museum are 0.3 m apart.
const SAME_M: f64 = 0.22;
const SAME_SHARE: f64 = 0.05;
/// A survey that has passed a lamp only from afar can misplace it by this many times the distance within which two
/// lamps count as one.
const MISPLACED: f64 = 3.0;
/// A height is surveyed this many times worse than a position.
const HEIGHT_SLACK: f64 = 3.0;

/// Why some lamps and a camera cannot give a pose.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Unusable {
    #[error("no real camera has this fisheye's field of view, distortion, height or place")]
    Fisheye,
    #[error("no lamp is at least {MIN_RISE_M} m higher than the lens, which is at {0} m")]
    NoLamps(f64),
    #[error("a site can have {} lamps, and not {}", Lamp::MAX, .0)]
    TooManyLamps(usize),
    #[error("no real lamp is at {}, {} m high", .0.position, .0.height_m)]
    Lamp(Lamp),
}

/// A site's lamps as they are, and then each surveyed one that is not among them yet. One that is close to a
/// known lamp is new only if the survey has found that lamp too.
pub fn merge(existing: &[Lamp], surveyed: &[Lamp]) -> Result<Vec<Lamp>, Unusable> {
    let mut lamps = existing.to_vec();
    check(existing)?;
    check(surveyed)?;
    let is_missed = |known: &&Lamp| !surveyed.iter().any(|lamp| is_same(known, lamp));
    let missed = Vec::from_iter(existing.iter().filter(is_missed));
    for lamp in surveyed {
        let is_misplaced = missed.iter().any(|known| is_within(MISPLACED, known, lamp));
        if !is_misplaced && !lamps.iter().any(|known| is_same(known, lamp)) {
            lamps.push(*lamp);
        }
    }
    check(&lamps).map(|()| lamps)
}

pub(crate) fn is_same(a: &Lamp, b: &Lamp) -> bool {
    is_within(1.0, a, b)
}

fn is_within(times_same: f64, a: &Lamp, b: &Lamp) -> bool {
    let within_m = times_same * SAME_M.max(SAME_SHARE * a.height_m);
    a.position.distance_squared(b.position) < within_m * within_m
        && (a.height_m - b.height_m).abs() < HEIGHT_SLACK * within_m
}

fn check(lamps: &[Lamp]) -> Result<(), Unusable> {
    match lamps.iter().find(|lamp| !lamp.is_plausible()) {
        Some(lamp) => Err(Unusable::Lamp(*lamp)),
        None if lamps.len() > Lamp::MAX => Err(Unusable::TooManyLamps(lamps.len())),
        None => Ok(()),
    }
}

/// The lamps that one camera can see. There is at least one.
#[derive(Debug, Clone)]
pub(crate) struct Lamps {
    /// In order of x, so that a strip of the site is a slice.
    sorted: Vec<Lamp>,
    highest_m: f64,
}

impl Lamps {
    pub(crate) fn new(lamps: &[Lamp], fisheye: &Fisheye) -> Result<Self, Unusable> {
        if !fisheye.is_plausible() {
            return Err(Unusable::Fisheye);
        }
        check(lamps)?;
        let mut sorted = lamps.to_vec();
        sorted.retain(|lamp| lamp.height_m >= fisheye.height_m + MIN_RISE_M);
        sorted.sort_by(|a, b| a.position.x.total_cmp(&b.position.x));
        let highest_m = sorted.iter().map(|lamp| lamp.height_m).reduce(f64::max);
        Ok(Self { sorted, highest_m: highest_m.ok_or(Unusable::NoLamps(fisheye.height_m))? })
    }

    pub(crate) fn all(&self) -> &[Lamp] {
        &self.sorted
    }

    /// Up to `count` lamps within reach of a point, nearest for their height first.
    pub(crate) fn near(&self, point: Point, count: usize) -> Vec<Lamp> {
        let mut found = Vec::new();
        for reach in [REACH / 4.0, REACH / 2.0, REACH] {
            let index = |x: f64| self.sorted.partition_point(|lamp| lamp.position.x < x);
            let half_m = reach * self.highest_m;
            found.clear();
            for lamp in &self.sorted[index(point.x - half_m)..index(point.x + half_m)] {
                let squared = lamp.position.distance_squared(point);
                if squared < (reach * lamp.height_m).powi(2) {
                    found.push((squared / lamp.height_m.powi(2), *lamp));
                }
            }
            if found.len() > count {
                found.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
                found.truncate(count);
                break;
            }
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        found.into_iter().map(|(_, lamp)| lamp).collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::Random;

    #[test]
    fn near_lamps_are_those_that_brute_force_finds() {
        let mut random = Random::seed_from_u64(0);
        let mut any = |most: f64| random.random_range(2.5..most);
        let mut all = Vec::from_iter((0..900).map(|_| Lamp::new(any(200.0), any(99.0), any(6.0))));
        let lamps = Lamps::new(&all, &Fisheye::default()).unwrap();
        for (point, count) in [(Point::new(80.0, 50.0), 5), (Point::new(-9.0, 0.0), 96)] {
            let reach = |lamp: &Lamp| lamp.position.distance(point) / lamp.height_m;
            all.sort_by(|a, b| reach(a).total_cmp(&reach(b)));
            let within = all.iter().take_while(|lamp| reach(lamp) < REACH).count();
            assert_eq!(lamps.near(point, count), all[..within.min(count)]);
        }
    }

    #[test]
    fn merging_adds_only_the_lamps_that_are_new() {
        let site = [Lamp::new(0.0, 0.0, 3.0), Lamp::new(9.0, 0.0, 11.0)];
        let again = [Lamp::new(0.1, 0.0, 3.1), Lamp::new(9.3, 0.2, 10.5)];
        let new = [Lamp::new(0.0, 0.3, 3.0), Lamp::new(9.0, 0.0, 3.0)];
        let survey = [again, new, new].concat();
        let merged = merge(&site, &survey).unwrap();
        assert_eq!(merged, [site, new].concat());
        assert_eq!(merge(&merged, &survey).unwrap(), merged);
    }

    #[test]
    fn a_known_lamp_that_is_surveyed_badly_is_not_added_again() {
        let site = [Lamp::new(8.2, 0.9, 4.5)];
        assert_eq!(merge(&site, &[Lamp::new(8.27, 1.15, 4.53)]).unwrap(), site);
        assert_eq!(merge(&site, &[Lamp::new(8.2, 1.9, 4.5)]).unwrap().len(), 2);
    }

    #[test]
    fn unusable_lamps_and_lenses_are_refused_with_the_cause() {
        let (lens, lamp) = (Fisheye::default(), Lamp::new(0.0, 0.0, 3.0));
        let refusal = |lamps: &[Lamp], lens| Lamps::new(lamps, &lens).unwrap_err();
        assert_eq!(refusal(&[], lens), Unusable::NoLamps(1.8));
        assert_eq!(refusal(&[lamp], Fisheye { height_m: 2.9, ..lens }), Unusable::NoLamps(2.9));
        assert_eq!(refusal(&[lamp], Fisheye { distortion: f64::NAN, ..lens }), Unusable::Fisheye);
        assert_eq!(refusal(&vec![lamp; 10_001], lens), Unusable::TooManyLamps(10_001));
        assert!(matches!(refusal(&[Lamp::new(f64::NAN, 0.0, 3.0)], lens), Unusable::Lamp(_)));
    }
}
