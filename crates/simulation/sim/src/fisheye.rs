//! A camera that looks up through a fisheye lens and an infrared filter, which leaves little but lamps.
//!
//! Each lamp in sight is painted as a blurred spot on a dim, noisy ground. The mast sways about its foot.
//! Every lamp has a beam of its own: inside it, the lens glares and shows a ghost across its centre.
//! Glints and smudges of daylight come and go. A lamp is hidden whole or not at all, by its middle.

use std::f64::consts::{PI, TAU};

use geometry::{Point, Pose};
use model::{Fisheye, Picture};
use rand::{RngExt, SeedableRng};

use crate::overhead::{Overhead, within};
use crate::{Random, noise};

/// The grey level of the ceiling. Noise is in grey levels too: everywhere, and in addition at full brightness.
const GROUND: f64 = 18.0;
const READ_NOISE: f64 = 3.0;
const SHOT_NOISE: f32 = 3.0;
/// Drawing noise for every pixel would take longer than rendering, so rows take runs from a pool.
const NOISE_POOL: usize = 1 << 14;
const MAX_SIDE_PX: u32 = 4096;

/// How much of its sway the mast keeps from one picture to the next, so that sway does not average out at once.
const SWAY_KEPT: f64 = 0.7;

const LAMP_RADIUS_M: f64 = 0.08;
/// Grey levels times steradians from a lamp, straight below it and as far away as it is high. Higher lamps are
/// stronger, as they light the same floor. One then saturates the sensor to about twice its height away.
const FLUX: f64 = 1.35;
/// The share of that which a lamp sends sideways.
const SIDEWAYS: f64 = 0.15;
/// At this many times its height away, a lamp is lost in the noise.
const REACH: f64 = 10.0;

/// Half the width of a beam.
const BEAM_RAD: f64 = 0.35;
/// The grey level and the width of the glare in the middle of a beam.
const GLARE: f64 = 320.0;
const GLARE_RAD: f64 = 0.13;
/// A ghost is this much nearer the centre than its lamp, and this much dimmer than the glare.
const GHOST: f64 = 0.6;
/// The chance of each of so many stray lights in a picture. Every fourth is a smudge.
const STRAYS: usize = 4;
const STRAY_CHANCE: f64 = 0.3;

/// What a ceiling camera is truly like.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CeilingOptics {
    /// The lens and where it is.
    pub fisheye: Fisheye,
    /// Width and height, up to 4096.
    pub size_px: (u32, u32),
    /// The standard deviation of the mast's tilt about each level axis.
    pub sway_rad: f64,
    /// The standard deviation of the lens's blur.
    pub blur_px: f64,
}

impl Default for CeilingOptics {
    fn default() -> Self {
        Self {
            fisheye: Fisheye::default(),
            size_px: (480, 480),
            sway_rad: 2f64.to_radians(),
            blur_px: 1.0,
        }
    }
}

/// A simulated fisheye camera.
#[derive(Debug)]
pub struct CeilingCamera {
    optics: CeilingOptics,
    random: Random,
    noise_pool: Vec<f32>,
    ground_pool: Vec<u8>,
    /// Where the mast points, as a point of an upright camera's sky.
    tilt: Point,
}

/// A Gaussian spot in the sky.
struct Spot {
    sky: Point,
    /// Its standard deviations towards the rim and along it, blur included.
    width_rad: Point,
    peak: f64,
}

impl Spot {
    fn round(sky: Point, width_rad: f64, peak: f64) -> Self {
        Self { sky, width_rad: Point::splat(width_rad), peak }
    }
}

impl CeilingCamera {
    /// The same seed gives the same sway, strays and noise.
    pub fn new(mut optics: CeilingOptics, seed: u64) -> Self {
        optics.size_px = (optics.size_px.0.min(MAX_SIDE_PX), optics.size_px.1.min(MAX_SIDE_PX));
        let mut random = Random::seed_from_u64(seed);
        let noise_pool = Vec::from_iter((0..NOISE_POOL).map(|_| noise(&mut random, 1.0) as f32));
        let ground = |noise: &f32| (GROUND + READ_NOISE * f64::from(*noise)).round() as u8;
        let ground_pool = noise_pool.iter().map(ground).collect();
        let tilt = scatter(optics.sway_rad, &mut random);
        Self { optics, random, noise_pool, ground_pool, tilt }
    }

    /// The next picture, from the robot's true pose.
    pub fn picture(&mut self, site_from_robot: Pose, overhead: &Overhead) -> Picture {
        let fresh_rad = self.optics.sway_rad * (1.0 - SWAY_KEPT * SWAY_KEPT).sqrt();
        self.tilt = self.tilt * SWAY_KEPT + scatter(fresh_rad, &mut self.random);
        let mut spots = self.lamp_spots(site_from_robot, overhead);
        spots.extend((0..STRAYS).filter_map(|_| stray(&mut self.random)));

        let (width, height) = self.optics.size_px;
        let mut picture = Picture::new(width, height);
        for y in 0..height {
            let row = self.within_rim(&mut picture, y, 0.0, f64::from(width)).1;
            let start = self.random.random_range(0..NOISE_POOL - row.len());
            row.copy_from_slice(&self.ground_pool[start..][..row.len()]);
        }
        for spot in &spots {
            self.paint(spot, &mut picture);
        }
        picture
    }

    fn lamp_spots(&self, site_from_robot: Pose, overhead: &Overhead) -> Vec<Spot> {
        let fisheye = self.optics.fisheye;
        let upright = site_from_robot * fisheye.robot_from_camera;
        let lens = upright * (self.tilt * fisheye.height_m);
        let camera_from_site = Point::from_angle(-upright.yaw);
        let blur_rad = self.optics.blur_px / self.px_per_rad();
        let mut spots = Vec::new();
        for (index, lamp) in overhead.lamps.iter().enumerate() {
            let (offset, rise_m) = (lamp.position - lens, lamp.height_m - fisheye.height_m);
            let is_near = rise_m > 0.0 && offset.length() < REACH * lamp.height_m;
            if !is_near || overhead.hides(lamp, lens, fisheye.height_m) {
                continue;
            }
            let Some((strength, aim)) = overhead.fitting(index) else { continue };
            let range_m = offset.length().hypot(rise_m);
            let steepness = rise_m / range_m;
            let sky = tilted(camera_from_site.rotate(offset), rise_m, self.tilt);

            // A disc is foreshortened towards the rim, and the lens stretches it along the rim.
            let stretch = sky.length().max(1e-6) / sky.length().max(1e-6).sin();
            let disc_rad = Point::new(steepness.max(0.4), stretch) * LAMP_RADIUS_M / 2.0 / range_m;
            let width_rad = disc_rad.map(|width| width.hypot(blur_rad));
            let sent = FLUX * strength * (SIDEWAYS + (1.0 - SIDEWAYS) * steepness);
            let flux = sent * (lamp.height_m / range_m).powi(2);
            spots.push(Spot { sky, width_rad, peak: flux / TAU / width_rad.element_product() });

            let off_beam = Fisheye::sky_of(-offset, rise_m).distance(aim) / BEAM_RAD;
            if off_beam < 1.0 {
                let glare = GLARE * (1.0 - off_beam * off_beam);
                spots.push(Spot::round(sky, GLARE_RAD, glare));
                spots.push(Spot::round(-sky * GHOST, 2.0 * blur_rad, glare * GHOST));
            }
        }
        spots
    }

    fn px_per_rad(&self) -> f64 {
        let (width, height) = self.optics.size_px;
        f64::from(width.min(height)) / self.optics.fisheye.field_of_view_rad
    }

    /// The pixels of a row between two columns that the lens lights, and the column of the first.
    fn within_rim<'a>(
        &self,
        picture: &'a mut [u8],
        y: u32,
        left: f64,
        right: f64,
    ) -> (usize, &'a mut [u8]) {
        let (width, height) = self.optics.size_px;
        let centre = Point::new(f64::from(width), f64::from(height)) / 2.0;
        let half_squared = centre.min_element().powi(2) - (f64::from(y) + 0.5 - centre.y).powi(2);
        let half = half_squared.max(0.0).sqrt();
        let end = right.min(centre.x + half) as usize;
        let first = (left.max(centre.x - half) as usize).min(end);
        (first, &mut picture[y as usize * width as usize..][first..end])
    }

    fn paint(&mut self, spot: &Spot, picture: &mut Picture) {
        let CeilingOptics { fisheye, size_px, .. } = self.optics;
        let Some(centre) = fisheye.pixel(spot.sky, size_px).filter(|_| spot.peak > 1.0) else {
            return;
        };
        let width_px = spot.width_rad * self.px_per_rad();
        let outward = -spot.sky.normalize_or(Point::X).perp();
        let axes = [outward / width_px.x, outward.perp() / width_px.y].map(|axis| axis.as_vec2());
        // Beyond this many deviations it adds less than one grey level.
        let deviations = (2.0 * spot.peak.ln()).sqrt();
        let reach_px = deviations * width_px.max_element() + 1.0;
        for y in (centre.y - reach_px) as u32..((centre.y + reach_px) as u32).min(size_px.1) {
            let (first, row) =
                self.within_rim(picture, y, centre.x - reach_px, centre.x + reach_px);
            let noise = &self.noise_pool[self.random.random_range(0..NOISE_POOL - row.len())..];
            for ((x, pixel), noise) in (first..).zip(row).zip(noise) {
                let offset = (Point::new(x as f64 + 0.5, f64::from(y) + 0.5) - centre).as_vec2();
                let squared = offset.dot(axes[0]).powi(2) + offset.dot(axes[1]).powi(2);
                if f64::from(squared) < deviations * deviations {
                    let light = spot.peak as f32 * (-squared / 2.0).exp();
                    let grey = light * (1.0 + noise * SHOT_NOISE / 255.0);
                    *pixel = pixel.saturating_add((grey + 0.5) as u8);
                }
            }
        }
    }
}

/// Where something shows in the sky of a camera whose axis is tilted.
fn tilted(offset: Point, rise_m: f64, tilt: Point) -> Point {
    let towards = tilt.normalize_or(Point::X);
    let turned = Point::from_angle(tilt.length()).rotate(Point::new(offset.dot(towards), rise_m));
    Fisheye::sky_of(offset + towards * (turned.x - offset.dot(towards)), turned.y)
}

/// Perhaps a glint, which looks like a lamp, or a smudge of daylight.
fn stray(random: &mut Random) -> Option<Spot> {
    random.random_bool(STRAY_CHANCE).then(|| {
        let sky = within(PI / 2.0, random);
        if random.random_ratio(1, 4) {
            Spot::round(sky, random.random_range(0.04..0.12), random.random_range(40.0..140.0))
        } else {
            Spot::round(sky, random.random_range(0.007..0.015), random.random_range(60.0..600.0))
        }
    })
}

fn scatter(deviation: f64, random: &mut Random) -> Point {
    Point::new(noise(random, deviation), noise(random, deviation))
}

#[cfg(test)]
mod tests {
    use geometry::Segment;
    use model::Lamp;

    use super::*;
    use crate::Bystander;

    /// 45° up, to the left of a robot at the origin.
    const LAMPS: [Lamp; 1] = [Lamp::new(0.0, 2.0, 3.8)];

    fn lamp_shows(sway_rad: f64, overhead: Overhead) -> usize {
        let optics = CeilingOptics { sway_rad, ..CeilingOptics::default() };
        let mut camera = CeilingCamera::new(optics, 1);
        let overhead = Overhead { lamps: &LAMPS, ..overhead };
        (0..20)
            .filter(|_| camera.picture(Pose::default(), &overhead)[(356, 240)].0 == [255])
            .count()
    }

    #[test]
    fn a_lamp_shows_where_the_lens_puts_it_until_the_mast_sways() {
        assert_eq!(lamp_shows(0.0, Overhead::default()), 20);
        assert!(lamp_shows(0.1, Overhead::default()) < 10);
    }

    #[test]
    fn walls_tall_people_and_switches_hide_a_lamp() {
        let wall = |y| [Segment::new(Point::new(-1.0, y), Point::new(1.0, y))];
        let person = |height_m| [Bystander { position: Point::Y * 0.4, radius_m: 0.25, height_m }];
        let open = Overhead::default();
        assert_eq!(lamp_shows(0.0, Overhead { walls: &wall(1.0), ..open }), 0);
        assert_eq!(lamp_shows(0.0, Overhead { walls: &wall(3.0), ..open }), 20);
        assert_eq!(lamp_shows(0.0, Overhead { people: &person(2.0), ..open }), 0);
        assert_eq!(lamp_shows(0.0, Overhead { people: &person(1.9), ..open }), 20);
        assert_eq!(lamp_shows(0.0, Overhead { off_share: 1.0, ..open }), 0);
    }

    #[test]
    fn a_lamp_that_the_mast_points_at_is_in_the_middle() {
        let sky = Fisheye::sky_of(Point::new(0.3, -0.4), 2.0);
        assert!(tilted(Point::new(0.3, -0.4), 2.0, sky).length() < 1e-9);
    }

    #[test]
    fn any_size_and_pose_give_a_picture() {
        let overhead = Overhead { lamps: &LAMPS, ..Overhead::default() };
        for size_px in [(0, 0), (0, 5), (1, 1), (7, 300), (300, 7)] {
            let mut camera = CeilingCamera::new(CeilingOptics { size_px, ..Default::default() }, 0);
            for pose in [Pose::default(), Pose::new(f64::NAN, 0.0, f64::INFINITY)] {
                assert_eq!(camera.picture(pose, &overhead).dimensions(), size_px);
            }
        }
    }
}
