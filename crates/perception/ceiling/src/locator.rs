//! Follows a robot from picture to picture, and judges how far its pose can be trusted.
//!
//! This is the fusion with odometry that the paper leaves for later. One pose is carried along by a Kalman
//! filter. It is trusted once it has been given, or has beaten every other place on the site, and for as long
//! as no picture speaks for another place. Until then each picture searches a bounded part of the site.

use geometry::Pose;
use model::{Fisheye, FixState, Lamp, Picture};
use rand::SeedableRng;

use crate::detect::{Light, detect};
use crate::estimate::Estimate;
use crate::fit::{Fit, LAMP_M, LAMPS_IN_VIEW, View};
use crate::lamps::{Lamps, Unusable};
use crate::proof::{
    FEW_STRAYS, MARGIN, MIN_MATCHES, PROVING_MATCHES, bears_out, is_rivalled, is_snug, proves,
};
use crate::search::{MAX_ANCHORS, is_same_place, search, unaided};
use crate::{Random, paper};

/// The doubt of a pose from a person, and of one from another localiser, in metres and radians.
const PLACED: (f64, f64) = (0.3, 0.15);
const CORRECTED: (f64, f64) = (0.1, 0.04);
/// No robot moves this far between two pictures: its odometry has been reset.
const JUMP_M: f64 = 10.0;
/// The position errors beyond which a pose is too poor to drive by, could mistake a lamp for its neighbour, and is
/// lost.
const TRACKING_M: f64 = 0.25;
const TRUSTED_M: f64 = 0.6;
const LOST_M: f64 = 1.0;

/// A trusted pose is compared with rival poses at the nearest `NEIGHBOURS` lamps, once one light in `SUSPICIOUS_ONE_IN`
/// matches no lamp.
const NEIGHBOURS: usize = 32;
const SUSPICIOUS_ONE_IN: usize = 4;
/// A smaller lead of another place is still an objection: look-alike rooms differ by little in any one picture.
const DOUBTING_MARGIN: f64 = 6.0;
/// A pose must beat its rivals in so many pictures, and through so many searches of the whole site, since one
/// picture can miss a place.
const PROVING_PICTURES: usize = 3;
const PROVING_SWEEPS: usize = 2;
/// Trust ends after so many pictures that are at odds with the pose. One in which it is beaten counts double.
const MAX_OBJECTIONS: usize = 4;

/// How to find a pose from one picture.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Method {
    /// Pairs of lights are tried against pairs of lamps, and the mast's tilt is solved for.
    #[default]
    Pairs,
    /// The paper's merit function and particles. It cannot tell when it is right, so it is never `Tracking`.
    Paper,
}

/// Where the lights put a robot.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fix {
    /// The likeliest pose of the robot on the site's map. It is the origin until there is any.
    pub pose: Pose,
    /// `Uncertain` in a layout that repeats may be right about the lamps overhead, and at the wrong ones.
    pub state: FixState,
    /// How many lights the picture showed.
    pub lights: usize,
    /// How many of them are lamps from this pose. In a step it is 0 unless they bear the pose out.
    pub matched: usize,
}

/// One robot's filter.
#[derive(Debug, Clone)]
pub struct Locator {
    lamps: Lamps,
    fisheye: Fisheye,
    random: Random,
    odometry: Option<Pose>,
    track: Option<Track>,
    /// The lamps that this sweep of the site has yet to try, nearest last.
    unswept: Vec<Lamp>,
}

#[derive(Debug, Clone, Copy)]
struct Track {
    estimate: Estimate,
    is_trusted: bool,
    /// Counts the pictures that contradict the track. Each picture that agrees takes one away.
    objections: usize,
    /// How many pictures have passed, and how many anchor lamps have been tried, since the track last had a rival.
    unrivalled: (usize, usize),
}

impl Track {
    fn new(estimate: Estimate, is_trusted: bool) -> Self {
        Self { estimate, is_trusted, objections: 0, unrivalled: (0, 0) }
    }

    fn object(&mut self, weight: usize) {
        self.objections = (self.objections + weight).min(MAX_OBJECTIONS);
        self.unrivalled = (0, 0);
    }

    /// Counts a picture in which it beat the places at so many anchors, out of all the site's lamps.
    fn prevail(&mut self, anchors: usize, lamps: usize) {
        self.unrivalled = (self.unrivalled.0 + 1, self.unrivalled.1 + anchors);
        self.is_trusted |=
            self.unrivalled.0 >= PROVING_PICTURES && self.unrivalled.1 >= PROVING_SWEEPS * lamps;
    }

    fn is_lost(&self) -> bool {
        self.objections == MAX_OBJECTIONS || self.estimate.spread_m() > LOST_M
    }
}

impl Locator {
    /// A locator that does not know where the robot is. Lamps that are no higher than the lens are left out.
    pub fn new(lamps: &[Lamp], fisheye: Fisheye, seed: u64) -> Result<Self, Unusable> {
        let (lamps, random) = (Lamps::new(lamps, &fisheye)?, Random::seed_from_u64(seed));
        Ok(Self { lamps, fisheye, random, odometry: None, track: None, unswept: Vec::new() })
    }

    /// Takes a person's word for about where the robot is at its next picture, until pictures speak against it.
    pub fn place(&mut self, site_from_robot: Pose) {
        self.trust(site_from_robot, PLACED, None);
    }

    /// Takes another localiser's pose, and the odometry of the same moment. It may be called at every step.
    pub fn correct(&mut self, site_from_robot: Pose, odometry: Pose) {
        if odometry.is_finite() {
            self.trust(site_from_robot, CORRECTED, Some(odometry));
        }
    }

    fn trust(&mut self, site_from_robot: Pose, doubt: (f64, f64), odometry: Option<Pose>) {
        if site_from_robot.is_finite() {
            let pose = site_from_robot * self.fisheye.robot_from_camera;
            self.track = Some(Track::new(Estimate::within(pose, doubt), true));
            self.odometry = odometry;
            self.unswept.clear();
        }
    }

    /// Takes the next picture and the odometry of the moment when it was exposed. It searches a bounded part
    /// of the site, so a large one takes more pictures and not much more time for each.
    pub fn step(&mut self, picture: &Picture, odometry: Pose) -> Fix {
        self.predict(odometry);
        let lights = detect(picture, &self.fisheye);
        let matched = self.update(&lights);
        let Some(track) = &mut self.track else { return nowhere(lights.len()) };
        let spread_m = track.estimate.spread_m();
        track.is_trusted &= !track.is_lost() && spread_m < TRUSTED_M;
        let state = if track.is_lost() {
            FixState::Lost
        } else if track.is_trusted && track.objections == 0 && matched > 0 && spread_m < TRACKING_M
        {
            FixState::Tracking
        } else {
            FixState::Uncertain
        };
        let pose = track.estimate.pose;
        self.fix(pose, state, lights.len(), matched)
    }

    /// The pose from this picture alone, which leaves the filter's pose as it is. It searches the whole site, so
    /// its time grows with the number of lamps.
    pub fn locate(&mut self, picture: &Picture, method: Method) -> Fix {
        let lights = detect(picture, &self.fisheye);
        let (count, height_m) = (lights.len(), self.fisheye.height_m);
        if method == Method::Paper {
            let found = paper::search(&lights, &self.lamps, height_m, &mut self.random);
            return found.map_or(nowhere(count), |found| {
                self.fix(found.pose, FixState::Uncertain, count, found.matched)
            });
        }
        let parts = self.lamps.all().chunks(MAX_ANCHORS);
        let fits = Vec::from_iter(
            parts.flat_map(|part| search(&lights, &self.lamps, part, height_m, &mut self.random)),
        );
        let Some(best) = fits.iter().max_by(|a, b| a.evidence.total_cmp(&b.evidence)) else {
            return nowhere(count);
        };
        let is_tight = best.estimate.spread_m() < TRACKING_M;
        let state = if is_tight && proves(best, count) && !is_rivalled(best, &fits) {
            FixState::Tracking
        } else if bears_out(best, count) {
            FixState::Uncertain
        } else {
            FixState::Lost
        };
        self.fix(best.estimate.pose, state, count, best.matches.len())
    }

    fn fix(&self, camera: Pose, state: FixState, lights: usize, matched: usize) -> Fix {
        let pose = camera * self.fisheye.robot_from_camera.inverse();
        Fix { pose, state, lights, matched }
    }

    fn predict(&mut self, odometry: Pose) {
        let last = self.odometry;
        self.odometry = Some(odometry).filter(|odometry| odometry.is_finite()).or(last);
        let Some(track) = &mut self.track else { return };
        let motion = last.map(|last| last.to(odometry));
        let motion = motion.filter(|it| it.is_finite() && it.position().length() < JUMP_M);
        let mount = self.fisheye.robot_from_camera;
        track.estimate = track.estimate.moved(mount.to(motion.unwrap_or_default() * mount));
    }

    /// How many lights bear out the track as it is afterwards.
    fn update(&mut self, lights: &[Light]) -> usize {
        let (count, lens_height_m) = (lights.len(), self.fisheye.height_m);
        let Some(mut track) = self.track else {
            let fits = self.sweep(lights).0;
            return self.adopt(fits.first(), count);
        };
        let near = self.lamps.near(track.estimate.pose.position(), LAMPS_IN_VIEW);
        let view = View { lights, lamps: &near, lens_height_m, lamp_m: LAMP_M };
        let followed = view.follow(&track.estimate);
        let matched = followed.as_ref().map_or(0, |fit| fit.matches.len());
        let strays = count - matched;
        let (fits, anchors) = match track.is_trusted {
            false => self.sweep(lights),
            true if strays * SUSPICIOUS_ONE_IN < count => (Vec::new(), 0),
            true => {
                let around = &near[..near.len().min(NEIGHBOURS)];
                (search(lights, &self.lamps, around, lens_height_m, &mut self.random), 0)
            }
        };
        let own = followed.as_ref().and_then(|fit| unaided(&view, fit));
        let followed = followed.filter(|fit| is_snug(fit) && strays < matched.max(FEW_STRAYS));
        let best = fits.first().filter(|fit| {
            let is_here = |own: &Fit| is_same_place(own.estimate.pose, fit.estimate.pose);
            bears_out(fit, count) && !(track.is_trusted && own.as_ref().is_some_and(is_here))
        });
        let own_evidence = own.as_ref().map_or(0.0, |own| own.evidence.max(0.0));
        let lead = best.map_or(0.0, |best| best.evidence - own_evidence);
        // Without the margin, twins would take turns as the pose.
        let is_beaten = lead > MARGIN || (best.is_some() && track.is_lost() && followed.is_none());
        if is_beaten && !track.is_trusted {
            return self.adopt(best, count);
        }

        let is_doubted = lead > DOUBTING_MARGIN;
        let is_borne_out = !is_doubted && followed.is_some() && matched >= MIN_MATCHES;
        match followed {
            _ if is_doubted => track.object(if is_beaten { 2 } else { 1 }),
            Some(fit) => {
                track.estimate = fit.estimate;
                track.objections = track.objections.saturating_sub(usize::from(matched >= strays));
            }
            None if strays >= FEW_STRAYS || matched >= MIN_MATCHES => track.object(1),
            None => {}
        }
        if is_borne_out {
            match own {
                Some(own) if is_rivalled(&own, &fits) => track.unrivalled = (0, 0),
                Some(own) if proves(&own, count) => track.prevail(anchors, self.lamps.all().len()),
                _ => {}
            }
        }
        if track.is_trusted {
            track.unrivalled = (0, 0);
            self.unswept.clear();
        }
        self.track = Some(track);
        if is_borne_out { matched } else { 0 }
    }

    /// Starts a track at a fit that is good enough, and says how many lights that matches.
    fn adopt(&mut self, fit: Option<&Fit>, lights: usize) -> usize {
        let Some(fit) = fit.filter(|fit| bears_out(fit, lights)) else { return 0 };
        self.track = Some(Track::new(fit.estimate, false));
        fit.matches.len()
    }

    /// Searches the next part of the site, and says how many anchors that had.
    fn sweep(&mut self, lights: &[Light]) -> (Vec<Fit>, usize) {
        if self.unswept.is_empty() {
            self.unswept = self.lamps.all().to_vec();
            // A robot is seldom carried far.
            let last = self.track.map(|track| track.estimate.pose).unwrap_or_default().position();
            let distance = |lamp: &Lamp| lamp.position.distance_squared(last);
            self.unswept.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
        }
        let rest = self.unswept.len().saturating_sub(MAX_ANCHORS);
        let anchors = &self.unswept[rest..];
        let fits = search(lights, &self.lamps, anchors, self.fisheye.height_m, &mut self.random);
        let count = anchors.len();
        // A picture that could prove nothing has not searched its part.
        if lights.len() >= PROVING_MATCHES {
            self.unswept.truncate(rest);
        }
        (fits, count)
    }
}

fn nowhere(lights: usize) -> Fix {
    Fix { pose: Pose::default(), state: FixState::Lost, lights, matched: 0 }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    fn locator() -> Locator {
        let lamps = [Lamp::new(0.0, 0.0, 3.0), Lamp::new(0.0, 0.0, 3.0), Lamp::new(2.0, 1.0, 4.0)];
        Locator::new(&lamps, Fisheye::default(), 0).unwrap()
    }

    #[test]
    fn nonsense_is_never_tracked() {
        let (mut locator, mut random) = (locator(), Random::seed_from_u64(0));
        let wild = [Pose::default(), Pose::new(f64::NAN, 0.0, 0.0), Pose::new(1e300, 0.0, 1e300)];
        for (width, height) in [(0, 0), (0, 9), (1, 1), (2, 500), (500, 2), (200, 150)] {
            for pose in wild {
                let mut picture = Picture::new(width, height);
                picture.fill_with(|| if random.random_bool(0.2) { 255 } else { 0 });
                locator.place(pose);
                let fixes = [
                    locator.step(&picture, pose),
                    locator.locate(&picture, Method::Pairs),
                    locator.locate(&picture, Method::Paper),
                ];
                assert!(fixes.iter().all(|fix| fix.state != FixState::Tracking), "{fixes:?}");
                assert!(fixes.iter().all(|fix| fix.pose.is_finite()), "{fixes:?}");
            }
        }
    }

    #[test]
    fn in_the_dark_odometry_carries_the_pose_until_it_is_lost() {
        let (mut locator, dark) = (locator(), Picture::new(8, 8));
        assert_eq!(locator.step(&dark, Pose::default()).state, FixState::Lost);
        let (start, odometry) = (Pose::new(5.0, 1.0, 2.0), Pose::new(-3.0, 0.0, -1.0));
        locator.correct(start, odometry);
        let ahead = |step: i32| Pose::new(0.2 * f64::from(step), 0.0, 0.0);
        let fixes = Vec::from_iter((1..=100).map(|i| locator.step(&dark, odometry * ahead(i))));
        assert!(fixes[9].pose.distance(start * ahead(10)) < 1e-9);
        assert_eq!((fixes[9].state, fixes[99].state), (FixState::Uncertain, FixState::Lost));
    }
}
