//! Keeps the history, and with it the memory and the disk that a site takes, within its retention.

use std::convert::Infallible;
use std::time::Duration;

use dispatch::{Dispatcher, Expiry, Mission};
use model::Timestamp;
use tonic::Status;

use super::alerts::picture_files;
use super::{Service, surveys};
use crate::fleet::now;

/// How often history is looked through.
pub(crate) fn tidying_period(retention: Duration) -> Duration {
    (retention / 10).clamp(Duration::from_secs(1), Duration::from_secs(3600))
}

impl Service {
    pub(crate) async fn keep_tidy(&self, retention: Option<Duration>) -> Infallible {
        let Some(retention) = retention else { return std::future::pending().await };
        loop {
            if let Err(failure) =
                self.tidy(now().saturating_sub(retention.as_millis() as u64)).await
            {
                tracing::warn!("cannot drop old history: {}", failure.message());
            }
            tokio::time::sleep(tidying_period(retention)).await;
        }
    }

    /// Files go before the journal forgets their names, so that a crash leaves none behind for good.
    async fn tidy(&self, before: Timestamp) -> Result<(), Status> {
        let list = move |dispatcher: &Dispatcher| Ok(files_of(dispatcher.state().expiry(before)));
        for file in self.fleet.read(list).await? {
            self.files.remove(&file).await?;
        }
        let expire = move |dispatcher: &mut Dispatcher, _| {
            dispatcher.handle_expiry(before);
            Ok(())
        };
        self.fleet.change(expire).await?;
        self.fleet.trim().await?;
        self.keeper.trim().await
    }
}

fn files_of(Expiry { missions, alerts, .. }: Expiry) -> Vec<String> {
    let of_alerts = alerts.iter().filter_map(|alert| alert.robot.as_ref().zip(alert.key));
    let of_missions = missions.iter().flat_map(|Mission { robot, pictures, .. }| {
        pictures.iter().filter_map(|key| Some((robot.as_ref()?, *key)))
    });
    let maps = missions.iter().flat_map(|Mission { id, surveys, .. }| {
        surveys.iter().map(|map| surveys::file_of(*id, map.plan))
    });
    let pictures = of_alerts.chain(of_missions).flat_map(|(robot, key)| picture_files(robot, key));
    pictures.chain(maps).collect()
}
