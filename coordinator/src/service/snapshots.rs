//! Asking a robot for a picture when an alert about it has come without one.

use std::convert::Infallible;

use dispatch::Dispatcher;
use formats::picture;
use model::{Name, Profile};
use proto::v1::call::Action;
use proto::v1::order;
use tokio::time::timeout;
use tonic::Status;
use wire::route::pack_picture;

use super::Service;
use super::stops::PATIENCE;
use crate::inventory::picture_files;

/// No plan has this id, and no agent uses it, so a key with it is no robot's own.
const NO_PLAN: u64 = 1 << 53;
/// What a robot shows is far smaller.
const MAX_SIDE_PX: u32 = 4096;
/// A picture for an older alert would show something else.
const MAX_AGE_MS: u64 = 10_000;

impl Service {
    pub(crate) async fn keep_picturing_alerts(&self) -> Infallible {
        let (mut revisions, mut seen) = (self.fleet.board.alerts_revision(), 0);
        loop {
            _ = revisions.changed().await;
            let Ok((last, wanted)) =
                self.fleet.read(move |dispatcher| Ok(lacking_pictures(dispatcher, seen))).await
            else {
                continue;
            };
            seen = last;
            futures_util::future::join_all(wanted.into_iter().map(async |(id, robot, key)| {
                if let Err(failure) = self.picture_alert(id, robot, key).await {
                    tracing::debug!("alert {id} gets no picture: {}", failure.message());
                }
            }))
            .await;
        }
    }

    async fn picture_alert(&self, id: u64, robot: Name, key: (u64, u64)) -> Result<(), Status> {
        let link = self.fleet.link(robot.clone()).await?;
        let reply = timeout(PATIENCE, link.call(Action::Show(order::Empty {}))).await;
        let seen = reply
            .map_err(|_| Status::unavailable("the robot does not answer"))??
            .pictures
            .unwrap_or_default()
            .seen;
        let png = wire::blocking(move || {
            pack_picture(
                &picture::decode(&seen, MAX_SIDE_PX)
                    .map_err(|it| Status::internal(it.to_string()))?,
            )
        });
        let [file, _] = picture_files(&robot, key);
        self.files.write(&file, png.await?).await?;
        self.fleet.tell(move |dispatcher| dispatcher.handle_alert_picture(id, key, robot)).await
    }
}

/// An alert, its robot, and the key to store its picture under.
type Wanted = (u64, Name, (u64, u64));

/// The id of the last alert, and the fresh ones after some id whose robots could show something.
fn lacking_pictures(dispatcher: &Dispatcher, after: u64) -> (u64, Vec<Wanted>) {
    let alerts = &dispatcher.state().alerts;
    let fresh = alerts
        .after(after)
        .rev()
        .take_while(|(_, alert)| alert.at + MAX_AGE_MS > dispatcher.wall());
    let has_camera = |name: &&Name| {
        dispatcher.report(name).is_some()
            && dispatcher.robot(name).is_ok_and(|it| it.profile.has(Profile::CAMERA))
    };
    let wanted =
        fresh.filter(|(_, alert)| alert.pictures == [false; 2]).filter_map(|(id, alert)| {
            Some((
                id,
                alert.robot.as_ref().filter(has_camera)?.clone(),
                alert.key.unwrap_or((NO_PLAN, id)),
            ))
        });
    (alerts.last_id(), wanted.collect())
}
