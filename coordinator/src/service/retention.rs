//! Keeps the history, and with it the memory and the disk that a site takes, within its retention.

use std::convert::Infallible;
use std::time::Duration;

use dispatch::{Dispatcher, Expiry};
use tonic::Status;

use super::Service;
use crate::inventory::{Item, picture_files};

/// How often history is looked through.
pub(crate) fn tidying_period(retention: Duration) -> Duration {
    (retention / 10).clamp(Duration::from_secs(1), Duration::from_secs(3600))
}

impl Service {
    pub(crate) async fn keep_tidy(&self, retention: Option<Duration>) -> Infallible {
        let Some(retention) = retention else { return std::future::pending().await };
        loop {
            if let Err(failure) = self.tidy(retention).await {
                tracing::warn!("cannot drop old history: {}", failure.message());
            }
            tokio::time::sleep(tidying_period(retention)).await;
        }
    }

    /// Files go before the journal forgets their names, so that a crash leaves none behind for good.
    async fn tidy(&self, retention: Duration) -> Result<(), Status> {
        let age = move |dispatcher: &mut Dispatcher, now| {
            Ok(dispatcher.handle_aging(now, retention.as_millis() as u64))
        };
        let list = |dispatcher: &Dispatcher, before| {
            let expiry = dispatcher.state().expiry(before);
            Ok((before, files_of(&expiry), expiry.named))
        };
        let (before, files, named) = self.fleet.change_and_read(age, list).await?;
        for file in files {
            self.files.remove(&file).await?;
        }
        self.fleet.tell(move |dispatcher| dispatcher.handle_expiry(before)).await?;
        let expired = self.expire_volumes(before, &named).await;
        self.fleet.trim().await?;
        self.keeper.trim().await.and(expired)
    }
}

fn files_of(Expiry { missions, alerts, .. }: &Expiry) -> Vec<String> {
    let of_alerts =
        alerts.iter().filter_map(|alert| Some(picture_files(alert.picture_owner()?, alert.key?)));
    let of_missions = missions.iter().flat_map(|it| Item::of_mission(it));
    of_alerts.flatten().chain(of_missions.map(|item| item.file)).collect()
}
