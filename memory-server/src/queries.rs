//! The queues in which questions wait, and the workers that take them in batches.
//!
//! Window and whole-memory questions have a queue, a worker and a thread pool each, so that a robot
//! that is tracking never waits behind a search for one that is lost. A worker never waits for a
//! batch to fill: it takes whatever arrived while it was busy.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rayon::{ThreadPoolBuildError, ThreadPoolBuilder};
use sdm::{Memory, Scope};
use tokio::runtime::Handle;
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;
use tokio_util::sync::{CancellationToken, DropGuard};
use tonic::Status;

use crate::localise::{self, Answer, Question};
use crate::searcher::Searcher;
use crate::store::{Store, stopping};

/// Questions that may wait in each queue: one from each robot of a fleet of 200, and some to spare.
const QUEUE_LEN: usize = 256;
/// The most questions in one pass. Their variants should stay in a core's cache.
const BATCH_LEN: usize = 32;

type Job = (Question, oneshot::Sender<Answer>);

/// Where questions are asked.
pub(crate) struct Queries {
    window: mpsc::Sender<Job>,
    whole: mpsc::Sender<Job>,
}

/// The running workers. Dropping this stops them too, without waiting.
pub(crate) struct Workers {
    tasks: JoinSet<()>,
    running: DropGuard,
}

impl Queries {
    /// Starts the workers on the current runtime's blocking threads.
    pub(crate) fn start(
        store: &Arc<Store>,
        mut searcher: Searcher,
    ) -> Result<(Self, Workers), ThreadPoolBuildError> {
        let running = CancellationToken::new().drop_guard();
        let mut workers = Workers { tasks: JoinSet::new(), running };
        let window = workers.add("window", Arc::clone(store), localise::separately)?;
        let whole = workers.add("whole", Arc::clone(store), move |memory, questions| {
            localise::together(&mut searcher, memory, questions)
        })?;
        Ok((Self { window, whole }, workers))
    }

    /// Waits for the answer, or refuses at once if the queue is full.
    pub(crate) async fn ask(&self, question: Question) -> Answer {
        let queue = if question.scope == Scope::Whole { &self.whole } else { &self.window };
        let (reply, answer) = oneshot::channel();
        queue.try_send((question, reply)).map_err(|refusal| match refusal {
            TrySendError::Full(_) => Status::resource_exhausted(format!(
                "the memory server is overloaded: {QUEUE_LEN} queries are waiting"
            )),
            TrySendError::Closed(_) => stopping(),
        })?;
        answer.await.unwrap_or_else(|_| Err(stopping()))
    }
}

impl Workers {
    /// Returns once the batches that are under way have been answered.
    pub(crate) async fn stop(self) {
        let Self { tasks, running } = self;
        drop(running);
        tasks.join_all().await;
    }

    fn add(
        &mut self,
        name: &'static str,
        store: Arc<Store>,
        mut answer: impl FnMut(&Memory, &[Question]) -> Vec<Answer> + Send + 'static,
    ) -> Result<mpsc::Sender<Job>, ThreadPoolBuildError> {
        let pool = ThreadPoolBuilder::new().thread_name(move |n| format!("{name}-{n}")).build()?;
        let (queue, mut jobs) = mpsc::channel(QUEUE_LEN);
        let (runtime, stop) = (Handle::current(), self.running.token().clone());
        self.tasks.spawn_blocking(move || {
            while let Some(batch) = runtime.block_on(next_batch(&mut jobs, &stop)) {
                let catalogue = store.catalogue();
                pool.install(|| reply(batch, |questions| answer(&catalogue.memory, questions)));
            }
        });
        Ok(queue)
    }
}

/// The next jobs whose callers are still waiting, or `None` when it is time to stop.
async fn next_batch(jobs: &mut mpsc::Receiver<Job>, stop: &CancellationToken) -> Option<Vec<Job>> {
    let mut batch = Vec::new();
    while batch.is_empty() {
        stop.run_until_cancelled(jobs.recv_many(&mut batch, BATCH_LEN)).await.filter(|n| *n > 0)?;
        batch.retain(|(_, reply)| !reply.is_closed());
    }
    Some(batch)
}

/// A panic costs its own batch, and not every query after it.
fn reply(batch: Vec<Job>, answer: impl FnOnce(&[Question]) -> Vec<Answer>) {
    let (questions, replies): (Vec<_>, Vec<_>) = batch.into_iter().unzip();
    let answers = catch_unwind(AssertUnwindSafe(|| answer(&questions)))
        .unwrap_or_else(|_| vec![Err(Status::internal("the search failed")); replies.len()]);
    for (reply, answer) in replies.into_iter().zip(answers) {
        // A caller that has given up needs no answer.
        reply.send(answer).ok();
    }
}

#[cfg(test)]
mod tests {
    use std::pin::pin;
    use std::task::{Context, Poll, Waker};

    use super::*;

    fn question() -> Question {
        Question::check(Default::default()).unwrap()
    }

    #[test]
    fn a_full_queue_refuses_at_once() {
        let (queue, _jobs) = mpsc::channel(1);
        let queries = Queries { window: queue.clone(), whole: queue };
        let ask = || pin!(queries.ask(question())).poll(&mut Context::from_waker(Waker::noop()));
        assert!(ask().is_pending());
        assert!(
            matches!(ask(), Poll::Ready(Err(why)) if why.code() == tonic::Code::ResourceExhausted)
        );
    }

    #[tokio::test]
    async fn waiting_questions_form_one_batch_without_the_abandoned_ones() {
        let (queue, mut jobs) = mpsc::channel(QUEUE_LEN);
        let mut callers = Vec::new();
        for _ in 0..5 {
            let (reply, answer) = oneshot::channel();
            queue.try_send((question(), reply)).unwrap();
            callers.push(answer);
        }
        callers.truncate(3);
        assert_eq!(next_batch(&mut jobs, &CancellationToken::new()).await.unwrap().len(), 3);
    }
}
