//! `cicerone evaluate views`.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::ensure;
use localisation::{Localiser, SINGLE_FIX_MATCHES, single_fix};
use model::{Fix, FixState, RouteId};
use vision::{Encoding, Query};

use super::calibration::Calibration;
use crate::replay::recording::{Recording, Unreadable};
use crate::replay::table::Table;

/// A fix is right within this many views, which is as well as public recordings are aligned.
pub(super) const RIGHT_VIEWS: usize = 2;
/// A confidence is the chance of being within this many views.
const CLAIMED_VIEWS: usize = 3;
/// A fix is wrong beyond this many views.
const WRONG_VIEWS: usize = 8;
/// Fewer images leave no gap between the taught and the untaught stretch.
const MIN_IMAGES: usize = 40;
/// The images that a robot advances by, over and over: it halts, dawdles and hurries.
const UNEVEN_PACE: [usize; 17] = [1, 1, 2, 0, 1, 3, 2, 1, 0, 0, 1, 2, 1, 1, 3, 1, 2];
/// How many such runs there are, each from another image and another point of that pace.
const RUNS: usize = 5;
const ROUTE: RouteId = RouteId(0);

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A folder of images along a route
    #[arg(long, value_name = "DIR")]
    teach: PathBuf,
    /// A folder of as many images, taken at the same places
    #[arg(long, value_name = "DIR")]
    repeat: PathBuf,
}

/// A fix, and the view that it should have named.
type Trial = (Fix, usize);

/// Two recordings in which equal indices are the same place.
struct Pair {
    views: Vec<Encoding>,
    queries: Vec<Query>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let pair = Pair::read(args)?;
    let (uneven, single) = (pair.at_uneven_pace(pair.part(0, 100))?, pair.one_at_a_time()?);
    let recovery = pair.images_to_recover()?.map_or("never".to_owned(), |count| count.to_string());
    let mut table = Table::new(&["figure", "value"])?;
    for (figure, value) in [
        ("right", share(&uneven, is_right)),
        ("right_at_even_pace", share(&pair.drive(pair.part(0, 100), pair.part(0, 100))?, is_right)),
        ("mean_confidence", mean(&uneven, |(fix, _)| fix.confidence.into())),
        ("tracking", share(&uneven, is_tracking)),
        ("tracking_but_wrong", share(&uneven, is_tracking_but_wrong)),
        ("tracking_untaught", share(&pair.on_an_untaught_stretch()?, is_tracking)),
        ("single_right", share(&single, is_right)),
        ("single_tracking", share(&single, is_tracking)),
        ("single_tracking_but_wrong", share(&single, is_tracking_but_wrong)),
    ] {
        table.row(&[figure, &format!("{value:.3}")])?;
    }
    table.row(&["images_to_recover", &recovery])?;
    pair.calibration()?.write(&mut table)
}

impl Pair {
    fn read(args: &Args) -> anyhow::Result<Self> {
        let views = read(&args.teach, |picture| Encoding::of(picture, None))?;
        let queries = read(&args.repeat, |picture| Query::of(picture, None))?;
        ensure!(
            views.len() == queries.len() && views.len() >= MIN_IMAGES,
            "the folders have {} and {} images\n\
             help: give two with the same number, at least {MIN_IMAGES}, taken at the same places",
            views.len(),
            queries.len()
        );
        Ok(Self { views, queries })
    }

    /// The images from one percentage of the route to another.
    fn part(&self, from: usize, to: usize) -> Range<usize> {
        self.views.len() * from / 100..self.views.len() * to / 100
    }

    /// Teaches a part of the route, and then shows some images with no odometry.
    fn drive(
        &self,
        taught: Range<usize>,
        images: impl Iterator<Item = usize>,
    ) -> anyhow::Result<Vec<Trial>> {
        let mut localiser = Localiser::new();
        localiser.add_route(ROUTE, &self.views[taught.clone()], None)?;
        let trial = |image: usize| {
            let fix = localiser.update(&self.queries[image], None)?;
            Some((Fix { view: taught.start + fix.view, ..fix }, image))
        };
        Ok(images.filter_map(trial).collect())
    }

    fn at_uneven_pace(&self, taught: Range<usize>) -> anyhow::Result<Vec<Trial>> {
        let mut trials = Vec::new();
        for run in 0..RUNS {
            let mut pace = UNEVEN_PACE.iter().cycle().skip(3 * run);
            let start = self.part(0, 5 * run).end;
            let images = std::iter::successors(Some(start), |at| Some(at + pace.next()?));
            trials.extend(
                self.drive(taught.clone(), images.take_while(|at| *at < self.queries.len()))?,
            );
        }
        Ok(trials)
    }

    fn on_an_untaught_stretch(&self) -> anyhow::Result<Vec<Trial>> {
        self.drive(self.part(0, 40), self.part(55, 90))
    }

    /// Drives the whole route with one half taught, and then the other. A confidence also answers
    /// for being on the route at all, which a wholly taught route would never put to the test.
    fn calibration(&self) -> anyhow::Result<Calibration> {
        let mut calibration = Calibration::default();
        for taught in [self.part(0, 50), self.part(50, 100)] {
            for (fix, truth) in self.at_uneven_pace(taught)? {
                calibration.add(fix.confidence, fix.view.abs_diff(truth) <= CLAIMED_VIEWS);
            }
        }
        Ok(calibration)
    }

    /// How many images pass before the robot is tracked again, once it has been carried back.
    fn images_to_recover(&self) -> anyhow::Result<Option<usize>> {
        let (before, after) = (self.part(60, 90), self.part(10, 50));
        let trials = self.drive(self.part(0, 100), before.clone().chain(after))?;
        Ok(trials[before.len()..].iter().position(|trial| is_tracking(trial) && is_right(trial)))
    }

    fn one_at_a_time(&self) -> anyhow::Result<Vec<Trial>> {
        let addresses: Vec<&[u8]> = self.views.iter().map(Encoding::as_bytes).collect();
        let mut memory = sdm::Memory::new(Encoding::BYTES);
        memory.insert(ROUTE.0, &addresses.concat())?;
        let trial = |(image, query): (usize, &Query)| {
            let distances = memory.distances(ROUTE.0, 0..self.views.len(), &query.variants());
            let found = |(index, distance)| sdm::Match { sequence: ROUTE.0, index, distance };
            let mut matches: Vec<_> = distances.into_iter().enumerate().map(found).collect();
            matches.sort();
            matches.truncate(SINGLE_FIX_MATCHES);
            Some((single_fix(query, &matches)?, image))
        };
        Ok(self.queries.iter().enumerate().filter_map(trial).collect())
    }
}

pub(super) fn read<T: Send>(
    folder: &Path,
    encode: fn(&model::Picture) -> T,
) -> anyhow::Result<Vec<T>> {
    let mut all = Vec::new();
    let keep = |_, encoded| {
        all.push(encoded);
        Ok(())
    };
    let stop = Unreadable::Stop("copy it again, or remove that place's image from both folders");
    Recording::open_route(folder)?.read(stop, encode, keep)?;
    Ok(all)
}

fn is_right((fix, truth): &Trial) -> bool {
    fix.view.abs_diff(*truth) <= RIGHT_VIEWS
}

fn is_tracking((fix, _): &Trial) -> bool {
    fix.state == FixState::Tracking
}

fn is_tracking_but_wrong(trial @ (fix, truth): &Trial) -> bool {
    is_tracking(trial) && fix.view.abs_diff(*truth) > WRONG_VIEWS
}

fn share(trials: &[Trial], holds: fn(&Trial) -> bool) -> f64 {
    mean(trials, |trial| f64::from(u8::from(holds(trial))))
}

fn mean(trials: &[Trial], value: impl Fn(&Trial) -> f64) -> f64 {
    trials.iter().map(value).sum::<f64>() / trials.len() as f64
}
