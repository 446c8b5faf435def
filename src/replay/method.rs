//! What `replay views` needs of a localiser, whether the default or the papers'.

use localisation::{Localiser, papers};
use model::{Fix, Picture, RouteId};
use vision::papers::Equalised;
use vision::{Encoding, Query};

use super::papers::{Algorithm, MemoryFlags, Mode};

/// A way to learn routes from pictures, and to find others along them.
pub(super) trait Method {
    type View: Send;
    type Query: Send;

    fn view(picture: &Picture) -> Self::View;
    fn query(picture: &Picture) -> Self::Query;
    fn learn(&mut self, id: RouteId, views: &[Self::View]) -> anyhow::Result<()>;
    fn locate(&mut self, query: &Self::Query) -> Option<Fix>;
}

impl Method for Localiser {
    type View = Encoding;
    type Query = Query;

    fn view(picture: &Picture) -> Encoding {
        Encoding::of(picture, None)
    }

    fn query(picture: &Picture) -> Query {
        Query::of(picture, None)
    }

    fn learn(&mut self, id: RouteId, views: &[Encoding]) -> anyhow::Result<()> {
        Ok(self.add_route(id, views, None)?)
    }

    fn locate(&mut self, query: &Query) -> Option<Fix> {
        self.update(query, None)
    }
}

impl Method for papers::Localiser {
    type View = Equalised;
    type Query = Equalised;

    fn view(picture: &Picture) -> Equalised {
        Equalised::of(picture)
    }

    fn query(picture: &Picture) -> Equalised {
        Equalised::of(picture)
    }

    fn learn(&mut self, id: RouteId, views: &[Equalised]) -> anyhow::Result<()> {
        self.add_route(id, views);
        Ok(())
    }

    fn locate(&mut self, query: &Equalised) -> Option<Fix> {
        self.update(query)
    }
}

/// The flags that choose a method.
#[derive(Debug, clap::Args)]
pub(super) struct MethodFlags {
    /// Which localiser to use
    #[arg(long, default_value = "default")]
    method: Name,
    #[command(flatten)]
    memory: MemoryFlags,
    /// How the memory writes, compares and stores
    #[arg(long, default_value = "arithmetic")]
    mode: Mode,
    /// Which of its answers to believe
    #[arg(long, default_value = "short-term")]
    algorithm: Algorithm,
    /// The views on each side of the last answer that a window holds [default: 1, or 20 for short-term]
    #[arg(long, value_name = "VIEWS")]
    window: Option<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
enum Name {
    /// What the robots use
    Default,
    /// Equalised 80×64 pictures in the papers' memory
    Paper,
}

impl MethodFlags {
    /// The papers' localiser, if that was chosen.
    pub(super) fn papers(&self) -> Option<papers::Localiser> {
        (self.method == Name::Paper)
            .then(|| self.memory.localiser(self.mode, self.algorithm, self.window))
    }
}
