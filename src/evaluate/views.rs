//! `cicerone evaluate views`.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};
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
/// A short route has so many views, and so many images of somewhere else are shown to it, after a gap.
const SHORT_VIEWS: usize = 16;
const SHORT_GAP: usize = 10;
const SHORT_UNTAUGHT: usize = 14;
const ROUTE: RouteId = RouteId(0);

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A folder of images along a route
    #[arg(long, value_name = "DIR")]
    teach: PathBuf,
    /// A folder of as many images, taken at the same places
    #[arg(long, value_name = "DIR")]
    repeat: PathBuf,
    /// An earlier pass, with as many images at the same places, to remember as a further look
    #[arg(long, value_name = "DIR")]
    look: Option<PathBuf>,
    /// Lay that pass on the route by the localiser's own fixes, and not by the order of its images
    #[arg(long, requires = "look")]
    localise_look: bool,
}

/// A fix, and the view that it should have named.
type Trial = (Fix, usize);

/// Two recordings in which equal indices are the same place.
struct Pair {
    views: Vec<Encoding>,
    queries: Vec<Query>,
    /// One more picture for each view.
    look: Option<Vec<Encoding>>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let pair = Pair::read(args)?;
    let (uneven, single) = (pair.at_uneven_pace(pair.part(0, 100))?, pair.one_at_a_time()?);
    let (short, beside_short) = pair.on_short_routes()?;
    let recovery = pair.images_to_recover()?.map_or("never".to_owned(), |count| count.to_string());
    let mut table = Table::new(&["figure", "value"])?;
    for (figure, value) in [
        ("right", share(&uneven, is_right)),
        ("right_at_even_pace", share(&pair.drive(pair.part(0, 100), pair.part(0, 100))?, is_right)),
        ("mean_confidence", mean(&uneven, |(fix, _)| fix.confidence.into())),
        ("tracking", share(&uneven, is_tracking)),
        ("tracking_but_wrong", share(&uneven, is_tracking_but_wrong)),
        ("tracking_untaught", share(&pair.on_an_untaught_stretch()?, is_tracking)),
        ("short_right", share(&short, |trial| is_tracking(trial) && is_right(trial))),
        ("short_tracking_untaught", share(&beside_short, is_tracking)),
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
        let look = match &args.look {
            Some(folder) if args.localise_look => {
                Some(localised_look(&views, &read(folder, |picture| Query::of(picture, None))?)?)
            }
            Some(folder) => Some(read(folder, |picture| Encoding::of(picture, None))?),
            None => None,
        };
        if let Some(look) = look.as_ref().filter(|look| look.len() != views.len()) {
            bail!(
                "the look has {} images, and the route {}\nhelp: pass --localise-look",
                look.len(),
                views.len()
            );
        }
        Ok(Self { views, queries, look })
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
        self.look.iter().try_for_each(|look| localiser.add_look(ROUTE, &look[taught.clone()]))?;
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

    /// Teaches one short stretch after another. Returns the trials on each, and those on untaught stretches.
    fn on_short_routes(&self) -> anyhow::Result<(Vec<Trial>, Vec<Trial>)> {
        let (mut taught, mut untaught, count) = (Vec::new(), Vec::new(), self.views.len());
        for first in (0..=count - SHORT_VIEWS).step_by(SHORT_VIEWS / 4) {
            let views = first..first + SHORT_VIEWS;
            let others = (0..SHORT_UNTAUGHT).map(|index| (views.end + SHORT_GAP + index) % count);
            untaught.extend(self.drive(views.clone(), others)?);
            taught.extend(self.drive(views.clone(), views)?);
        }
        Ok((taught, untaught))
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
        let mut memory = sdm::Memory::new(Encoding::BYTES);
        for (sequence, pass) in (0..).zip([&self.views].into_iter().chain(&self.look)) {
            memory
                .insert(sequence, &Vec::from_iter(pass.iter().map(Encoding::as_bytes)).concat())?;
        }
        let trial = |(image, query): (usize, &Query)| {
            let of_pass =
                |sequence| memory.distances(sequence, 0..self.views.len(), &query.variants());
            let nearer = |a: Vec<u32>, b| a.into_iter().zip(b).map(|(a, b)| a.min(b)).collect();
            let distances = memory.sequences().map(of_pass).reduce(nearer)?;
            let found = |(index, distance)| sdm::Match { sequence: ROUTE.0, index, distance };
            let mut matches: Vec<_> = distances.into_iter().enumerate().map(found).collect();
            matches.sort();
            matches.truncate(SINGLE_FIX_MATCHES);
            Some((single_fix(query, &matches)?, image))
        };
        Ok(self.queries.iter().enumerate().filter_map(trial).collect())
    }
}

/// For each view, the picture of a pass whose fix was nearest to it, or with no fix near it the view's own.
fn localised_look(views: &[Encoding], pass: &[Query]) -> anyhow::Result<Vec<Encoding>> {
    let mut localiser = Localiser::new();
    localiser.add_route(ROUTE, views, None)?;
    let fixes = pass.iter().filter_map(|query| Some((localiser.update(query, None)?, query)));
    let tracked = Vec::from_iter(fixes.filter(|(fix, _)| fix.state != FixState::Lost));
    let picture = |(view, own): (usize, &Encoding)| {
        let cost = |(fix, query): &&(Fix, &Query)| {
            let differences = query.encodings().iter().map(|it| it.difference(own));
            fix.view.abs_diff(view) as f32 + differences.fold(f32::MAX, f32::min)
        };
        let near = tracked.iter().filter(|(fix, _)| fix.view.abs_diff(view) <= RIGHT_VIEWS);
        near.min_by(|a, b| cost(a).total_cmp(&cost(b)))
            .map_or(own, |(_, query)| query.encoding())
            .clone()
    };
    Ok(views.iter().enumerate().map(picture).collect())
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
