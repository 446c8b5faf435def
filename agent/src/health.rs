//! How the devices are doing, for people to read. The pilot goes by readings alone.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Longer than any driver takes to run into the same trouble again.
const MEMORY: Duration = Duration::from_secs(20);
const MAX_TROUBLES: usize = 16;

/// What the drivers have counted and run into. Copies share it.
#[derive(Debug, Clone, Default)]
pub struct Health(Arc<Mutex<Notes>>);

#[derive(Debug, Default)]
struct Notes {
    counts: BTreeMap<&'static str, u64>,
    troubles: BTreeMap<String, Instant>,
}

impl Health {
    /// How many readings have come, by the kind of sensor.
    pub fn counts(&self) -> BTreeMap<&'static str, u64> {
        self.lock().counts.clone()
    }

    /// What has gone wrong lately, newest first.
    pub fn troubles(&self) -> Vec<String> {
        let mut troubles = Vec::from_iter(self.lock().troubles.clone());
        troubles.retain(|(_, when)| when.elapsed() < MEMORY);
        troubles.sort_by_key(|(_, when)| std::cmp::Reverse(*when));
        troubles.into_iter().map(|(trouble, _)| trouble).collect()
    }

    pub(crate) fn count(&self, sensor: &'static str) {
        *self.lock().counts.entry(sensor).or_default() += 1;
    }

    /// For a driver that has got its device to work after all.
    pub(crate) fn clear(&self, driver: &str) {
        self.lock().troubles.retain(|trouble, _| trouble.split(':').next() != Some(driver));
    }

    /// A trouble that lasts is logged once.
    pub(crate) fn complain(&self, driver: &str, what: &str) {
        let (trouble, mut notes) = (format!("{driver}: {what}"), self.lock());
        notes.troubles.retain(|_, when| when.elapsed() < MEMORY);
        let has_room = notes.troubles.len() < MAX_TROUBLES || notes.troubles.contains_key(&trouble);
        let is_new = has_room && notes.troubles.insert(trouble.clone(), Instant::now()).is_none();
        drop(notes);
        if is_new {
            tracing::warn!("{trouble}");
        }
    }

    fn lock(&self) -> MutexGuard<'_, Notes> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
