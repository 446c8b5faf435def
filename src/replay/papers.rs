//! The flags that choose among the papers' methods.

use localisation::papers::{self, Localiser};
use sdm::papers::Settings;

/// How the papers' memory is set up.
#[derive(Debug, Clone, Copy, clap::Args)]
#[command(next_help_heading = "The papers' memory")]
pub(crate) struct MemoryFlags {
    /// The access radius, as the most that noise may change a grey level
    #[arg(long, value_name = "LEVELS", default_value_t = 32)]
    access_radius: u8,
    /// How far the arithmetic mode moves a location towards each new datum, in percent
    #[arg(long, value_name = "PERCENT", default_value_t = 100, value_parser = clap::value_parser!(u8).range(0..=100))]
    learning_rate: u8,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub(crate) enum Mode {
    Arithmetic,
    Bitwise,
    OptimisedCode,
    SumCode,
    /// Random addresses and bit counters
    Kanerva,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub(crate) enum Algorithm {
    /// The whole memory's answer
    Nearest,
    /// The same, ignoring jumps of a third of the route
    Basic,
    /// A sliding window alone
    Window,
    /// A sliding window, and the whole memory if that recognises nothing
    WindowWithFallback,
    /// ASSIS's window, with a short-term memory of the whole memory's answers
    ShortTerm,
}

impl Algorithm {
    /// The algorithm, with the reach of its window: this many views, or as many as in its paper.
    pub(crate) fn with_reach(self, reach: Option<u32>) -> (papers::Algorithm, u32) {
        let (algorithm, usual) = match self {
            Self::Nearest => (papers::Algorithm::Nearest, 0),
            Self::Basic => (papers::Algorithm::Basic, 0),
            Self::Window => (papers::Algorithm::Window, 1),
            Self::WindowWithFallback => (papers::Algorithm::WindowWithFallback, 1),
            Self::ShortTerm => (papers::Algorithm::ShortTerm, 20),
        };
        (algorithm, reach.unwrap_or(usual))
    }
}

impl MemoryFlags {
    pub(crate) fn localiser(
        self,
        mode: Mode,
        algorithm: Algorithm,
        reach: Option<u32>,
    ) -> Localiser {
        let mode = match mode {
            Mode::Arithmetic => sdm::papers::Mode::Arithmetic,
            Mode::Bitwise => sdm::papers::Mode::Bitwise,
            Mode::OptimisedCode => sdm::papers::Mode::OptimisedCode,
            Mode::SumCode => sdm::papers::Mode::SumCode,
            Mode::Kanerva => sdm::papers::Mode::Kanerva,
        };
        let learning_rate = f32::from(self.learning_rate) / 100.0;
        let (algorithm, reach) = algorithm.with_reach(reach);
        Localiser::new(
            Settings { mode, noise_levels: self.access_radius, learning_rate },
            algorithm,
            reach,
        )
    }
}
