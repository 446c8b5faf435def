//! The queue for exact searches of the whole memory, and the worker that takes them in batches.
//!
//! The worker never waits for a batch to fill: it takes whatever arrived while it was busy.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rayon::{ThreadPoolBuildError, ThreadPoolBuilder};
use tokio::runtime::Handle;
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{mpsc, oneshot};
use tokio::task::{JoinHandle, spawn_blocking};
use tokio_util::sync::{CancellationToken, DropGuard};
use tonic::Status;

use crate::lane::{QUEUE_LEN, overloaded};
use crate::localise::{self, Answer, Question};
use crate::searcher::Searcher;
use crate::store::{Store, stopping};

/// The most questions in one pass. Their variants should stay in a core's cache.
const BATCH_LEN: usize = 32;

type Job = (Question, oneshot::Sender<Answer>);

/// The end of the queue that questions join.
pub(crate) struct Batches(mpsc::Sender<Job>);

/// The running worker. Dropping this stops it too, without waiting.
pub(crate) struct Worker {
    task: JoinHandle<()>,
    running: DropGuard,
}

impl Batches {
    /// Starts the worker on one of the current runtime's blocking threads.
    pub(crate) fn start(
        store: Arc<Store>,
        mut searcher: Searcher,
    ) -> Result<(Self, Worker), ThreadPoolBuildError> {
        let pool = ThreadPoolBuilder::new()
            .thread_name(|n| format!("exact-{n}"))
            .start_handler(|_| crate::lane::give_way())
            .build()?;
        let (queue, mut jobs) = mpsc::channel(QUEUE_LEN);
        let (runtime, stop) = (Handle::current(), CancellationToken::new());
        let running = stop.clone().drop_guard();
        let task = spawn_blocking(move || {
            while let Some(batch) = runtime.block_on(next_batch(&mut jobs, &stop)) {
                let memory = &store.catalogue().memory;
                let answer = |questions: &[_]| localise::together(&mut searcher, memory, questions);
                pool.install(|| reply(batch, answer));
            }
        });
        Ok((Self(queue), Worker { task, running }))
    }

    /// Waits for the answer, or refuses at once if the queue is full.
    pub(crate) async fn ask(&self, question: Question) -> Answer {
        let (reply, answer) = oneshot::channel();
        self.0.try_send((question, reply)).map_err(|refusal| match refusal {
            TrySendError::Full(_) => overloaded(),
            TrySendError::Closed(_) => stopping(),
        })?;
        answer.await.unwrap_or_else(|_| Err(stopping()))
    }
}

impl Worker {
    /// Returns once the batch that is under way has been answered.
    pub(crate) async fn stop(self) {
        drop(self.running);
        // A worker that panicked has stopped too, and has said why.
        self.task.await.ok();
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
        let batches = Batches(queue);
        let ask = || pin!(batches.ask(question())).poll(&mut Context::from_waker(Waker::noop()));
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
