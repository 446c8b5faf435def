//! Which queue a question waits in.
//!
//! A window takes microseconds, a search by the index milliseconds, and an exact search on a CPU far
//! longer. Each has a queue of its own, so that a robot that is tracking never waits behind a search
//! for one that is lost.

use std::io;
use std::sync::Arc;

use sdm::Scope;

use crate::batches::{Batches, Worker};
use crate::lane::{Lane, give_way};
use crate::localise::{self, Answer, Question};
use crate::searcher::{GpuInUse, Searcher};
use crate::store::Store;

/// Where questions are asked.
pub(crate) struct Queries {
    store: Arc<Store>,
    windows: Lane,
    indexed: Lane,
    exact: Batches,
    gpu: GpuInUse,
}

impl Queries {
    pub(crate) fn start(store: &Arc<Store>, searcher: Searcher) -> io::Result<(Self, Worker)> {
        let gpu = searcher.gpu_in_use();
        let (exact, worker) =
            Batches::start(Arc::clone(store), searcher).map_err(io::Error::other)?;
        let (windows, indexed) = (Lane::start("window", || {})?, Lane::start("indexed", give_way)?);
        let store = Arc::clone(store);
        Ok((Self { store, windows, indexed, exact, gpu }, worker))
    }

    /// Waits for the answer, or refuses at once if the question's queue is full.
    pub(crate) async fn ask(&self, question: Question) -> Answer {
        let lane = match question.scope {
            // A window is less work than a trip to a GPU.
            Scope::Window { .. } => &self.windows,
            Scope::Whole if question.routes.is_empty() && (question.exact || self.gpu.get()) => {
                return self.exact.ask(question).await;
            }
            Scope::Whole => &self.indexed,
        };
        let store = Arc::clone(&self.store);
        lane.run(move || localise::alone(&store.catalogue(), &question)).await
    }
}
