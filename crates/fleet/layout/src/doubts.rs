//! What is unsure about how saved routes lie, and what an operator can drive to settle it.

use std::collections::{BTreeMap, BTreeSet};

use model::{Name, RouteId};

use crate::{Layout, Site};

/// The ends of routes at one place are solved to within this of each other, unless one does not belong there.
const SAME_PLACE_M: f64 = 1.2;

/// One of them.
#[derive(Debug, Clone, PartialEq)]
pub struct Doubt {
    /// The place that it is about, unless it is about the whole route.
    pub place: Option<Name>,
    /// What is unsure.
    pub message: String,
    /// What to drive.
    pub remedy: String,
}

impl Layout {
    /// The doubts about each taught route that has any.
    pub fn doubts(&self, site: &Site) -> BTreeMap<RouteId, Vec<Doubt>> {
        let insisted = site.routes.values().filter_map(|route| {
            let message = format!("it was saved although {}", route.contradiction.as_ref()?);
            Some((
                route.id,
                Doubt { place: None, message, remedy: teach_again(&route.from, &route.to) },
            ))
        });
        let mut doubts = BTreeMap::<_, Vec<_>>::new();
        let all =
            insisted.chain(self.loose(site)).chain(self.strained(site)).chain(self.apart(site));
        for (id, doubt) in all {
            let known = site.routes.get(&id).filter(|route| route.shape.has_views());
            let list = known.map(|_| doubts.entry(id).or_default());
            list.filter(|list| !list.contains(&doubt))
                .into_iter()
                .for_each(|it| it.push(doubt.clone()));
        }
        doubts
    }

    /// The routes at each place that meet most of the others there at an unknown angle.
    fn loose(&self, site: &Site) -> Vec<(RouteId, Doubt)> {
        let mut doubts = Vec::new();
        for place in self.loose_places() {
            let ends = || self.places[place].iter().map(|end| self.stations[*end]);
            let size = |frame: usize| ends().filter(|end| end.frame == frame).count();
            let main = ends()
                .map(|end| end.frame)
                .max_by_key(|frame| (size(*frame), std::cmp::Reverse(*frame)));
            for id in ends().filter(|end| Some(end.frame) != main).map(|end| end.position.route) {
                let Some(route) = site.routes.get(&id) else { continue };
                let other = if route.from == *place { &route.to } else { &route.from };
                doubts.push((
                    id,
                    Doubt {
                        place: Some(place.clone()),
                        message: format!(
                            "it meets the other routes at \"{place}\" at an unknown angle"
                        ),
                        remedy: format!(
                            "teach the way from \"{place}\" to \"{other}\", with a look round first"
                        ),
                    },
                ));
            }
        }
        doubts
    }

    /// The route at each place that the layout could not bring together with the others there.
    fn strained(&self, site: &Site) -> Vec<(RouteId, Doubt)> {
        let at_place = |(place, ends): (&Name, &Vec<usize>)| {
            let apart_m = |own: &usize| {
                let own = self.stations[*own];
                let others =
                    ends.iter().map(|end| self.stations[*end]).filter(|it| it.frame == own.frame);
                let (sum_m, count) = others.fold((0.0, -1.0), |(sum_m, count), it| {
                    (sum_m + it.pose.distance(own.pose), count + 1.0)
                });
                sum_m / f64::max(count, 1.0)
            };
            let worst = ends.iter().max_by(|a, b| apart_m(a).total_cmp(&apart_m(b)))?;
            let route = site.routes.get(&self.stations[*worst].position.route)?;
            (apart_m(worst) > SAME_PLACE_M).then(|| {
                (
                    route.id,
                    Doubt {
                        place: Some(place.clone()),
                        message: format!(
                            "it and the other routes disagree about where \"{place}\" is"
                        ),
                        remedy: teach_again(&route.from, &route.to),
                    },
                )
            })
        };
        self.places.iter().filter_map(at_place).collect()
    }

    /// The first route of each group that nothing joins to the largest group of its floor.
    fn apart(&self, site: &Site) -> Vec<(RouteId, Doubt)> {
        let frame_of = |id: &RouteId| self.routes.get(id).map(|it| self.stations[it.start].frame);
        let mut groups =
            Vec::from_iter(0..=self.routes.keys().filter_map(frame_of).max().unwrap_or(0));
        for hinge in &self.hinges {
            let joined =
                BTreeSet::from_iter(hinge.iter().map(|end| groups[self.stations[*end].frame]));
            if let Some(first) = joined.first().filter(|_| joined.len() > 1) {
                groups.iter_mut().filter(|it| joined.contains(it)).for_each(|it| *it = *first);
            }
        }
        let mut floors = BTreeMap::<_, BTreeMap<_, Vec<_>>>::new();
        for route in site.routes.values() {
            let Some(frame) = frame_of(&route.id) else { continue };
            floors
                .entry(site.floor_of(route))
                .or_default()
                .entry(groups[frame])
                .or_default()
                .push(route);
        }
        let mut doubts = Vec::new();
        for groups in floors.into_values() {
            let mut groups = Vec::from_iter(groups.into_values());
            groups.sort_by_key(|routes| std::cmp::Reverse(routes.len()));
            doubts.extend(groups[1..].iter().map(|routes| (routes[0].id, Doubt {
                place: None,
                message: "nothing ties it to the floor's other routes, so robots are not kept apart if they cross".to_owned(),
                remedy: format!("teach a route from \"{}\" to \"{}\"", groups[0][0].from, routes[0].from),
            })));
        }
        doubts
    }
}

fn teach_again(from: &Name, to: &Name) -> String {
    format!("teach it again from \"{from}\" to \"{to}\", and replace it")
}
