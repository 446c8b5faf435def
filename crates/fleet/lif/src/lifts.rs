//! The lifts that a file implies, by edges that lead straight up or down.

use std::collections::BTreeMap;

use layout::{Landing, Lift, Site};
use model::{Name, PlaceKind};

use crate::Import;
use crate::import::End;
use crate::lanes::free_name;

/// Nodes that such edges join are one lift's car. That may be a lift which the site has, if they are matched with its places.
pub(crate) fn add(import: &mut Import, site: &Site, rides: &[[&End; 2]]) -> Result<(), String> {
    let mut shafts = Vec::<BTreeMap<&Name, &Name>>::new();
    for ends in rides {
        let mut shaft = BTreeMap::from_iter(ends.map(|end| (&end.place, &end.floor)));
        let touching = Vec::from_iter(
            shafts.extract_if(.., |it| ends.iter().any(|end| it.contains_key(&end.place))),
        );
        shaft.extend(touching.into_iter().flatten());
        shafts.push(shaft);
    }
    for shaft in shafts {
        let cars = Vec::from_iter(shaft.keys().copied());
        let lift = site.building.lift_with_car(cars[0]);
        if lift.is_some() && cars.iter().all(|car| site.building.lift_with_car(car) == lift) {
            continue;
        }
        if let Some(car) = cars.iter().find(|car| site.places.contains_key(car)) {
            return Err(format!(
                "\"{car}\" is in a lift\nhelp: match all of that lift's nodes with one lift's places, or none"
            ));
        }
        let landing = |(car, floor): (&&Name, &&Name)| {
            ((*floor).clone(), Landing { car: (*car).clone(), label: floor.to_string() })
        };
        let lifts = &mut import.site.building.lifts;
        let name =
            free_name("lift", |it| site.building.lifts.contains_key(it) || lifts.contains_key(it))?;
        import.notes.push(format!(
            "the car of the lift \"{name}\" is at \"{}\"; give it an adapter",
            cars[0]
        ));
        lifts.insert(
            name,
            Lift { landings: shaft.iter().map(landing).collect(), ..Lift::default() },
        );
        import.site.places.extend(cars.into_iter().map(|car| (car.clone(), PlaceKind::Waypoint)));
    }
    Ok(())
}
