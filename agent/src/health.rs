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
    /// When each trouble last occurred, and its latest details.
    troubles: BTreeMap<String, (Instant, String)>,
    caveats: BTreeMap<&'static str, Option<&'static str>>,
}

impl Health {
    /// How many readings have come, by the kind of sensor.
    pub fn counts(&self) -> BTreeMap<&'static str, u64> {
        self.lock().counts.clone()
    }

    /// What has gone wrong lately, newest first.
    pub fn troubles(&self) -> Vec<String> {
        let mut troubles = Vec::from_iter(self.lock().troubles.clone());
        troubles.retain(|(_, (when, _))| when.elapsed() < MEMORY);
        troubles.sort_by_key(|(_, (when, _))| std::cmp::Reverse(*when));
        troubles.into_iter().map(|(trouble, (_, details))| trouble + &details).collect()
    }

    /// What each driver cannot know of its readings' age.
    pub fn caveats(&self) -> Vec<String> {
        let in_words =
            |(driver, what): (&&str, &Option<&str>)| Some(format!("{driver}: {}", (*what)?));
        self.lock().caveats.iter().filter_map(in_words).collect()
    }

    pub(crate) fn set_caveat(&self, driver: &'static str, caveat: Option<&'static str>) {
        self.lock().caveats.insert(driver, caveat);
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
        self.note(format!("{driver}: {what}"), String::new());
    }

    /// Reports late readings, as one trouble however their age changes.
    pub(crate) fn complain_of_age(&self, driver: &str, sensor: &str, age: Duration) {
        let details = format!(" {:.1} s old", age.as_secs_f64());
        self.note(format!("{driver}: {sensor} readings arrive"), details);
    }

    fn note(&self, trouble: String, details: String) {
        let (text, mut notes) = (format!("{trouble}{details}"), self.lock());
        notes.troubles.retain(|_, (when, _)| when.elapsed() < MEMORY);
        let has_room = notes.troubles.len() < MAX_TROUBLES || notes.troubles.contains_key(&trouble);
        let is_new =
            has_room && notes.troubles.insert(trouble, (Instant::now(), details)).is_none();
        drop(notes);
        if is_new {
            tracing::warn!("{text}");
        }
    }

    fn lock(&self) -> MutexGuard<'_, Notes> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
