//! Laying a changed site out while the dispatcher carries on.
//!
//! That can take a good part of a second. So the dispatcher's owner makes a change on a draft first, lays that out
//! without holding the dispatcher, and hands over the result together with the real change. A result that does not
//! fit the real change is ignored, and the dispatcher then does the work itself.

use std::sync::Arc;

use layout::{Edit, Network, Renaming, Site, Sizes};
use traffic::Roadmap;

use super::SiteEditor;
use crate::ledger::Ledger;
use crate::{Event, State};

/// A copy of the site alone.
#[derive(Debug)]
pub struct SiteDraft {
    ledger: Ledger,
    base: Arc<Network>,
    sizes: Sizes,
}

/// A site's next graph, and what it follows from.
#[derive(Debug)]
pub struct Revision {
    base: Arc<Network>,
    edits: Vec<Event>,
    pub(super) network: Network,
    pub(super) roadmap: Roadmap,
}

impl SiteDraft {
    pub(super) fn new(state: &State, base: Arc<Network>, sizes: Sizes) -> Self {
        let state = State {
            site: state.site.clone(),
            last_junction: state.last_junction,
            ..State::default()
        };
        Self { ledger: Ledger::new(state), base, sizes }
    }

    /// For making the change. A draft knows of no robot or mission, so it may allow what the dispatcher refuses.
    pub fn edit_site(&mut self) -> SiteEditor<'_> {
        SiteEditor::new(&mut self.ledger)
    }

    /// Does the work.
    pub fn lay_out(mut self) -> Revision {
        let edits = self.ledger.take_graph_edits();
        Revision::new(self.base, edits, &self.ledger.state().site, &self.sizes)
    }
}

impl Revision {
    pub(super) fn new(base: Arc<Network>, edits: Vec<Event>, site: &Site, sizes: &Sizes) -> Self {
        let edit = edits.iter().filter_map(Event::graph_edit).max();
        let renamed = Vec::from_iter(edits.iter().filter_map(|event| match event {
            Event::PlaceRenamed { old, new } => Some(Renaming { old, new }),
            _ => None,
        }));
        let (network, roadmap) =
            base.revise(site, edit.unwrap_or(Edit::PlacesAndZones), &renamed, sizes);
        Self { base, edits, network, roadmap }
    }

    /// Whether it is what [`Self::new`] would give.
    pub(super) fn fits(&self, base: &Arc<Network>, edits: &[Event], sizes: &Sizes) -> bool {
        Arc::ptr_eq(&self.base, base) && self.edits == edits && self.network.sizes() == sizes
    }
}
