//! The tokio runtime, the log, and the signals that stop a service.

use std::io::{self, IsTerminal};

use tokio::runtime::Builder;
use tokio_util::sync::CancellationToken;
use tracing_subscriber::EnvFilter;

use crate::exporters::Exporters;

/// Runs a service, which is told to stop by Ctrl-C or SIGTERM. `RUST_LOG` overrides the log level.
pub fn serve<F: Future<Output = anyhow::Result<()>>>(
    name: &'static str,
    log_level: &str,
    service: impl FnOnce(CancellationToken) -> F,
) -> anyhow::Result<()> {
    let filter = EnvFilter::try_from_default_env()
        .unwrap_or_else(|_| format!("error,cicerone={log_level}").into());
    let log = tracing_subscriber::fmt().with_env_filter(filter).with_target(false);
    log.with_writer(io::stderr).with_ansi(io::stderr().is_terminal()).init();

    let runtime = Builder::new_multi_thread().enable_all().build()?;
    let _exporters = {
        let _entered = runtime.enter();
        Exporters::install(name)?
    };
    runtime.block_on(async {
        let stop = CancellationToken::new();
        let (signal, _stop_on_return) = (signal()?, stop.clone().drop_guard());
        let stop_on_signal = stop.clone().drop_guard();
        tokio::spawn(async move {
            signal.await;
            drop(stop_on_signal);
        });
        service(stop).await
    })
}

/// Runs a command that talks to a service.
pub fn call<T>(command: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(command);
    // The name of a server that was not needed may still be being looked up.
    runtime.shutdown_background();
    outcome
}

#[cfg(unix)]
fn signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}
