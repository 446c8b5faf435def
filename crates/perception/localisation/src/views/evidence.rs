//! What a picture's differences from a route's views say about where it was taken.
//!
//! A true match at night can differ more than a false one by day, so a difference is judged mainly
//! by its *score*: how many deviations it lies below the picture's typical difference.
//!
//! Some views are near to every picture, so their being near says little: they show nothing but
//! corridor, or were taught in today's light or from today's side of the path. Which they are
//! depends on the journey, so it is learned on the way, as the *habit*.

use std::ops::Range;

use super::compare::Differences;

/// The typical difference between unrelated scenes, as measured outdoors. It is
/// assumed until a route has views enough to show its own.
const PRIOR_TYPICAL: f32 = 0.86;
/// The deviation of the differences that is assumed until a route has views enough to show its own.
const PRIOR_DEVIATION: f32 = 0.025;
/// With this many views, a route's own figures and those assumptions count equally. Their weight
/// then fades with the square of the number, since a camera's own typical can be far from it.
const PRIOR_VIEWS: f32 = 4.0;
/// Added to the deviation, so that equal differences give no scores.
const MIN_DEVIATION: f32 = 0.002;
/// The share of a normal distribution that lies more than one deviation below its middle.
const ONE_DEVIATION_BELOW: f32 = 0.16;

/// The habit is a mean over this many fresh pictures at most: several times as many as one view
/// truly matches.
const HABIT_PICTURES: f32 = 30.0;
/// The most deviations that one picture adds to a view's habit, so that a true match leaves little mark.
const HABIT_DEVIATIONS: f32 = 4.0;

/// The score that speaks neither for a view nor against it. On public recordings, true and false
/// matches are equally common at 0.5 to 1.5.
const EVEN_SCORE: f32 = 0.78;
/// Scores above this grow only logarithmically, because chance likeness has a long tail.
const KNEE_SCORE: f32 = 2.0;
/// Rigid differences that mean nothing in themselves. A lower one speaks for a view even if all views
/// share it, as on a short route, and a higher one against it even if it is the best.
const ORDINARY: Range<f32> = 0.6..0.8;
/// The score gained or lost for each unit of difference outside that range. At this rate, the best
/// of the views from another building speaks against itself.
const SCORE_PER_DIFFERENCE: f32 = 10.0;
/// The log of the odds that each unit of score gives, about as counted on those recordings.
const LOG_ODDS_PER_SCORE: f32 = 1.7;

/// Judges pictures against one route.
#[derive(Debug, Clone)]
pub(super) struct Evidence {
    /// How much further than typical each view has lain from this journey's pictures.
    habit: Vec<f32>,
    /// How many fresh pictures the habit stands for. It starts as one that favours no view.
    pictures: f32,
    /// How far the route's own figures count, from 0 to 1.
    trust: f32,
}

/// How one picture's differences from a route's views are distributed.
struct Spread {
    typical: f32,
    deviation: f32,
}

impl Evidence {
    pub(super) fn new(views: usize) -> Self {
        Self {
            habit: vec![0.0; views],
            pictures: 1.0,
            trust: 1.0 / (1.0 + (PRIOR_VIEWS / views as f32).powi(2)),
        }
    }

    /// Starts a new journey.
    pub(super) fn forget(&mut self) {
        self.habit.fill(0.0);
        self.pictures = 1.0;
    }

    /// For each view, the log of how much likelier a picture is there than at an untaught place.
    /// The picture then joins the habit, as far as it is fresh.
    pub(super) fn log_odds(&mut self, differences: &Differences, freshness: f32) -> Vec<f32> {
        let news = self.without_habit(&differences.tolerant);
        self.learn_habit(&differences.tolerant, freshness);
        let Spread { typical, deviation } = self.spread(&news);
        let weigh = |(news, rigid): (&f32, &f32)| {
            let beyond = rigid - rigid.clamp(ORDINARY.start, ORDINARY.end);
            let score = soften((typical - news) / deviation) - SCORE_PER_DIFFERENCE * beyond;
            LOG_ODDS_PER_SCORE * (score - EVEN_SCORE)
        };
        news.iter().zip(&differences.rigid).map(weigh).collect()
    }

    fn spread(&self, differences: &[f32]) -> Spread {
        let blend = |own: f32, prior: f32| self.trust * own + (1.0 - self.trust) * prior;
        let middle = quantile(differences.to_vec(), 0.5);
        let deviation = middle - quantile(differences.to_vec(), ONE_DEVIATION_BELOW);
        Spread {
            typical: blend(middle, PRIOR_TYPICAL),
            deviation: blend(deviation, PRIOR_DEVIATION) + MIN_DEVIATION,
        }
    }

    fn learn_habit(&mut self, differences: &[f32], freshness: f32) {
        let Spread { typical, deviation } = self.spread(differences);
        let limit = HABIT_DEVIATIONS * deviation;
        self.pictures = (self.pictures + freshness).min(HABIT_PICTURES);
        for (habit, difference) in self.habit.iter_mut().zip(differences) {
            let further = (difference - typical).clamp(-limit, limit);
            *habit += freshness / self.pictures * (further - *habit);
        }
    }

    fn without_habit(&self, differences: &[f32]) -> Vec<f32> {
        let pairs = differences.iter().zip(&self.habit);
        pairs.map(|(difference, habit)| difference - self.trust * habit).collect()
    }
}

/// A view that is worse than typical is merely no match, however much worse.
fn soften(score: f32) -> f32 {
    match score {
        KNEE_SCORE.. => KNEE_SCORE * (1.0 + (score / KNEE_SCORE).ln()),
        _ => score.max(0.0),
    }
}

/// The value that a share of one or more values lie below, interpolated between neighbours.
fn quantile(mut values: Vec<f32>, share: f32) -> f32 {
    let rank = share * (values.len() - 1) as f32;
    let (_, below, higher) = values.select_nth_unstable_by(rank as usize, f32::total_cmp);
    let above = higher.iter().copied().reduce(f32::min).unwrap_or(*below);
    *below + rank.fract() * (above - *below)
}
