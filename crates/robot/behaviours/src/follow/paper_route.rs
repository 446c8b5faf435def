//! A route as the follower of the ASSIS paper needs it.

use geometry::Twist;
use localisation::papers::{Algorithm, Localiser};
use model::TaughtRoute;
use sdm::papers::{Mode, Settings};
use vision::papers::Equalised;

/// ASSIS's window is 40 views wide.
const WINDOW_REACH: u32 = 20;
const MEMORY: Settings = Settings { mode: Mode::Arithmetic, noise_levels: 8, learning_rate: 1.0 };

#[derive(Debug)]
pub(crate) struct PaperRoute {
    pub(crate) views: Vec<(Equalised, Twist)>,
    localiser: Localiser,
}

impl PaperRoute {
    pub(crate) fn new(route: &TaughtRoute) -> Self {
        let pictures: Vec<Equalised> =
            route.views.iter().map(|view| Equalised::of(&view.picture)).collect();
        let mut localiser = Localiser::new(MEMORY, Algorithm::ShortTerm, WINDOW_REACH);
        localiser.add_route(route.id, &pictures);
        Self {
            views: pictures.into_iter().zip(route.views.iter().map(|view| view.motion)).collect(),
            localiser,
        }
    }

    /// A localiser that knows the route, and nothing of where the robot is.
    pub(crate) fn localiser(&self) -> Localiser {
        self.localiser.restarted(Algorithm::ShortTerm, WINDOW_REACH)
    }
}
