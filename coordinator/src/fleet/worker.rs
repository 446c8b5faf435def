//! The one thread on which the dispatcher runs.
//!
//! Calls are served in the order in which they came, and those that wait take no thread. What the dispatcher frees is
//! also used again, whereas the allocator keeps apart what each thread of a pool has had.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;

use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tonic::Status;

type Job = Box<dyn FnOnce() + Send>;

/// Its thread ends when it is dropped.
pub(super) struct Worker(mpsc::Sender<Job>);

impl Worker {
    pub(super) fn start() -> Self {
        let ((jobs, queue), runtime) = (mpsc::channel::<Job>(), Handle::current());
        std::thread::spawn(move || {
            let _entered = runtime.enter();
            for job in queue {
                _ = catch_unwind(AssertUnwindSafe(job));
            }
        });
        Self(jobs)
    }

    /// The work is done even if the caller stops waiting for it.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let (done, outcome) = oneshot::channel();
        _ = self.0.send(Box::new(move || _ = done.send(work())));
        outcome.await.map_err(|_| Status::internal("the coordinator broke down over this call"))?
    }
}
