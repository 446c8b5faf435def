//! What a route takes over from the one that it replaces.

use layout::{Area, Doorway, Junction, Route, Site, Spot, Tie, Zone};
use model::{Name, RoutePosition, Stretch};

use crate::{Event, State};

/// A tie holds if the new route passes within this of its old spot.
const TIE_WITHIN_M: f64 = 0.3;

/// Carries the spots of one route over to another.
pub(super) struct Heir<'a> {
    pub(super) old: &'a Route,
    pub(super) new: &'a Route,
}

impl Heir<'_> {
    /// The doors that were marked on the old route.
    pub(super) fn doors(&self, site: &Site) -> Vec<(Name, RoutePosition)> {
        let doors = site.building.doors.iter();
        let doorways =
            doors.flat_map(|(name, door)| door.doorways.iter().map(move |it| (name, it)));
        let marks = doorways.filter_map(|(name, doorway)| match doorway {
            Doorway::Across(at) if at.route == self.old.id => Some((name.clone(), self.spot(*at))),
            Doorway::Across(_) | Doorway::Between { .. } => None,
        });
        marks.collect()
    }

    /// The ties at its places, if both have one frame.
    pub(super) fn meetings(&self, site: &Site) -> Vec<Tie> {
        site.meetings.iter().filter_map(|tie| self.tie(tie)).collect()
    }

    /// What sets its zones, junctions, places along the way and standing robots again, and closes it if the old one was.
    pub(super) fn events(&self, State { site, robots, .. }: &State) -> Vec<Event> {
        let (old, id) = (self.old.id, self.new.id);
        let zones = site.zones.iter().filter_map(|(name, zone)| {
            Some(Event::ZoneSet {
                name: name.clone(),
                zone: Zone { area: self.area(&zone.area)?, ..*zone },
            })
        });
        let junctions = site.junctions.iter().filter_map(|(id, junction)| {
            let ties = Vec::from_iter(junction.ties.iter().filter_map(|tie| self.tie(tie)));
            (!ties.is_empty())
                .then_some(Event::JunctionAdded { id: *id, junction: Junction { ties } })
        });
        let waysides =
            site.waysides.iter().filter(|(_, spots)| spots.iter().any(|it| it.route == old));
        let waysides = waysides.map(|(name, spots)| Event::WaysideSet {
            name: name.clone(),
            spots: spots.iter().map(|spot| self.spot(*spot)).collect(),
        });
        let standing = robots.iter().filter_map(|(name, robot)| {
            let Some(Spot::On(at)) = robot.whereabouts.spot else { return None };
            let mut whereabouts = robot.whereabouts.clone();
            whereabouts.spot = Some(Spot::On(self.kept_spot(at)?));
            (at.route == old).then(|| Event::RobotLocated { robot: name.clone(), whereabouts })
        });
        let closed = self.old.is_closed.then_some(Event::RouteClosed { id, is_closed: true });
        zones.chain(junctions).chain(waysides).chain(standing).chain(closed).collect()
    }

    fn has_one_frame(&self) -> bool {
        self.old.origin() == self.new.origin()
    }

    /// The nearest spot if both have one frame, and otherwise the one at the same share of the way.
    fn spot(&self, at: RoutePosition) -> RoutePosition {
        let (old, new) = (&self.old.shape, &self.new.shape);
        match at.route == self.old.id {
            true if self.has_one_frame() => self.new.at(new.counterpart(old, at.along_m).0),
            true => self.new.at(at.along_m * new.length_m / old.length_m.max(1e-9)),
            false => at,
        }
    }

    /// The same, if that is known to be the same spot of the floor.
    fn kept_spot(&self, at: RoutePosition) -> Option<RoutePosition> {
        let apart_m = || self.new.shape.counterpart(&self.old.shape, at.along_m).1;
        let is_kept =
            at.route != self.old.id || (self.has_one_frame() && apart_m() <= TIE_WITHIN_M);
        is_kept.then(|| self.spot(at))
    }

    fn tie(&self, tie: &Tie) -> Option<Tie> {
        let [first, second] =
            tie.is_on(self.old.id).then_some(tie.ends)?.map(|end| self.kept_spot(end));
        Some(Tie { ends: [first?, second?], ..*tie })
    }

    fn area(&self, area: &Area) -> Option<Area> {
        match area {
            Area::Along(along) if along.route == self.old.id => {
                let [from_m, to_m] = [along.start(), along.end()].map(|it| self.spot(it).along_m);
                Some(Area::Along(Stretch { route: self.new.id, from_m, to_m: to_m.max(from_m) }))
            }
            Area::Group { routes, places } if routes.contains(&self.old.id) => {
                let routes =
                    routes.iter().map(|id| if *id == self.old.id { self.new.id } else { *id });
                Some(Area::Group { routes: routes.collect(), places: places.clone() })
            }
            Area::Along(_) | Area::Group { .. } | Area::Around(..) => None,
        }
    }
}
