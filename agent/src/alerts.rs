//! Alerts, on their way to the coordinator.

use std::convert::Infallible;

use model::{Alert, AlertKind};
use proto::v1::robot_link_client::RobotLinkClient;
use proto::v1::{AlertPictures, RaiseAlertRequest};
use wire::route::pack_picture;
use wire::{Connection, ToWire};

use crate::Config;
use crate::outage::Outage;
use crate::pilot_handle::{PilotHandle, Presence};

/// No plan has this id, so no alert of the pilot's has a key with it.
const NO_PLAN: u64 = 1 << 52;

/// Delivers the pilot's alerts in order, each until the coordinator has it.
pub(crate) async fn keep_alerting(config: &Config, handle: &impl PilotHandle) -> Infallible {
    let mut courier = Courier::new(config);
    loop {
        let alert = handle.presence().until(|| handle.pending_alert()).await;
        courier.deliver(&alert, handle.presence()).await;
        handle.handle_alert_delivered(&alert);
    }
}

/// Delivers an alert for each emergency stop made at the robot itself. These never queue behind an alert's picture.
pub(crate) async fn keep_telling_of_stops(config: &Config, robot: &Presence) -> Infallible {
    let (mut courier, mut stops) = (Courier::new(config), robot.local_stops.subscribe());
    loop {
        _ = stops.changed().await;
        let alert = Alert {
            key: (NO_PLAN, *stops.borrow_and_update()),
            kind: AlertKind::Stopped,
            message: "its emergency stop was latched at the robot".to_owned(),
            position: robot.reports.borrow().position,
            seen: None,
            taught: None,
        };
        courier.deliver(&alert, robot).await;
    }
}

struct Courier {
    client: RobotLinkClient<Connection>,
    outage: Outage,
}

impl Courier {
    fn new(config: &Config) -> Self {
        let client = RobotLinkClient::new(config.coordinator.connection(&config.token));
        Self { client, outage: Outage::new("coordinator", &config.coordinator) }
    }

    /// Tries until the coordinator has the alert, or will never take it.
    async fn deliver(&mut self, alert: &Alert, robot: &Presence) {
        let request = request_for(alert, robot);
        while let Err(failure) = self.client.raise_alert(request.clone()).await {
            if let Err(refusal) = self.outage.endure(&failure).await {
                return tracing::warn!("dropped the alert that {}: {refusal}", alert.message);
            }
        }
    }
}

fn request_for(alert: &Alert, robot: &Presence) -> RaiseAlertRequest {
    let [seen, taught] = [&alert.seen, &alert.taught].map(|picture| {
        picture.as_ref().and_then(|picture| pack_picture(picture).ok()).unwrap_or_default()
    });
    let (mut number, mut message) = (alert.key.1, alert.message.clone());
    if matches!(alert.kind, AlertKind::Device | AlertKind::Stopped) {
        // Such an alert can arise without a plan, so its key needs the boot id, or it would pass for a repeat of an
        // earlier agent's.
        number += robot.boot >> 16;
    }
    if alert.kind == AlertKind::Device {
        message.extend(robot.health.troubles().first().map(|trouble| format!(" ({trouble})")));
    }
    RaiseAlertRequest {
        robot: robot.name.to_string(),
        plan_id: alert.key.0,
        number,
        kind: alert.kind.to_wire().into(),
        message,
        position: alert.position.as_ref().map(ToWire::to_wire),
        pictures: Some(AlertPictures { seen, taught }),
    }
}
