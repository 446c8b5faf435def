//! What the coordinator remembers of a goal photo. Its pixels are in a file.

use model::{Name, PhotoId};
use serde::{Deserialize, Serialize};

/// Something that robots can be sent to look for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Photo {
    /// Changes when the photo is replaced.
    pub id: PhotoId,
    /// The charger whose dock it shows, as a robot sees that from the contacts.
    pub dock: Option<Name>,
}
