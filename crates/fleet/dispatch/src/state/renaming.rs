//! Giving a route, a place or a robot another name, wherever the state has it. Free text stays as it was written.

use layout::{Renaming, Spot};
use model::{MissionRequest, Name, RouteId, Step};
use serde::{Deserialize, Serialize};

use crate::{Mission, News, Notice, State};

/// A change of name, as it concerns missions.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Renamed {
    kind: Kind,
    pub(crate) old: Name,
    pub(crate) new: Name,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Route,
    Place,
    Robot,
}

impl Renamed {
    fn apply_to_request(&self, request: &mut MissionRequest) {
        let renaming = Renaming { old: &self.old, new: &self.new };
        renaming.apply(request.pinned.as_mut().filter(|_| self.kind == Kind::Robot));
        for step in request.all_steps_mut() {
            match (self.kind, step) {
                (Kind::Route, Step::Patrol { route, .. }) => renaming.apply([route]),
                (Kind::Robot, Step::Follow { robot, .. }) => renaming.apply([robot]),
                (Kind::Place, step) => step.rename_place(&self.old, &self.new),
                _ => {}
            }
        }
    }
}

impl Mission {
    /// Pictures stay in the files that have them, so it notes the name that they are under.
    pub(crate) fn rename(&mut self, renamed: &Renamed) {
        let Renamed { kind, old, new } = renamed;
        self.requests_mut().for_each(|request| renamed.apply_to_request(request));
        if *kind == Kind::Place {
            Renaming { old, new }.apply(self.unseen_arrivals.iter_mut().map(|it| &mut it.place));
        }
        if *kind == Kind::Robot && self.robot.as_ref() == Some(old) {
            self.robot = Some(new.clone());
            if let count @ 1.. = self.pictures.len() {
                self.notes_mut().filed_under.resize(count, old.clone());
            }
        }
    }
}

impl State {
    pub(super) fn rename_route(&mut self, id: RouteId, new: Name) {
        let Some(route) = self.site.routes.get_mut(&id) else { return };
        let old = std::mem::replace(&mut route.name, new.clone());
        self.rename_in_missions(Kind::Route, Renaming { old: &old, new: &new });
    }

    pub(super) fn rename_place(&mut self, renaming: Renaming) {
        let Renaming { old, new } = renaming;
        self.site.rename_place(renaming);
        self.totals.rename_place(old, new);
        renaming.apply(self.photos.values_mut().flat_map(|photo| &mut photo.dock));
        renaming.apply(self.alerts.iter_mut().flat_map(|alert| &mut alert.place));
        for robot in self.robots.values_mut() {
            renaming.apply(robot.anchor.as_mut().map(|anchor| &mut anchor.place));
            renaming.apply(robot.parcel.as_mut().and_then(|parcel| parcel.from.as_mut()));
            if let Some(Spot::At(place)) = &mut robot.whereabouts.spot {
                renaming.apply([place]);
            }
        }
        self.rename_in_missions(Kind::Place, renaming);
    }

    /// Pictures stay in the files that have them, so whatever has any notes the name that they are under.
    pub(super) fn rename_robot(&mut self, renaming: Renaming) {
        let Renaming { old, new } = renaming;
        renaming.apply_to_key(&mut self.robots);
        self.totals.rename_robot(old, new);
        renaming.apply(self.sessions.values_mut().map(|session| &mut session.robot));
        for alert in self.alerts.iter_mut().filter(|alert| alert.robot.as_ref() == Some(old)) {
            alert.filed_under = alert.key.and(alert.picture_owner().cloned());
            alert.robot = Some(new.clone());
        }
        let published = self
            .notices
            .iter_mut()
            .filter_map(|it| if let Notice::Mission(it) = it { Some(it) } else { None });
        let waiting = self.receivers.values_mut().flat_map(|receiver| receiver.waiting.iter_mut());
        let waiting =
            waiting.filter_map(|it| if let News::Mission(it) = it { Some(it) } else { None });
        renaming.apply(published.chain(waiting).flat_map(|notice| &mut notice.robot));
        self.rename_in_missions(Kind::Robot, renaming);
    }

    /// In past missions too, so that history can be searched by today's names, and any mission can be run again.
    fn rename_in_missions(&mut self, kind: Kind, Renaming { old, new }: Renaming) {
        let renamed = Renamed { kind, old: old.clone(), new: new.clone() };
        self.missions.values_mut().for_each(|mission| mission.rename(&renamed));
        self.saved.values_mut().for_each(|saved| renamed.apply_to_request(&mut saved.request));
        self.archive.note_renaming(renamed);
        self.weigh_queue();
    }
}
