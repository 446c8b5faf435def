//! Robots coming and going, and what they report.

use model::{Activity, BodyKind, Name, Profile, Purpose, Report};
use traffic::RobotKey;

use crate::charging::Charging;
use crate::fleet::Fleet;
use crate::missions::life;
use crate::motion::{halting, plans, roaming, whereabouts, zones};
use crate::{Event, Refusal, Robot, SiteStop, companions, loads, outcomes, self_locating};

const MAX_ROBOTS: usize = 10_000;

/// Whether a robot may connect.
pub(crate) fn check_welcome(fleet: &Fleet, name: &Name, profile: &Profile) -> Result<(), Refusal> {
    match fleet.named(name) {
        // Its adapter has not heard yet that it has been removed.
        None if profile.build.locates_itself => Err(Refusal::UnknownRobot(name.clone())),
        None => Refusal::unless_room(fleet.state().robots.len(), MAX_ROBOTS, "robots"),
        Some(known) if known.live.contact.is_connected() => {
            Err(Refusal::RobotConnected(name.clone()))
        }
        Some(known) if known.stored.profile.body != profile.body => Err(Refusal::Invalid(format!(
            "\"{name}\" is known as {}\nhelp: choose another name, or forget that with `cicerone robot remove`",
            known.stored.profile.body
        ))),
        Some(known) if known.stored.adapter.is_some() && !profile.build.locates_itself => {
            Err(Refusal::Invalid(format!(
                "\"{name}\" is another maker's vehicle\nhelp: choose another name"
            )))
        }
        Some(_) => Ok(()),
    }
}

/// Lets a robot in, which says that it holds the plan with this id.
pub(crate) fn connect(fleet: &mut Fleet, name: &Name, profile: Profile, plan: Option<u64>) {
    let known = fleet.state().robots.get(name).map(|robot| robot.profile.clone());
    let key = fleet.roster.enter(name, fleet.clock.monotonic(), fleet.ledger.state().stop.as_ref());
    let is_first = !fleet.roster[key].contact.has_ever_connected();
    let has_unknown_plan = is_first && plan.is_some_and(|id| fleet.plan_ids.handle_claim(id));
    if known.as_ref() != Some(&profile) {
        let body = profile.body;
        fleet.record(Event::RobotStarted { robot: name.clone(), profile });
        if body == BodyKind::Ground {
            whereabouts::handle_restart(fleet, key, known.is_none());
        } else {
            companions::handle_restart(fleet, key);
        }
    }
    if has_unknown_plan && known.is_some() {
        whereabouts::lose_track_of(fleet, key);
    }
    let now = fleet.now();
    fleet.roster[key].contact.handle_connect(now);
    fleet.ledger.note_news();
}

/// Makes another maker's vehicle known before it has connected, or changes what an operator has said of it.
pub(crate) fn set_adapter(
    fleet: &mut Fleet,
    name: &Name,
    profile: Profile,
    settings: String,
) -> Result<(), Refusal> {
    match fleet.state().robots.get(name) {
        Some(Robot { adapter: Some(_), .. }) => {}
        Some(_) => {
            return Err(Refusal::Invalid(format!(
                "\"{name}\" is a robot with an agent\nhelp: choose another name"
            )));
        }
        None => {
            Refusal::unless_room(fleet.state().robots.len(), MAX_ROBOTS, "robots")?;
            fleet.roster.enter(name, fleet.clock.monotonic(), fleet.ledger.state().stop.as_ref());
            fleet.record(Event::RobotStarted { robot: name.clone(), profile });
        }
    }
    fleet.record(Event::AdapterSet { robot: name.clone(), settings });
    Ok(())
}

pub(crate) fn take_report(
    fleet: &mut Fleet,
    charging: &mut Charging,
    key: RobotKey,
    report: Report,
) {
    let report = self_locating::believable(fleet.robot(key), report);
    let (now, detour) = (fleet.now(), report.detour);
    let contact = &mut fleet.roster[key].contact;
    let was_ready = contact.is_ready(now);
    let previous = contact.handle_report(now, report);
    let is_ready = contact.is_ready(now);
    if was_ready != is_ready {
        fleet.ledger.note_news();
    }
    if previous.detour != detour {
        fleet.traffic.narrow(key);
    }
    plans::note_progress(fleet, key);
    if !is_ready {
        halting::halt_trip(fleet, key);
    }
    whereabouts::note_driving_by_hand(fleet, key);
    zones::note_straying(fleet, key);
    roaming::note_position(fleet, key);
    let robot = fleet.robot(key);
    if let Some(outcome) = robot.report().outcome().filter(|_| robot.knows_its_plan()).cloned() {
        outcomes::handle(fleet, charging, key, outcome);
    }
    loads::note_report(fleet, key, previous.load.as_ref());
    self_locating::note_report(fleet, key);
}

pub(crate) fn take_site_stop(fleet: &mut Fleet, stop: Option<&SiteStop>) {
    fleet.ledger.apply_stored(Event::SiteStopSet { stop: stop.cloned() });
    for key in fleet.keys() {
        let is_held = stop.is_some_and(|stop| stop.holds(&fleet.roster[key].name));
        fleet.roster[key].contact.handle_site_stop(is_held);
        if is_held {
            halting::halt_trip(fleet, key);
        }
    }
}

pub(crate) fn remove(fleet: &mut Fleet, charging: &mut Charging, key: RobotKey) {
    let (name, now) = (fleet.name(key), fleet.now());
    let failure = format!("\"{name}\" was removed");
    if !life::hand_over(fleet, key)
        && let Some(id) = fleet.robot(key).stored.mission
    {
        life::fail(fleet, id, failure.clone());
    }
    let pinned = fleet
        .state()
        .open_missions()
        .filter(|mission| mission.request.pinned.as_ref() == Some(&name));
    for id in Vec::from_iter(pinned.map(|mission| mission.id)) {
        life::fail(fleet, id, failure.clone());
    }
    fleet.traffic.remove(key);
    fleet.roster.remove(key, now);
    charging.forget_robot(key);
    fleet.record(Event::RobotRemoved { robot: name });
}

/// Whether a robot could be given another name now.
pub(crate) fn check_renaming(fleet: &Fleet, old: &Name, new: &Name) -> Result<(), Refusal> {
    let robot = fleet.robot(fleet.roster.key(old)?);
    fleet.named(new).map_or(Ok(()), |_| Err(Refusal::NameTaken("robot", new.clone())))?;
    let is_exploring =
        robot.stored.plan.as_ref().is_some_and(|plan| plan.purpose == Purpose::Explore);
    let report = robot.report();
    let why = match () {
        () if fleet.state().stop.is_some() => "the site is stopped",
        () if is_exploring || (robot.is_heard() && (report.is_mapping || report.is_surveying)) => {
            "it is mapping"
        }
        () if robot.is_heard() && report.activity == Activity::Teaching => "it is being taught",
        () => return Ok(()),
    };
    Err(Refusal::NotNow(format!("\"{old}\" cannot be renamed while {why}")))
}
