//! Trials of localisation by ceiling lights.
//!
//! Each seed is another hall: other lamps are off, and the lens and the list of lamps are wrong in other ways.
//! The locator gets only pictures, that list and odometry. Every trial gives the same figures for the same seeds.

mod figures;
mod hall;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use ceiling::Method;
use ceiling::{Locator, Survey, Unusable};
pub use figures::{Accuracy, Kidnaps, Surveyed, Symmetry};
use figures::{Tally, is_wrong, mean, worst};
pub use hall::Conditions;
use hall::{Drive, Hall, Layout};
use model::{FixState, Lamp};

/// As many single pictures from each hall as the paper took.
const PICTURES: usize = 60;
/// Pictures in a drive, which is 40 m.
const DRIVE: usize = 400;
/// A robot is carried this far, so many times in each hall, and has so many pictures to recover.
const KIDNAP_M: f64 = 4.0;
const KIDNAPS: usize = 5;
const RECOVERY: usize = 20;
/// Pictures in each drive under a symmetric layout.
const SYMMETRIC_DRIVE: usize = 60;
/// A surveyed lamp further than this from any true one is false.
const FOUND_M: f64 = 0.5;

/// Is handed the work on each picture to run, and may time it.
type Stopwatch<'a> = dyn FnMut(&mut dyn FnMut()) + 'a;

/// Single pictures from anywhere in the paper's museum, with no guess.
pub fn single_images(
    method: Method,
    conditions: Conditions,
    seeds: Range<u64>,
    stopwatch: &mut Stopwatch,
) -> Result<Accuracy, Unusable> {
    let mut tally = Tally::default();
    for seed in seeds {
        let mut hall = Hall::new(Layout::museum(), conditions, seed);
        let mut locator = hall.locator()?;
        for _ in 0..PICTURES {
            let truth = hall.anywhere();
            let picture = hall.picture(truth);
            stopwatch(&mut || tally.add(locator.locate(&picture, method), truth));
        }
    }
    Ok(tally.accuracy())
}

/// Drives through the museum with drifting odometry, from a start that the robot is not told.
pub fn drives(
    conditions: Conditions,
    seeds: Range<u64>,
    stopwatch: &mut Stopwatch,
) -> Result<Accuracy, Unusable> {
    let mut tally = Tally::default();
    for seed in seeds {
        let mut hall = Hall::new(Layout::museum(), conditions, seed);
        let (mut locator, mut drive) = (hall.locator()?, Drive::new(&mut hall));
        for _ in 0..DRIVE {
            let picture = drive.advance(&mut hall);
            stopwatch(&mut || tally.add(locator.step(&picture, drive.odometry), drive.truth));
        }
    }
    Ok(tally.accuracy())
}

/// Drives in which the robot is carried 4 m between two pictures. Every other time it is turned too.
pub fn kidnaps(conditions: Conditions, seeds: Range<u64>) -> Result<Kidnaps, Unusable> {
    let (mut tally, mut recoveries, mut kidnaps) = (Tally::default(), Vec::new(), 0);
    for seed in seeds {
        let mut hall = Hall::new(Layout::museum(), conditions, seed);
        let (mut locator, mut drive) = (hall.locator()?, Drive::new(&mut hall));
        locator.place(drive.truth);
        follow(&mut locator, &mut hall, &mut drive, RECOVERY, &mut tally);
        for kidnap in 0..KIDNAPS {
            drive.truth = hall.carried(drive.truth, KIDNAP_M, kidnap % 2 == 1);
            let back = follow(&mut locator, &mut hall, &mut drive, RECOVERY, &mut tally);
            recoveries.extend(back.map(|pictures| pictures as f64));
            kidnaps += 1;
        }
    }
    Ok(Kidnaps {
        kidnaps,
        recovered: recoveries.len(),
        mean_pictures: mean(&recoveries),
        worst_pictures: worst(&recoveries) as usize,
        sure_and_wrong: tally.accuracy().sure_and_wrong,
    })
}

/// Drives under an even grid of lamps: untold, then told where it is, then carried off.
pub fn symmetric(conditions: Conditions, seeds: Range<u64>) -> Result<Symmetry, Unusable> {
    let [mut untold, mut told, mut carried] = <[Tally; 3]>::default();
    for seed in seeds {
        let mut hall = Hall::new(Layout::grid(), conditions, seed);
        let (mut locator, mut drive) = (hall.locator()?, Drive::new(&mut hall));
        follow(&mut locator, &mut hall, &mut drive, SYMMETRIC_DRIVE, &mut untold);
        locator.place(drive.truth);
        follow(&mut locator, &mut hall, &mut drive, SYMMETRIC_DRIVE, &mut told);
        drive.truth = hall.carried(drive.truth, KIDNAP_M, true);
        follow(&mut locator, &mut hall, &mut drive, SYMMETRIC_DRIVE, &mut carried);
    }
    Ok(Symmetry { untold: untold.accuracy(), told: told.accuracy(), carried: carried.accuracy() })
}

/// Surveys the museum on one round, with poses as good as a laser's, and then drives by the lamps that it found.
pub fn survey(conditions: Conditions, seeds: Range<u64>) -> Result<Surveyed, Unusable> {
    let (mut errors_m, mut height_errors_m) = (Vec::new(), Vec::new());
    let (mut lit, mut false_lamps, mut tally) = (0, 0, Tally::default());
    for seed in seeds {
        let mut hall = Hall::new(Layout::museum(), conditions, seed);
        let mut survey = Survey::new(hall.fisheye)?;
        for truth in hall.round() {
            survey.add(&hall.picture(truth), hall.by_laser(truth));
        }
        let (found, mut unfound) = (survey.lamps(), hall.lit());
        lit += unfound.len();
        for lamp in &found {
            let misses =
                |it: &Lamp| (it.position.distance(lamp.position), it.height_m - lamp.height_m);
            let gaps = unfound.iter().map(misses).map(|(level_m, up_m)| level_m.hypot(up_m));
            match gaps.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((nearest, gap_m)) if gap_m < FOUND_M => {
                    let (level_m, up_m) = misses(&unfound.swap_remove(nearest));
                    errors_m.push(level_m);
                    height_errors_m.push(up_m.abs());
                }
                _ => false_lamps += 1,
            }
        }
        let mut locator = Locator::new(&found, hall.fisheye, seed)?;
        let mut drive = Drive::new(&mut hall);
        follow(&mut locator, &mut hall, &mut drive, DRIVE, &mut tally);
    }
    Ok(Surveyed {
        lit,
        found: errors_m.len(),
        false_lamps,
        mean_m: mean(&errors_m),
        worst_m: worst(&errors_m),
        mean_height_m: mean(&height_errors_m),
        worst_height_m: worst(&height_errors_m),
        drive: tally.accuracy(),
    })
}

/// Drives on for some pictures, and says how many it took to be sure and right.
fn follow(
    locator: &mut Locator,
    hall: &mut Hall,
    drive: &mut Drive,
    pictures: usize,
    tally: &mut Tally,
) -> Option<usize> {
    let mut first = None;
    for count in 1..=pictures {
        let picture = drive.advance(hall);
        let (fix, truth) = (locator.step(&picture, drive.odometry), drive.truth);
        tally.add(fix, truth);
        if fix.state == FixState::Tracking && !is_wrong(fix.pose, truth) {
            first.get_or_insert(count);
        }
    }
    first
}
