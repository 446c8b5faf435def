//! What an operator may do to a site's graph while its robots work.

use dispatch::{Refusal, SiteEditor};
use geometry::Pose;
use layout::merge::Ties;
use layout::{Area, Route, Rule, Tie, Zone};
use model::{Name, PlaceKind, RouteId};
use rand::RngExt;
use rand::seq::IteratorRandom;

use crate::{Drill, Random, Violation};

/// Each kind of thing comes and goes under this many names.
const NAMES: u32 = 2;
const ZONE_RADIUS_M: f64 = 1.5;
const SLOW_SPEED: f64 = 0.25;

/// Adds or removes a place, a zone, a route or a junction. A new route is a twin of another, so that robots use it.
pub(crate) fn reshape(drill: &mut Drill, random: &mut Random) -> Result<(), Violation> {
    let name: Name = format!("extra {}", random.random_range(0..NAMES)).parse()?;
    let site = &drill.dispatcher.state().site;
    let Some(route) = site.routes.values().choose(random).cloned() else { return Ok(()) };
    let twin = site.route(&name).cloned();
    match (random.random_range(0..4), twin) {
        (0, _) if site.places.contains_key(&name) => {
            edit(drill, |it| it.delete_place(name.clone()).map(drop))
        }
        (0, _) => edit(drill, |it| {
            it.set_place(name.clone(), PlaceKind::Stop);
            Ok(())
        }),
        (1, _) if site.zones.contains_key(&name) => edit(drill, |it| it.delete_zone(name.clone())),
        (1, _) => {
            let rule = if random.random() { Rule::OneRobot } else { Rule::Slow(SLOW_SPEED) };
            let zone = Zone { rule, area: Area::Around(route.from, ZONE_RADIUS_M) };
            edit(drill, |it| it.set_zone(name.clone(), zone.clone()))
        }
        (_, None) => add_twin(drill, &route, name),
        // A fake robot would go on recognising the route that it last followed.
        (2, Some(twin)) if drill.was_last_followed(twin.id) => Ok(()),
        (2, Some(_)) => edit(drill, |it| match it.delete_route(&name) {
            Err(Refusal::RouteInUse { .. }) => Ok(()),
            other => other.map(drop),
        }),
        (_, Some(twin)) => match site.junctions.keys().choose(random).copied() {
            Some(id) => edit(drill, |it| it.delete_junction(id)),
            None => {
                let is_alike = |it: &&Route| it.id != twin.id && it.shape == twin.shape;
                let Some(other) = site.routes.values().find(is_alike) else { return Ok(()) };
                let ends = [other, &twin].map(|it| it.at(twin.shape.length_m / 2.0));
                edit(drill, |it| it.add_junction(ends).map(drop))
            }
        },
    }
}

fn add_twin(drill: &mut Drill, route: &Route, name: Name) -> Result<(), Violation> {
    let id = RouteId(drill.sketch.routes.len() as u64);
    let twin = Route::new(id, name, [route.from.clone(), route.to.clone()], route.shape.clone());
    let tie = |along_m| Tie {
        ends: [route.at(along_m), twin.at(along_m)],
        first_from_second: Some(Pose::default()),
    };
    let ties =
        Ties { meetings: [0.0, route.shape.length_m].map(tie).to_vec(), junctions: Vec::new() };
    drill.sketch.routes.insert(id, twin.clone());
    edit(drill, |it| it.save_route(twin.clone(), ties.clone(), false))
}

/// As the coordinator does it: on a draft first.
fn edit(
    drill: &mut Drill,
    change: impl Fn(&mut SiteEditor) -> Result<(), Refusal>,
) -> Result<(), Violation> {
    let mut draft = drill.dispatcher.draft_site();
    change(&mut draft.edit_site())?;
    drill.dispatcher.handle_revision(draft.lay_out());
    Ok(change(&mut drill.dispatcher.edit_site())?)
}
