//! Changes to what robots find their way by, besides routes: photos and ceiling lights.

use model::{Lamp, Name, PhotoId, PlaceKind, Step};

use crate::ledger::Ledger;
use crate::{Event, Photo, Refusal, State};

const MAX_PHOTOS: usize = 1000;

/// Checks each change and journals it.
#[derive(Debug)]
pub struct SignEditor<'a> {
    ledger: &'a mut Ledger,
}

impl<'a> SignEditor<'a> {
    pub(crate) fn new(ledger: &'a mut Ledger) -> Self {
        Self { ledger }
    }

    /// Adds a photo, and returns the id of the one with its name that it replaced.
    pub fn set_photo(&mut self, name: Name, photo: Photo) -> Result<Option<PhotoId>, Refusal> {
        let others = || self.state().photos.iter().filter(|(other, _)| **other != name);
        Refusal::unless_room(others().count(), MAX_PHOTOS, "photos")?;
        if let Some(dock) = &photo.dock {
            if self.state().place(dock)? != PlaceKind::Charger {
                return Err(Refusal::Invalid(format!("the place \"{dock}\" is not a charger")));
            }
            if let Some((other, _)) = others().find(|(_, other)| other.dock == photo.dock) {
                return Err(Refusal::PlaceInUse {
                    place: dock.clone(),
                    user: format!("the photo \"{other}\""),
                });
            }
        }
        let replaced = self.state().photo(&name).ok().map(|old| old.id);
        self.check_unsought(&name)?;
        self.ledger.record(Event::PhotoSet { name, photo });
        Ok(replaced)
    }

    /// Deletes a photo that no mission names, and returns its id.
    pub fn delete_photo(&mut self, name: Name) -> Result<PhotoId, Refusal> {
        let id = self.state().photo(&name)?.id;
        let user = self
            .state()
            .mission_with(|step| matches!(step, Step::Photo { name: its, .. } if *its == name));
        user.map_or(Ok(()), |user| Err(Refusal::PhotoInUse { photo: name.clone(), user }))?;
        self.check_unsought(&name)?;
        self.ledger.record(Event::PhotoDeleted { name });
        Ok(id)
    }

    /// Replaces a floor's lights.
    pub fn set_lights(&mut self, floor: &Name, lamps: Vec<Lamp>) -> Result<(), Refusal> {
        self.state().check_floor(floor)?;
        if lamps.len() > Lamp::MAX {
            return Err(Refusal::Invalid(format!("a floor has at most {} lights", Lamp::MAX)));
        }
        if lamps != self.state().lights_on(floor).lamps {
            let floor = Some(floor.clone()).filter(|floor| floor != model::main_floor());
            self.ledger.record(Event::LightsSet { lamps, floor });
        }
        Ok(())
    }

    /// A robot may not have fetched the pixels yet.
    fn check_unsought(&self, name: &Name) -> Result<(), Refusal> {
        let Ok(Photo { id, .. }) = self.state().photo(name) else { return Ok(()) };
        let user = self.state().robot_with(|plan| plan.photo() == Some(*id));
        user.map_or(Ok(()), |user| Err(Refusal::PhotoInUse { photo: name.clone(), user }))
    }

    fn state(&self) -> &State {
        self.ledger.state()
    }
}
