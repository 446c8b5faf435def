//! The map of each floor of an imported building, and how that gets to a robot.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use atlas::Atlas;
use model::{Briefing, Name};

/// An atlas makes far fewer ids than this in a run, so no two floors' maps share one.
const IDS_PER_FLOOR: u64 = 1 << 32;

#[derive(Default)]
pub(crate) struct FloorMaps {
    pub(crate) atlases: BTreeMap<Name, Atlas>,
    /// How long a briefing takes if it has a map.
    delay: Duration,
    /// By robot: the briefing that is on its way, with when it arrives and its floor.
    under_way: BTreeMap<Name, (Duration, Option<Name>, Briefing)>,
    /// By robot: the floor whose map it was last handed.
    held: BTreeMap<Name, Option<Name>>,
}

impl FloorMaps {
    pub(crate) fn new(levels: &[rmf::Level], delay: Duration) -> Self {
        let atlases = (1..).zip(levels).map(|(number, level)| {
            let atlas = Atlas::new(None, number * IDS_PER_FLOOR);
            (level.name.clone(), atlas.replaced(level.map().map(Arc::new)))
        });
        Self { atlases: atlases.collect(), delay, ..Self::default() }
    }

    pub(crate) fn send(
        &mut self,
        now: Duration,
        robot: &Name,
        floor: Option<&Name>,
        briefing: Briefing,
    ) {
        let due = now + if briefing.grid.is_some() { self.delay } else { Duration::ZERO };
        self.under_way.insert(robot.clone(), (due, floor.cloned(), briefing));
    }

    pub(crate) fn receive(&mut self, now: Duration, robot: &Name) -> Option<Briefing> {
        self.under_way.get(robot).filter(|(due, ..)| *due <= now)?;
        let (_, floor, briefing) = self.under_way.remove(robot)?;
        if briefing.grid.is_some() {
            self.held.insert(robot.clone(), floor);
        }
        Some(briefing)
    }

    /// Whether a robot lacks the map of a floor. `None` if floors have no maps of their own.
    pub(crate) fn lacks(&self, robot: &Name, floor: &Name) -> Option<bool> {
        let held = self.held.get(robot).and_then(Option::as_ref);
        (!self.atlases.is_empty()).then_some(held != Some(floor))
    }
}
