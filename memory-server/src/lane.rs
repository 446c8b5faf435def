//! A bounded queue for work that is done one piece at a time on each core.

use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{io, thread};

use crossbeam_channel::Sender;
use thread_priority::ThreadPriority;
use tokio::sync::oneshot;
use tonic::Status;

/// Questions that may wait in each queue: one from each robot of a fleet of 200, and some to spare.
pub(crate) const QUEUE_LEN: usize = 256;

type Work = Box<dyn FnOnce() + Send>;

/// Runs work on threads of its own, in the order of its arrival. They end when it is dropped.
pub(crate) struct Lane(Sender<Work>);

impl Lane {
    /// Starts a thread for each core, each of which first calls `prepare`.
    pub(crate) fn start(name: &str, prepare: fn()) -> io::Result<Self> {
        let (queue, waiting) = crossbeam_channel::bounded::<Work>(QUEUE_LEN);
        for _ in 0..thread::available_parallelism().map_or(1, NonZero::get) {
            let waiting = waiting.clone();
            thread::Builder::new().name(name.to_owned()).spawn(move || {
                prepare();
                // A panic costs its own question, and not every one after it.
                waiting.iter().for_each(|work| _ = catch_unwind(AssertUnwindSafe(work)));
            })?;
        }
        Ok(Self(queue))
    }

    /// Refuses at once if the queue is full. Work whose caller leaves while it waits is never done.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let (reply, answer) = oneshot::channel();
        let work = move || {
            if !reply.is_closed() {
                _ = reply.send(work());
            }
        };
        self.0.try_send(Box::new(work)).map_err(|_| overloaded())?;
        answer.await.unwrap_or_else(|_| Err(Status::internal("the search failed")))
    }
}

/// Lets other threads run before this one, so that long searches never hold up the gRPC threads, which
/// must refuse what there is no time for.
pub(crate) fn give_way() {
    /// Out of 100, where the usual is 50. On Linux that is a third of the usual share of a busy core.
    const PRIORITY: u8 = 35;
    if let Ok(priority) = PRIORITY.try_into() {
        _ = ThreadPriority::Crossplatform(priority).set_for_current();
    }
}

pub(crate) fn overloaded() -> Status {
    Status::resource_exhausted(format!(
        "the memory server is overloaded: {QUEUE_LEN} queries are waiting"
    ))
}

#[cfg(test)]
mod tests {
    use std::task::{Context, Poll, Waker};

    use super::*;

    #[test]
    fn a_full_lane_refuses_at_once_and_skips_work_whose_caller_has_left() {
        let (queue, waiting) = crossbeam_channel::bounded(QUEUE_LEN);
        let lane = Lane(queue);
        let ask = || {
            let mut call = Box::pin(lane.run::<()>(|| panic!("nobody is waiting for this")));
            call.as_mut().poll(&mut Context::from_waker(Waker::noop()))
        };
        assert!((0..QUEUE_LEN).all(|_| ask().is_pending()));
        assert!(
            matches!(ask(), Poll::Ready(Err(why)) if why.code() == tonic::Code::ResourceExhausted)
        );
        waiting.recv().unwrap()();
        assert!(ask().is_pending());
    }
}
