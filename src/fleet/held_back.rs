//! Showing why a new route has been held back.

use cli::output;
use proto::v1::{GetHeldBackRequest, HeldBack, Route};
use tonic::{Code, Response, Status};

use super::save_picture;
use crate::client::Client;

/// The route that a call has saved. If it was held back, its pictures go to a new temporary folder.
pub(super) async fn saved(
    client: &mut Client,
    answer: Result<Response<Route>, Status>,
) -> Result<Route, Status> {
    let refusal = match answer {
        Ok(route) => return Ok(route.into_inner()),
        Err(refusal) => refusal,
    };
    if refusal.code() == Code::FailedPrecondition
        && let Ok(held) = client.teaching.get_held_back(GetHeldBackRequest {}).await
        && refusal.message().contains(&held.get_ref().reason)
        && let Err(failure) = show(held.into_inner())
    {
        output::note(format_args!("warning: its pictures cannot be saved: {failure:#}"));
    }
    Err(refusal)
}

fn show(HeldBack { seen, taught, .. }: HeldBack) -> anyhow::Result<()> {
    let folder = tempfile::Builder::new().prefix("cicerone-held-back-").tempdir()?.keep();
    output::note(format_args!(
        "What the robot saw there: {}",
        save_picture(&folder, "seen", &seen)?.display()
    ));
    if !taught.is_empty() {
        let file = save_picture(&folder, "taught", &taught)?;
        output::note(format_args!("What was taught of the place: {}", file.display()));
    }
    Ok(())
}
