//! Bringing on a snapshot, for which a coordinator holds a second copy of its state. Whether one falls due by itself
//! during a run is chance, and the peak of memory must not be.

use std::path::Path;
use std::time::Duration;

use anyhow::bail;
use model::{MissionRequest, Step};
use proto::v1::{DeleteSavedMissionRequest, SavedMission};
use wire::ToWire;

use crate::client::Client;

const NAME: &str = "filler";
/// Each adds 200 kB to the journal, so these are many times what a snapshot is due after.
const MOST_SAVES: usize = 2000;
const PAUSE: Duration = Duration::from_millis(50);

/// Saves one long mission over and over, which fills the journal but not the state, until there is a new snapshot.
pub(super) async fn bring_on(client: &mut Client, data: &Path) -> anyhow::Result<()> {
    let written =
        || data.join("journal/snapshot.json").metadata().and_then(|it| it.modified()).ok();
    let request = MissionRequest::of(vec![Step::Say("a".repeat(2000)); 100]).to_wire();
    let saved =
        SavedMission { name: NAME.to_owned(), request: Some(request), ..Default::default() };
    let before = written();
    for _ in 0..MOST_SAVES {
        client.missions.save_mission(saved.clone()).await?;
        if written().is_some_and(|it| Some(it) != before) {
            let name = NAME.to_owned();
            client.missions.delete_saved_mission(DeleteSavedMissionRequest { name }).await?;
            return Ok(());
        }
        tokio::time::sleep(PAUSE).await;
    }
    bail!("the coordinator has written no snapshot")
}
