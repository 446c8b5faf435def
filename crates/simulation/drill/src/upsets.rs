//! What operators and clocks do to a site while its robots work, and how all that is undone.

use dispatch::{Confirmation, Refusal, SiteStop};

use model::{Millis, Step, Timestamp};
use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};

use crate::{Drill, Random, Tally, Violation, edits};

/// The date on which a run begins: the first of 2026.
pub(crate) const EPOCH: Timestamp = 1_767_225_600_000;
/// By how much a clock can be wrong: half a minute, an hour, a year, and back to 1970.
const ERRORS: [Millis; 4] = [30_000, 3_600_000, 365 * 86_400_000, EPOCH];
/// The mean seconds between upsets of each kind, and for which each lasts.
const CLOCK_EVERY_S: f64 = 120.0;
const CLOCK_LASTS_S: f64 = 40.0;
const EDIT_EVERY_S: f64 = 20.0;
const STOP_EVERY_S: f64 = 200.0;
const STOP_LASTS_S: f64 = 25.0;
const CONFIRM_AFTER_S: f64 = 8.0;
/// The other edits close or open a route.
const RESHAPING_SHARE: f64 = 8.0 / 9.0;

/// One second's worth.
pub(crate) fn upset(
    drill: &mut Drill,
    tally: &mut Tally,
    random: &mut Random,
) -> Result<(), Violation> {
    set_clock(drill, tally, random);
    stop_or_release(drill, tally, random)?;
    if random.random_bool(EDIT_EVERY_S.recip()) {
        edit(drill, random)?;
        tally.site_edits += 1;
    }
    if random.random_bool(CONFIRM_AFTER_S.recip()) {
        confirm_all(drill)?;
    }
    Ok(())
}

/// Sets the clock right, releases the site, and opens every route. Zones stay.
pub(crate) fn undo(drill: &mut Drill) -> Result<(), Violation> {
    drill.now.wall = EPOCH + drill.now.monotonic;
    drill.set_site_stop(None);
    let closed = drill.dispatcher.state().site.routes.values().filter(|route| route.is_closed);
    for name in Vec::from_iter(closed.map(|route| route.name.clone())) {
        drill.dispatcher.handle_close_route(drill.now, &name, false)?;
    }
    Ok(())
}

/// Answers every mission that asks.
pub(crate) fn confirm_all(drill: &mut Drill) -> Result<(), Refusal> {
    let asking = drill.dispatcher.state().open_missions();
    let asking =
        asking.filter(|it| it.robot.is_some() && matches!(it.step(), Some(Step::Confirm { .. })));
    let ids = Vec::from_iter(asking.map(|mission| mission.id));
    ids.into_iter()
        .try_for_each(|id| drill.dispatcher.handle_confirm(drill.now, id, &Confirmation::default()))
}

pub(crate) fn set_clock(drill: &mut Drill, tally: &mut Tally, random: &mut Random) {
    let right = EPOCH + drill.now.monotonic;
    let is_right = drill.now.wall == right;
    if random.random_bool(if is_right { CLOCK_EVERY_S } else { CLOCK_LASTS_S }.recip()) {
        let error = ERRORS.choose(random).copied().filter(|_| is_right).unwrap_or(0);
        drill.now.wall = if random.random() { right + error } else { right - error };
        tally.clock_steps += 1;
    }
}

pub(crate) fn stop_or_release(
    drill: &mut Drill,
    tally: &mut Tally,
    random: &mut Random,
) -> Result<(), Violation> {
    let robots = Vec::from_iter(drill.dispatcher.state().robots.keys().cloned());
    match (drill.dispatcher.state().stop.clone(), robots.choose(random)) {
        (None, _) if random.random_bool(STOP_EVERY_S.recip()) => {
            drill.set_site_stop(Some(SiteStop::new("operator".parse()?, drill.now.wall)));
            tally.site_stops += 1;
        }
        (Some(_), _) if random.random_bool(STOP_LASTS_S.recip()) => drill.set_site_stop(None),
        (Some(stop), Some(robot)) if random.random_bool(STOP_LASTS_S.recip()) => {
            drill.set_site_stop(stop.without(robot.clone(), &robots))
        }
        _ => {}
    }
    Ok(())
}

/// Changes the site's graph, or closes or opens a route.
fn edit(drill: &mut Drill, random: &mut Random) -> Result<(), Violation> {
    if random.random_bool(RESHAPING_SHARE) {
        return edits::reshape(drill, random);
    }
    let routes = &drill.dispatcher.state().site.routes;
    if let Some(route) =
        routes.values().find(|route| route.is_closed).or(routes.values().choose(random))
    {
        let (name, is_closed) = (route.name.clone(), !route.is_closed);
        drill.dispatcher.handle_close_route(drill.now, &name, is_closed)?;
    }
    Ok(())
}
