//! Giving a place another name, wherever a site has it.

use std::collections::{BTreeMap, BTreeSet};

use model::Name;

use crate::{Area, Building, Site};

/// One name that becomes another, which is not in use.
#[derive(Debug, Clone, Copy)]
pub struct Renaming<'a> {
    /// The name that goes.
    pub old: &'a Name,
    /// The name that comes.
    pub new: &'a Name,
}

impl Renaming<'_> {
    /// Changes each of some names that is the old one.
    pub fn apply<'n>(self, names: impl IntoIterator<Item = &'n mut Name>) {
        names
            .into_iter()
            .filter(|name| *name == self.old)
            .for_each(|name| *name = self.new.clone());
    }

    /// Files what a map has under the old name under the new one.
    pub fn apply_to_key<T>(self, map: &mut BTreeMap<Name, T>) {
        if let Some(value) = map.remove(self.old) {
            map.insert(self.new.clone(), value);
        }
    }

    fn apply_to_set(self, set: &mut BTreeSet<Name>) {
        if set.remove(self.old) {
            set.insert(self.new.clone());
        }
    }
}

impl Site {
    /// Every field is named here, so that a new one does not compile until someone has thought of renaming.
    pub fn rename_place(&mut self, renaming: Renaming) {
        let Self {
            places,
            pins,
            squares,
            anchors,
            routes,
            waysides,
            meetings: _,
            junctions: _,
            zones,
            building,
            hidden,
        } = self;
        let Building { floors: _, place_floors, doors: _, lifts, refuges, alarm_inputs: _ } =
            building;
        renaming.apply_to_key(places);
        renaming.apply_to_key(pins);
        renaming.apply_to_key(squares);
        renaming.apply_to_key(anchors);
        renaming.apply_to_key(waysides);
        renaming.apply_to_key(place_floors);
        renaming.apply_to_set(refuges);
        renaming.apply_to_set(hidden);
        renaming.apply(routes.values_mut().flat_map(|route| [&mut route.from, &mut route.to]));
        let landings = lifts.values_mut().flat_map(|lift| lift.landings.values_mut());
        renaming.apply(landings.map(|landing| &mut landing.car));
        for zone in zones.values_mut() {
            match &mut zone.area {
                Area::Along(_) => {}
                Area::Around(place, _) => renaming.apply([place]),
                Area::Group { places, .. } => renaming.apply_to_set(places),
            }
        }
    }
}
