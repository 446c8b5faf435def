//! The dispatcher's calls about robots.

use geometry::Pose;
use layout::Spot;
use model::{AlertKind, Assignment, Grant, Name, Now, Plan, Profile, Report, Timestamp};

use super::Dispatcher;
use crate::missions::parcels;
use crate::motion::{halting, plans, whereabouts, zones};
use crate::robot::Motion;
use crate::roster::Contact;
use crate::{Claim, Event, Refusal, Robot, SiteStop, companions, connections};

impl Dispatcher {
    /// The robot with this name.
    pub fn robot(&self, name: &Name) -> Result<&Robot, Refusal> {
        self.state().robot(name)
    }

    /// What a robot last said, if it is connected.
    pub fn report(&self, name: &Name) -> Option<&Report> {
        self.connected(name).map(Contact::report)
    }

    /// When a connected robot last reported.
    pub fn heard(&self, name: &Name) -> Option<Timestamp> {
        Some(self.wall().saturating_sub(self.fleet.now() - self.connected(name)?.heard()))
    }

    /// Whether a connected robot's camera is calibrated, if it has said.
    pub fn is_camera_calibrated(&self, name: &Name) -> Option<bool> {
        self.connected(name)?.is_camera_calibrated()
    }

    /// What holds a robot up, if anything does.
    pub fn robot_waiting_for(&self, name: &Name) -> Option<String> {
        self.reasons().of_robot(self.fleet.named(name)?)
    }

    /// The plan and the grant that a robot should have.
    pub fn assignment(&self, name: &Name) -> Assignment {
        let plan = self.state().robots.get(name).and_then(|robot| robot.plan.clone());
        Assignment { plan, grant: self.grant(name) }
    }

    /// The same grant, alone.
    pub fn grant(&self, name: &Name) -> Grant {
        let Some(robot) = self.fleet.named(name) else { return Grant::default() };
        match robot.motion() {
            Motion::InZone(task) => zones::grant(robot, task),
            _ => plans::grant(robot).unwrap_or_default(),
        }
    }

    /// The metres around its last known spot that are kept for a robot which searches.
    pub fn zone_m(&self, name: &Name) -> Option<f64> {
        let robot = self.fleet.named(name)?;
        (robot.motion().is_in_zone() && robot.live.wake.is_empty())
            .then_some(robot.stored.whereabouts.reserved_m)
    }

    /// A companion's frame of the layout, and its pose in that. Only a person's follows them from their place.
    pub fn companion_pose(&self, name: &Name) -> Option<(usize, Pose)> {
        companions::pose(self.fleet.named(name)?)
    }

    /// The place at which a companion was put, or for a person on the routes' floor the nearest stop, as the crow flies.
    pub fn near(&self, name: &Name) -> Option<&Name> {
        companions::near(self.fleet.named(name)?)
    }

    /// Lets a robot in, with its first report.
    pub fn handle_connect(
        &mut self,
        now: Now,
        name: &Name,
        profile: Profile,
        report: Report,
    ) -> Result<(), Refusal> {
        connections::check_welcome(&self.fleet, name, &profile)?;
        self.catch_up(now);
        connections::connect(&mut self.fleet, name, profile, report.plan_id());
        self.handle_report(now, name, report);
        Ok(())
    }

    /// Adds a robot for which an adapter speaks, or changes that adapter's settings.
    pub fn handle_adapter(
        &mut self,
        name: &Name,
        profile: Profile,
        settings: String,
    ) -> Result<(), Refusal> {
        connections::set_adapter(&mut self.fleet, name, profile, settings)
    }

    /// Keeps what a robot's adapter must know after a restart.
    pub fn handle_adapter_note(&mut self, name: &Name, note: String) -> Result<(), Refusal> {
        self.robot(name)?;
        self.fleet.record(Event::AdapterNoted { robot: name.clone(), note });
        Ok(())
    }

    /// Notes that a robot's link is down. It may well drive on to the end of its grant.
    pub fn handle_disconnect(&mut self, now: Now, name: &Name) {
        self.catch_up(now);
        if let Ok(key) = self.fleet.roster.key(name) {
            self.fleet.roster[key].contact.handle_disconnect();
            halting::halt_trip(&mut self.fleet, key);
        }
    }

    /// Takes a connected robot's word on itself.
    pub fn handle_report(&mut self, now: Now, name: &Name, report: Report) {
        if let Ok(key) = self.fleet.roster.key(name)
            && self.fleet.roster[key].contact.is_connected()
        {
            self.catch_up(now);
            self.meters.handle_report(self.fleet.robot(key), &report);
            connections::take_report(&mut self.fleet, &mut self.charging, key, report);
        }
    }

    /// Takes a connected robot's word on whether its camera is calibrated.
    pub fn handle_camera(&mut self, name: &Name, is_calibrated: bool) -> Result<(), Refusal> {
        let key = self.fleet.roster.key(name)?;
        self.fleet.roster[key].contact.handle_camera(is_calibrated);
        Ok(())
    }

    /// Takes the site's stop as it now is. Its owner has journalled that already, so that it waited for nothing.
    pub fn handle_site_stop(&mut self, now: Now, stop: Option<&SiteStop>) {
        if self.state().stop.as_ref() != stop {
            self.catch_up(now);
            connections::take_site_stop(&mut self.fleet, stop);
        }
    }

    /// Tells operators that a robot was stopped on its visitor screen.
    pub fn handle_visitor_stop(&mut self, name: &Name) -> Result<(), Refusal> {
        let message = "someone has pressed stop on its visitor screen".to_owned();
        self.fleet
            .roster
            .key(name)
            .map(|key| self.fleet.raise(Some(key), AlertKind::Stopped, message))
    }

    /// Takes an operator's word that a robot stands at a place.
    pub fn handle_put(&mut self, now: Now, name: &Name, place: Name) -> Result<(), Refusal> {
        if self.robot(name)?.is_companion() {
            return self.handle_anchor(now, name, place, None);
        }
        let key = self.fleet.roster.key(name)?;
        self.state().place(&place)?;
        self.catch_up(now);
        self.fleet.start_afresh(key);
        whereabouts::end_ride(&mut self.fleet, key);
        whereabouts::place(&mut self.fleet, key, Spot::At(place));
        // It may still be following the plan that it had.
        plans::give(&mut self.fleet, key, Plan::halt());
        Ok(())
    }

    /// Takes an operator's word that a companion is at a place. A person must then set off along a route from there.
    pub fn handle_anchor(
        &mut self,
        now: Now,
        name: &Name,
        place: Name,
        route: Option<&Name>,
    ) -> Result<(), Refusal> {
        let key = self.fleet.roster.key(name)?;
        self.state().place(&place)?;
        self.catch_up(now);
        companions::anchor(&mut self.fleet, key, place, route)
    }

    /// Keeps a robot from being given new missions, or lets it have them again.
    pub fn handle_drain(&mut self, name: &Name, is_drained: bool) -> Result<(), Refusal> {
        if self.robot(name)?.is_drained != is_drained {
            self.fleet.record(Event::RobotDrained { robot: name.clone(), is_drained });
        }
        Ok(())
    }

    /// Takes an operator's word that a robot carries nothing.
    pub fn handle_unload(&mut self, now: Now, name: &Name) -> Result<(), Refusal> {
        self.catch_up(now);
        parcels::unload(&mut self.fleet, name)
    }

    /// Whether a robot could be given another name.
    pub fn check_renaming(&self, old: &Name, new: &Name) -> Result<(), Refusal> {
        connections::check_renaming(&self.fleet, old, new)
    }

    /// Gives a robot a name that no other has. It counts as disconnected until it connects under that.
    pub fn handle_rename(&mut self, now: Now, old: &Name, new: Name) -> Result<(), Refusal> {
        let key = self.fleet.roster.key(old)?;
        self.fleet.named(&new).map_or(Ok(()), |_| Err(Refusal::NameTaken("robot", new.clone())))?;
        self.handle_disconnect(now, old);
        self.fleet.record(Event::RobotRenamed { old: old.clone(), new: new.clone() });
        self.fleet.roster.rename(key, new);
        Ok(())
    }

    /// Whether a robot could be removed.
    pub fn check_removable(&self, name: &Name) -> Result<(), Refusal> {
        self.robot(name)?;
        self.connected(name).map_or(Ok(()), |_| Err(Refusal::RobotInService(name.clone())))
    }

    /// Forgets a robot that is offline, and frees the space that it held. Its work goes to others where it can.
    pub fn handle_remove(&mut self, now: Now, name: &Name) -> Result<(), Refusal> {
        self.check_removable(name)?;
        self.catch_up(now);
        let key = self.fleet.roster.key(name)?;
        connections::remove(&mut self.fleet, &mut self.charging, key);
        Ok(())
    }

    /// Who controls a robot.
    pub fn controller(&self, robot: &Name) -> Option<&Name> {
        self.fleet.named(robot)?.live.contact.controller(self.fleet.now())
    }

    /// Refuses a person if another controls the robot.
    pub fn check_control(&self, robot: &Name, person: &Name) -> Result<(), Refusal> {
        match self.controller(robot).filter(|other| *other != person) {
            Some(other) => Err(Refusal::Controlled { robot: robot.clone(), by: other.clone() }),
            None => Ok(()),
        }
    }

    /// Gives a person control of a robot, or renews it. True if they did not have it. One person has it at a time,
    /// and not while another's mission runs, unless they take over.
    pub fn handle_claim(
        &mut self,
        now: Now,
        name: &Name,
        person: Name,
        claim: Claim,
    ) -> Result<bool, Refusal> {
        let key = self.fleet.roster.key(name)?;
        self.catch_up(now);
        let (robot, is_new) = (self.fleet.robot(key), self.controller(name) != Some(&person));
        if claim != Claim::TakeOver {
            self.check_control(name, &person)?;
            if let Some(mission) = robot.running_mission()
                && let Some(by) = mission.request.by.as_ref().filter(|by| **by != person)
                && (is_new || !robot.is_held_by_operator())
            {
                return Err(Refusal::OnMission {
                    robot: name.clone(),
                    mission: mission.id,
                    by: by.clone(),
                });
            }
        }
        self.fleet.roster[key].contact.handle_claim(now.monotonic, person, claim);
        Ok(is_new)
    }

    /// Ends a person's control of a robot. True if they had it.
    pub fn handle_release(&mut self, robot: &Name, person: &Name) -> Result<bool, Refusal> {
        let key = self.fleet.roster.key(robot)?;
        self.fleet.ledger.note_news();
        Ok(self.fleet.roster[key].contact.handle_release(person))
    }

    fn connected(&self, name: &Name) -> Option<&Contact> {
        Some(&self.fleet.roster[self.fleet.roster.key(name).ok()?].contact)
            .filter(|it| it.is_connected())
    }
}
