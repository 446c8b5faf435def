//! Running the control loop, and all that goes on beside it.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use proto::v1::agent_server::AgentServer;
use tokio_util::sync::CancellationToken;
use tonic::service::Routes;
use wire::{Listener, Offer};

use crate::companion::Companion;
use crate::pilot_handle::PilotHandle;
use crate::robot::Robot;
use crate::service::Api;
use crate::{
    Config, Devices, Equipment, Error, actions, alerts, control, link, navigation, photos, routes,
    runs, search, speech, telemetry,
};

/// Runs a robot or a companion until `shutdown`, and leaves its motors stopped.
pub async fn run(
    config: Config,
    equipment: Equipment,
    listener: Listener,
    shutdown: CancellationToken,
) -> Result<(), Error> {
    match equipment {
        Equipment::Ground(devices) => run_robot(config, *devices, listener, shutdown).await,
        Equipment::Companion(kit) => {
            let companion = Arc::new(Companion::new(&config, &kit)?);
            let chores = async { match companion.keep_delivering(&config).await {} };
            let control = move |companion: &Companion, stop: &_| companion.control(kit, stop);
            serve(&config, &companion, control, chores, listener, shutdown).await
        }
    }
}

async fn run_robot(
    mut config: Config,
    mut devices: Devices,
    listener: Listener,
    shutdown: CancellationToken,
) -> Result<(), Error> {
    let (actions, calls) = (std::mem::take(&mut devices.actions), devices.calls.clone());
    config.settings.capabilities.extend(actions.capabilities());
    config.settings.outline = devices.outline.clone();
    config.settings.manoeuvres = devices.base.manoeuvres().into_iter().collect();
    let config = &config;
    let (body, (observations, observed)) =
        (devices.body, tokio::sync::mpsc::channel(navigation::QUEUED_OBSERVATIONS));
    let robot = Arc::new(Robot::new(config, body, devices.health.clone(), observations)?);
    let (driven, to_refresh) = tokio::sync::mpsc::channel(4);
    let chores = async {
        tokio::select! {
            failure = navigation::keep_navigating(&robot, config, body, observed) => failure,
            never = speech::keep_speaking(&robot, config.speaker.as_deref()) => match never {},
            never = actions::keep_acting(&robot, &actions, &calls) => match never {},
            never = routes::keep_supplied(&robot, config, to_refresh) => match never {},
            never = runs::keep_reporting(&robot, config, driven) => match never {},
            never = photos::keep_supplied(&robot, config) => match never {},
            never = search::keep_answering(&robot, config) => match never {},
        }
    };
    let control = move |robot: &Robot, stop: &_| control::run(devices, robot, stop);
    let result = serve(config, &robot, control, chores, listener, shutdown).await;
    _ = tokio::task::spawn_blocking(move || robot.finish_recording()).await;
    result
}

/// Runs the control loop on a thread, and beside it the API, the link and a robot's own chores, until one of them ends.
async fn serve<M: PilotHandle>(
    config: &Config,
    handle: &Arc<M>,
    control: impl FnOnce(&M, &CancellationToken) + Send + 'static,
    chores: impl Future<Output = Error>,
    listener: Listener,
    shutdown: CancellationToken,
) -> Result<(), Error> {
    let stop = shutdown.child_token();
    let _stop_when_dropped = stop.clone().drop_guard();
    let control = tokio::task::spawn_blocking({
        let (handle, stop) = (handle.clone(), stop.clone());
        move || {
            // An agent whose loop has died must not go on looking healthy.
            let _stop_when_done = stop.clone().drop_guard();
            control(&handle, &stop)
        }
    });
    telemetry::measure(&config.name, &handle.presence().reports.subscribe());
    let api = Offer::new(Routes::new(AgentServer::new(Api(handle.clone()))), config.token.clone())
        .ready_unless({
            let handle = handle.clone();
            move || {
                (!handle.presence().is_linked.load(Ordering::Relaxed)).then_some("the coordinator")
            }
        });
    let services = async {
        let _stop_when_done = stop.clone().drop_guard();
        tokio::select! {
            served = listener.serve(api, stop.clone()) => Ok(served?),
            refusal = link::keep_up(config, handle) => Err(refusal),
            never = alerts::keep_alerting(config, &**handle) => match never {},
            never = alerts::keep_telling_of_stops(config, handle.presence()) => match never {},
            failure = chores => Err(failure),
        }
    };
    let (served, controlled) = tokio::join!(services, control);
    controlled.map_err(|_| Error::ControlLoop).and(served)
}
