//! Calls of the robot's services, on their way to the driver that makes them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use protocols::Call;
use tokio::sync::oneshot;

/// Where a call's answer goes. Dropping it says that none will come.
pub(super) type Reply = oneshot::Sender<Result<(), String>>;

/// Holds one call, until a driver takes it. So a call waits for a link that is down, and is never made twice.
#[derive(Debug, Clone, Default)]
pub(crate) struct Calls(Arc<Mutex<Option<(Call, Reply)>>>);

impl Calls {
    /// The answer, or `None` if the link broke after the call was made.
    pub(crate) async fn make(&self, call: Call) -> Option<Result<(), String>> {
        let (reply, answer) = oneshot::channel();
        *self.lock() = Some((call, reply));
        answer.await.ok()
    }

    /// The call, unless its caller has given up.
    pub(super) fn take(&self) -> Option<(Call, Reply)> {
        self.lock().take().filter(|(_, reply)| !reply.is_closed())
    }

    fn lock(&self) -> MutexGuard<'_, Option<(Call, Reply)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
