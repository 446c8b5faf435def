//! Changes to the site's graph, which are laid out while the dispatcher goes on with its work.

use std::sync::Arc;

use dispatch::{Refusal, Revision, SiteEditor};
use model::Profile;
use tonic::Status;

use super::Fleet;
use crate::messages::refused;

impl Fleet {
    /// Makes a change twice: on a draft, which is laid out off the lock, and then for good.
    pub(crate) async fn edit_site<T: Send + 'static>(
        self: &Arc<Self>,
        edit: impl FnOnce(&mut SiteEditor) -> Result<T, Refusal> + Clone + Send + 'static,
    ) -> Result<T, Status> {
        let _turn = self.editing.lock().await;
        let (mut draft, trial) =
            (self.read(|dispatcher| Ok(dispatcher.draft_site())).await?, edit.clone());
        // An edit of several steps that is refused at a later one must not leave the earlier ones behind.
        let lay_out =
            move || trial(&mut draft.edit_site()).map(|_| draft.lay_out()).map_err(refused);
        let revision = wire::blocking(lay_out).await?;
        self.change(|dispatcher, _| {
            dispatcher.handle_revision(revision);
            edit(&mut dispatcher.edit_site())
        })
        .await
    }

    /// Lays the site out for a robot that is about to connect, if it is the largest yet.
    pub(super) async fn lay_out_for(
        self: &Arc<Self>,
        profile: Profile,
    ) -> Result<Option<Revision>, Status> {
        match self.read(move |dispatcher| Ok(dispatcher.draft_site_for(&profile))).await? {
            Some(draft) => wire::blocking(|| Ok(Some(draft.lay_out()))).await,
            None => Ok(None),
        }
    }
}
