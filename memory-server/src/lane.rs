//! A bounded queue for work that is done one piece at a time on each core.

use std::num::NonZero;
use std::sync::Arc;
use std::thread::available_parallelism;

use tokio::sync::Semaphore;
use tonic::Status;

/// Questions that may wait in each queue: one from each robot of a fleet of 200, and some to spare.
pub(crate) const QUEUE_LEN: usize = 256;

/// Runs work on blocking threads, in the order of its arrival.
pub(crate) struct Lane {
    places: Semaphore,
    cores: Arc<Semaphore>,
}

impl Lane {
    pub(crate) fn new() -> Self {
        let cores = available_parallelism().map_or(1, NonZero::get);
        Self { places: Semaphore::new(QUEUE_LEN), cores: Arc::new(Semaphore::new(cores)) }
    }

    /// Refuses at once if the queue is full. Work whose caller leaves while it waits is never done.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let place = self.places.try_acquire().map_err(|_| overloaded())?;
        let core = Arc::clone(&self.cores).acquire_owned().await;
        drop(place);
        wire::blocking(move || {
            let _held_until_done = core;
            work()
        })
        .await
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
    fn a_full_lane_refuses_at_once_until_a_caller_leaves() {
        let lane = Lane { cores: Arc::new(Semaphore::new(0)), ..Lane::new() };
        let ask = || {
            let mut call = Box::pin(lane.run(|| Ok(())));
            (call.as_mut().poll(&mut Context::from_waker(Waker::noop())), call)
        };
        let mut waiting: Vec<_> = (0..QUEUE_LEN).map(|_| ask()).collect();
        assert!(waiting.iter().all(|(answer, _)| answer.is_pending()));
        assert!(
            matches!(ask().0, Poll::Ready(Err(why)) if why.code() == tonic::Code::ResourceExhausted)
        );
        waiting.pop();
        assert!(ask().0.is_pending());
    }
}
