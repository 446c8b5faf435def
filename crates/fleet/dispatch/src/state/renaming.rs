//! Giving a route, a place or a robot another name, wherever the state has it. Free text stays as it was written.

use layout::{Renaming, Spot};
use model::{MissionRequest, Name, RouteId, Step};

use crate::{News, Notice, State};

impl State {
    pub(super) fn rename_route(&mut self, id: RouteId, new: Name) {
        let Some(route) = self.site.routes.get_mut(&id) else { return };
        let old = std::mem::replace(&mut route.name, new.clone());
        for step in self.requests_mut().flat_map(MissionRequest::all_steps_mut) {
            if let Step::Patrol { route, .. } = step {
                Renaming { old: &old, new: &new }.apply([route]);
            }
        }
        self.weigh_queue();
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
        let arrivals = self.missions.values_mut().flat_map(|mission| &mut mission.unseen_arrivals);
        renaming.apply(arrivals.map(|arrival| &mut arrival.place));
        self.requests_mut()
            .flat_map(MissionRequest::all_steps_mut)
            .for_each(|step| step.rename_place(old, new));
        self.weigh_queue();
    }

    /// Pictures stay in the files that have them, so whatever has any notes the name that they are under.
    pub(super) fn rename_robot(&mut self, renaming: Renaming) {
        let Renaming { old, new } = renaming;
        renaming.apply_to_key(&mut self.robots);
        self.totals.rename_robot(old, new);
        renaming.apply(self.sessions.values_mut().map(|session| &mut session.robot));
        for mission in
            self.missions.values_mut().filter(|mission| mission.robot.as_ref() == Some(old))
        {
            mission.robot = Some(new.clone());
            if let count @ 1.. = mission.pictures.len() {
                mission.notes_mut().filed_under.resize(count, old.clone());
            }
        }
        for alert in self.alerts.iter_mut().filter(|alert| alert.robot.as_ref() == Some(old)) {
            alert.filed_under = alert.key.and(alert.picture_owner().cloned());
            alert.robot = Some(new.clone());
        }
        for request in self.requests_mut() {
            renaming.apply(&mut request.pinned);
            let leaders = request.all_steps_mut();
            renaming.apply(leaders.filter_map(|step| {
                if let Step::Follow { robot, .. } = step { Some(robot) } else { None }
            }));
        }
        let published = self
            .notices
            .iter_mut()
            .filter_map(|it| if let Notice::Mission(it) = it { Some(it) } else { None });
        let waiting = self.receivers.values_mut().flat_map(|receiver| receiver.waiting.iter_mut());
        let waiting =
            waiting.filter_map(|it| if let News::Mission(it) = it { Some(it) } else { None });
        renaming.apply(published.chain(waiting).flat_map(|notice| &mut notice.robot));
        self.weigh_queue();
    }

    /// Those of past missions too, so that history can be searched by today's names, and any mission can be run again.
    fn requests_mut(&mut self) -> impl Iterator<Item = &mut MissionRequest> {
        let submitted = self.missions.values_mut().flat_map(|mission| mission.requests_mut());
        submitted.chain(self.saved.values_mut().map(|saved| &mut saved.request))
    }
}
