//! What the journal knows of the files beside it, so that none goes missing or is left over without a word.

use std::collections::{BTreeMap, BTreeSet};

use model::RouteId;
use serde::{Deserialize, Serialize};

/// Files go by their paths within a data folder.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Files {
    /// Those that should be there, and that nothing else in the state names: the map and the floor plan.
    pub kept: BTreeSet<String>,
    /// Those that cannot be used, each with what an operator is told.
    pub damaged: BTreeMap<String, String>,
    /// Views that a memory server may hold, though no route has them: they are on their way in, or out.
    pub unused_views: BTreeSet<RouteId>,
}
