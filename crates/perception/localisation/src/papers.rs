//! The localisers of Mendes, Coimbra and Crisóstomo, from "Robot Navigation Using View Sequences and
//! Sliding Window Search" and from the paper on ASSIS, kept for comparison with the default.
//!
//! The papers know two states: a place is recognised if a location is within the access radius. That
//! is `tracking` here, and anything else is `lost`.

use std::collections::VecDeque;

use model::{Fix, FixState, RouteId};
use sdm::papers::{Datum, Memory, Reading, Settings};
use vision::papers::Equalised;

/// The length of ASSIS's short-term memory.
const SHORT_TERM_LEN: usize = 50;

/// Which of the memory's answers to believe.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Algorithm {
    /// Whatever the whole memory says.
    Nearest,
    /// The whole memory's answer, unless that jumps by more than a third of the route.
    Basic,
    /// Only the views within a reach of the last answer are searched.
    Window,
    /// The window is searched first, and the whole memory if the window recognises nothing.
    WindowWithFallback,
    /// The whole memory is always searched, but its answer overrules the window's only once most
    /// recent answers have come from outside the window, on that route.
    ShortTerm,
}

/// Follows a robot along taught routes by one of the papers' algorithms.
#[derive(Debug, Clone)]
pub struct Localiser {
    memory: Memory,
    /// The id and the number of views of each sequence.
    routes: Vec<(RouteId, u32)>,
    algorithm: Algorithm,
    reach: u32,
    last: Option<Datum>,
    /// For each recent answer of the whole memory, its sequence, or `None` if it lay in the window.
    short_term: VecDeque<Option<u32>>,
}

impl Localiser {
    /// A localiser that knows no route, and whose window reaches this many views to each side.
    pub fn new(settings: Settings, algorithm: Algorithm, reach: u32) -> Self {
        let memory = Memory::new(Equalised::PIXELS, settings);
        Self {
            memory,
            routes: Vec::new(),
            algorithm,
            reach,
            last: None,
            short_term: VecDeque::new(),
        }
    }

    /// The same memory under another algorithm, with the robot at the start of the first route.
    pub fn restarted(&self, algorithm: Algorithm, reach: u32) -> Self {
        let last = Some(Datum { sequence: 0, index: 0 });
        Self { algorithm, reach, last, short_term: VecDeque::new(), ..self.clone() }
    }

    /// Learns a route.
    pub fn add_route(&mut self, id: RouteId, views: &[Equalised]) {
        let sequence = self.routes.len() as u32;
        self.routes.push((id, views.len() as u32));
        for (index, view) in (0..).zip(views) {
            self.memory.write(view.greys(), Datum { sequence, index });
        }
    }

    /// Takes the next picture. There is no fix only if there are no views.
    pub fn update(&mut self, picture: &Equalised) -> Option<Fix> {
        let reading = self.choose(picture.greys())?;
        // An average of several data may name a view that does not exist.
        let sequence = reading.datum.sequence.min(self.routes.len() as u32 - 1);
        let (route, views) = self.routes[sequence as usize];
        let index = reading.datum.index.min(views.saturating_sub(1));
        self.last = Some(Datum { sequence, index });

        let is_sure = reading.recognised && !picture.is_blank();
        let confidence = if picture.is_blank() { 0.0 } else { reading.likeness };
        Some(Fix {
            route,
            view: index as usize,
            confidence,
            state: if is_sure { FixState::Tracking } else { FixState::Lost },
        })
    }

    fn choose(&mut self, greys: &[u8]) -> Option<Reading> {
        let anywhere = || self.memory.read(greys, None);
        let Some(last) = self.last else { return anywhere() };
        let window = last.index.saturating_sub(self.reach)
            ..last.index.saturating_add(self.reach).saturating_add(1);
        let nearby = || self.memory.read(greys, Some((last.sequence, window.clone())));
        match self.algorithm {
            Algorithm::Nearest => anywhere(),
            Algorithm::Basic => {
                let found = anywhere()?;
                let third = self.routes[last.sequence as usize].1 / 3;
                let jumps = found.datum.sequence == last.sequence
                    && found.datum.index.abs_diff(last.index) > third;
                Some(if jumps {
                    Reading { datum: last, recognised: false, likeness: 0.0 }
                } else {
                    found
                })
            }
            Algorithm::Window => nearby().or_else(anywhere),
            Algorithm::WindowWithFallback => {
                nearby().filter(|found| found.recognised).or_else(anywhere)
            }
            Algorithm::ShortTerm => {
                let found = anywhere()?;
                let is_nearby =
                    found.datum.sequence == last.sequence && window.contains(&found.datum.index);
                let vote = (!is_nearby).then_some(found.datum.sequence);
                let overrules = wins(&mut self.short_term, vote);
                if is_nearby || overrules { Some(found) } else { nearby().or(Some(found)) }
            }
        }
    }
}

/// Adds a vote to the short-term memory, and says whether it now outnumbers those for the window. If
/// so the window moves, and the votes start afresh.
fn wins(votes: &mut VecDeque<Option<u32>>, vote: Option<u32>) -> bool {
    votes.truncate(SHORT_TERM_LEN - 1);
    votes.push_front(vote);
    let count = |kind: Option<u32>| votes.iter().filter(|other| **other == kind).count();
    let wins = count(vote) > count(None);
    if wins {
        *votes = VecDeque::from([None]);
    }
    wins
}

#[cfg(test)]
mod tests {
    use model::Picture;
    use sdm::papers::Mode;

    use super::*;

    fn view(place: usize) -> Equalised {
        Equalised::of(&Picture::from_fn(80, 64, |x, y| {
            [((x / 4 * 31 + y / 4 * 57 + 1) * (place as u32 + 3).pow(2) % 251) as u8].into()
        }))
    }

    /// The views that an algorithm names for some places of a route of 30, with a window of three.
    fn answers(algorithm: Algorithm, places: &[usize]) -> Vec<usize> {
        let settings = Settings { mode: Mode::Arithmetic, noise_levels: 16, learning_rate: 1.0 };
        let mut localiser = Localiser::new(settings, algorithm, 1);
        localiser.add_route(RouteId(4), &(0..30).map(view).collect::<Vec<_>>());
        places.iter().map(|&place| localiser.update(&view(place)).unwrap().view).collect()
    }

    #[test]
    fn the_basic_algorithm_ignores_only_long_jumps() {
        assert_eq!(answers(Algorithm::Nearest, &[0, 8, 25, 9]), [0, 8, 25, 9]);
        assert_eq!(answers(Algorithm::Basic, &[0, 8, 25, 9]), [0, 8, 8, 9]);
    }

    #[test]
    fn a_window_needs_its_fallback_after_a_kidnap() {
        assert!(answers(Algorithm::Window, &[0, 1, 20])[2] <= 2);
        assert_eq!(answers(Algorithm::WindowWithFallback, &[0, 1, 20]), [0, 1, 20]);
    }

    #[test]
    fn the_short_term_memory_yields_only_to_a_majority() {
        let named = answers(Algorithm::ShortTerm, &[0, 1, 2, 3, 20, 21, 22, 23, 24]);
        assert!(named[4..7].iter().all(|&view| view < 8), "{named:?}");
        assert_eq!(named[7..], [23, 24]);
    }
}
