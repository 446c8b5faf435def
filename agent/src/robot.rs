//! The pilot, shared between the control loop and everything that talks to it.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use behaviours::{Pilot, Refusal};
use formats::durable;
use model::{Body, Name, Order, Report};
use proto::v1::memory_client::MemoryClient;
use tokio::sync::watch;
use tonic::Status;
use wire::Connection;

use crate::Error;

pub(crate) struct Robot {
    pub(crate) name: Name,
    pub(crate) memory: MemoryClient<Connection>,
    pilot: Mutex<Pilot>,
    reports: watch::Sender<Report>,
    /// A file that exists while the emergency stop is latched. The lock keeps file and pilot in step.
    latch: tokio::sync::Mutex<PathBuf>,
}

impl Robot {
    pub(crate) fn new(
        name: Name,
        body: Body,
        data: &Path,
        memory: MemoryClient<Connection>,
    ) -> Result<Self, Error> {
        let unusable = |cause| Error::Data { path: data.to_owned(), cause };
        durable::create_folder(data).map_err(unusable)?;
        // Robots may share a folder, and a name may hold any character.
        let latch = data.join(format!("stopped-{:08x}", crc32fast::hash(name.as_str().as_bytes())));
        let mut pilot = Pilot::new(body);
        if latch.try_exists().map_err(unusable)? {
            _ = pilot.handle_order(Order::Stop);
        }
        let reports = watch::Sender::new(pilot.report());
        Ok(Self { name, memory, pilot: Mutex::new(pilot), reports, latch: latch.into() })
    }

    /// Lends the pilot out for a moment, then publishes its report.
    pub(crate) fn with_pilot<T>(&self, act: impl FnOnce(&mut Pilot) -> T) -> T {
        let mut pilot = self.pilot.lock().unwrap_or_else(PoisonError::into_inner);
        let result = act(&mut pilot);
        self.reports.send_replace(pilot.report());
        result
    }

    /// The newest report, which is marked as changed at every step.
    pub(crate) fn reports(&self) -> watch::Receiver<Report> {
        self.reports.subscribe()
    }

    /// Waits for the step after which the pilot has an answer.
    pub(crate) async fn until<T>(&self, ask: impl Fn(&Pilot) -> Option<T>) -> T {
        let mut steps = self.reports();
        loop {
            if let Some(answer) = ask(&self.pilot.lock().unwrap_or_else(PoisonError::into_inner)) {
                return answer;
            }
            _ = steps.changed().await;
        }
    }

    /// Carries out an order, and returns when it has been.
    pub(crate) async fn obey(&self, order: Order) -> Result<(), Status> {
        let give = || self.with_pilot(|pilot| pilot.handle_order(order)).map_err(refused);
        match order {
            Order::Stop => {
                // At once, and once more in case a release was already on its way.
                give()?;
                let latch = self.latch.lock().await;
                give().and(store_latch(&latch, true).await)
            }
            Order::Release => {
                let latch = self.latch.lock().await;
                store_latch(&latch, false).await.and_then(|()| give())
            }
            Order::Step { .. } => {
                give()?;
                self.until(Pilot::manual_ending).await.map_err(refused)
            }
            _ => give(),
        }
    }
}

pub(crate) fn refused(refusal: Refusal) -> Status {
    Status::failed_precondition(refusal.to_string())
}

async fn store_latch(path: &Path, latched: bool) -> Result<(), Status> {
    let file = path.to_owned();
    let store = move || if latched { durable::write(&file, b"") } else { durable::remove(&file) };
    let stored = tokio::task::spawn_blocking(store).await.unwrap_or_else(|error| Err(error.into()));
    stored.map_err(|cause| {
        Status::internal(format!(
            "the robot is stopped, but cannot write {}: {cause}",
            path.display()
        ))
    })
}
