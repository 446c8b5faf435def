//! Changes to what robots find their way by, besides routes: photos, coded squares and ceiling lights.

use layout::{Route, Shape};
use model::{Lamp, Name, PhotoId, PlaceKind, Square, Step};

use super::Dispatcher;
use crate::{Event, Photo, Refusal};

const MAX_PHOTOS: usize = 1000;
/// A robot must see a square before it gets there, and odometry keeps count along a street no further than this.
const STREETS_M: std::ops::RangeInclusive<f64> = 0.8..=30.0;

impl Dispatcher {
    /// The photo with this name.
    pub fn photo(&self, name: &Name) -> Result<&Photo, Refusal> {
        self.state.photos.get(name).ok_or_else(|| Refusal::UnknownPhoto(name.clone()))
    }

    /// Adds a photo, and returns the id of the one with its name that it replaced.
    pub fn handle_set_photo(
        &mut self,
        name: Name,
        photo: Photo,
    ) -> Result<Option<PhotoId>, Refusal> {
        let others = || self.state.photos.iter().filter(|(other, _)| **other != name);
        Refusal::unless_room(others().count(), MAX_PHOTOS, "photos")?;
        if let Some(dock) = &photo.dock {
            self.check_place(dock)?;
            if self.state.site.places[dock] != PlaceKind::Charger {
                return Err(Refusal::Invalid(format!("the place \"{dock}\" is not a charger")));
            }
            if let Some((other, _)) = others().find(|(_, other)| other.dock == photo.dock) {
                return Err(Refusal::PlaceInUse {
                    place: dock.clone(),
                    user: format!("the photo \"{other}\""),
                });
            }
        }
        let replaced = self.photo(&name).ok().map(|old| old.id);
        self.check_unsought(&name)?;
        self.record(Event::PhotoSet { name, photo });
        Ok(replaced)
    }

    /// Deletes a photo that no mission names, and returns its id.
    pub fn handle_delete_photo(&mut self, name: Name) -> Result<PhotoId, Refusal> {
        let id = self.photo(&name)?.id;
        let user =
            self.mission_with(|step| matches!(step, Step::Photo { name: its, .. } if *its == name));
        user.map_or(Ok(()), |user| Err(Refusal::PhotoInUse { photo: name.clone(), user }))?;
        self.check_unsought(&name)?;
        self.record(Event::PhotoDeleted { name });
        Ok(id)
    }

    /// Whether a place, which may be new, could be marked with a square or lose the one that it has.
    pub fn check_square(&self, place: &Name, square: Option<Square>) -> Result<(), Refusal> {
        let site = &self.state.site;
        if let Some((square, other)) =
            square.and_then(|it| Some((it, site.place_of(it).filter(|other| *other != place)?)))
        {
            return Err(Refusal::Invalid(format!(
                "square {square} marks the place \"{other}\" already"
            )));
        }
        let is_street =
            |route: &&Route| route.shape.is_tape && [&route.from, &route.to].contains(&place);
        match site
            .routes
            .values()
            .find(is_street)
            .filter(|_| site.squares.get(place) != square.as_ref())
        {
            Some(route) => Err(Refusal::PlaceInUse {
                place: place.clone(),
                user: format!("the route \"{}\"", route.name),
            }),
            None => Ok(()),
        }
    }

    /// Marks a pinned place with a square, or takes that away.
    pub fn handle_set_square(
        &mut self,
        place: Name,
        square: Option<Square>,
    ) -> Result<(), Refusal> {
        if self.state.site.squares.get(&place) != square.as_ref() {
            self.pin(&place)?;
            self.check_square(&place, square)?;
            self.record(Event::SquareSet { place, square });
        }
        Ok(())
    }

    /// The shape of the tape from one place's square to another's.
    pub fn street(&self, from: &Name, to: &Name) -> Result<Shape, Refusal> {
        let crossing = |place: &Name| {
            self.check_place(place)?;
            self.state.site.squares.get(place).ok_or_else(|| Refusal::NoSquare(place.clone()))?;
            self.pin(place)
        };
        let ((_, start), (kind, goal)) = (crossing(from)?, crossing(to)?);
        let length_m = start.distance(goal);
        if !STREETS_M.contains(&length_m) {
            return Err(Refusal::Invalid(format!(
                "a street of tape is {} to {} m long, but \"{from}\" and \"{to}\" are {length_m:.1} m apart",
                STREETS_M.start(),
                STREETS_M.end()
            )));
        }
        Ok(Shape::taped(
            start.position(),
            goal.position(),
            (kind == PlaceKind::Charger).then_some(goal.yaw),
        ))
    }

    /// Replaces the site's lights.
    pub fn handle_set_lights(&mut self, lamps: Vec<Lamp>) -> Result<(), Refusal> {
        if lamps.len() > Lamp::MAX {
            return Err(Refusal::Invalid(format!("a site has at most {} lights", Lamp::MAX)));
        }
        if lamps != self.state.lights.lamps {
            self.record(Event::LightsSet { lamps });
        }
        Ok(())
    }

    /// A robot may not have fetched the pixels yet.
    fn check_unsought(&self, name: &Name) -> Result<(), Refusal> {
        let Ok(Photo { id, .. }) = self.photo(name) else { return Ok(()) };
        let mut robots = self.state.robots.iter();
        match robots
            .find(|(_, robot)| robot.plan.as_ref().is_some_and(|plan| plan.photo() == Some(*id)))
        {
            Some((robot, _)) => Err(Refusal::PhotoInUse {
                photo: name.clone(),
                user: format!("the robot \"{robot}\""),
            }),
            None => Ok(()),
        }
    }
}
