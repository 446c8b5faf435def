//! The screen on a robot. Which robot that is comes from its token, never from its request.

use std::time::Duration;

use dispatch::{Dispatcher, MissionId, Refusal, Standing, Wanted, Wish};
use model::{Name, Now};
use proto::v1::start_visit_request::Choice as Chosen;
use proto::v1::visitors_server::Visitors;
use proto::v1::{
    Choice, Choices, ConfirmDoorRequest, ConfirmMissionRequest, EndVisitRequest, GetChoicesRequest,
    GetVisitRequest, RobotState, StartVisitRequest, StopRobotRequest, Visit,
};
use tonic::{Request, Response, Status};
use wire::convert::parse;

use super::deliveries::Answerer;
use super::{Answer, Service};
use crate::guard::Credential;
use crate::{link, messages, telemetry};

#[derive(Clone)]
struct Screen {
    name: Name,
    robot: Name,
}

impl Screen {
    fn of<T>(request: &Request<T>) -> Result<Self, Status> {
        let credential = Credential::of(request)?;
        Ok(Self { robot: credential.robot()?, name: credential.caller.name })
    }

    /// The mission with an id, if that is this robot's or this screen gave it. Any other is unknown here.
    fn mission<'a>(
        &self,
        dispatcher: &'a Dispatcher,
        id: MissionId,
    ) -> Result<&'a dispatch::Mission, Refusal> {
        let mission = dispatcher.mission(id)?;
        let robot = mission.robot.as_ref().or(mission.request.pinned.as_ref());
        (robot == Some(&self.robot) || self.gave(mission))
            .then_some(mission)
            .ok_or(Refusal::UnknownMission(id))
    }

    /// What the robot is on, or else what this screen has asked of it and it has not begun.
    fn open_mission<'a>(
        &self,
        dispatcher: &'a Dispatcher,
    ) -> Result<Option<&'a dispatch::Mission>, Refusal> {
        let present =
            dispatcher.robot(&self.robot)?.mission.map(|id| dispatcher.mission(id)).transpose()?;
        Ok(present
            .or_else(|| dispatcher.state().open_missions().find(|mission| self.gave(mission))))
    }

    fn gave(&self, mission: &dispatch::Mission) -> bool {
        mission.request.by.as_ref() == Some(&self.name)
    }

    fn visit(&self, dispatcher: &Dispatcher, last: Option<MissionId>) -> Result<Visit, Refusal> {
        let mission =
            self.open_mission(dispatcher)?.or_else(|| self.mission(dispatcher, last?).ok());
        let (alarm, floor) = (&dispatcher.state().alarm, dispatcher.floor_of(&self.robot));
        Ok(Visit {
            door_to_open: dispatcher.door_to_open(&self.robot).map(Name::to_string),
            alarm: alarm
                .as_ref()
                .is_some_and(|alarm| floor.is_none_or(|floor| alarm.covers(floor))),
            robot: Some(telemetry::robot(dispatcher, &self.robot)?),
            mission: mission.map(|mission| messages::mission(dispatcher, mission)),
            own: mission.is_some_and(|mission| self.gave(mission)),
            available: dispatcher.takes_visitors(&self.robot),
        })
    }
}

#[tonic::async_trait]
impl Visitors for Service {
    async fn get_visit(&self, request: Request<GetVisitRequest>) -> Answer<Visit> {
        let (screen, last) = (Screen::of(&request)?, request.get_ref().last_mission_id);
        let show = move |dispatcher: &Dispatcher| screen.visit(dispatcher, last);
        self.fleet.read_about(Wanted::ids(last), show).await.map(Response::new)
    }

    async fn get_choices(&self, request: Request<GetChoicesRequest>) -> Answer<Choices> {
        let robot = Screen::of(&request)?.robot;
        let choices = self.fleet.read(move |dispatcher| dispatcher.choices(&robot)).await?;
        let choice = |(name, time): (Name, Duration)| Choice {
            name: name.to_string(),
            seconds: time.as_secs_f64(),
        };
        let [destinations, tours] = [choices.destinations, choices.tours]
            .map(|list| list.into_iter().map(choice).collect());
        Ok(Response::new(Choices { destinations, tours }))
    }

    async fn start_visit(&self, request: Request<StartVisitRequest>) -> Answer<Visit> {
        let wish = match &request.get_ref().choice {
            Some(Chosen::Destination(place)) => Wish::Destination(parse(place, "destination")?),
            Some(Chosen::Tour(tour)) => Wish::Tour(parse(tour, "tour")?),
            None => return Err(Status::invalid_argument("choose a destination or a tour")),
        };
        self.files.check_room().await?;
        self.change_visit(Screen::of(&request)?, |screen, dispatcher, now| {
            dispatcher.handle_visit(now, screen.robot, screen.name, wish).map(Some)
        })
        .await
    }

    async fn confirm_visit(&self, request: Request<ConfirmMissionRequest>) -> Answer<Visit> {
        let (id, key) = (request.get_ref().id, self.keeper.state().code_key);
        self.change_visit_about(
            Wanted::ids([id]),
            Screen::of(&request)?,
            move |screen, dispatcher, now| {
                screen.mission(dispatcher, id)?;
                let answerer = Answerer { name: screen.name, standing: Standing::Bystander, key };
                answerer.confirm(dispatcher, now, request.get_ref()).map(|()| Some(id))
            },
        )
        .await
    }

    async fn confirm_visit_door(&self, request: Request<ConfirmDoorRequest>) -> Answer<Visit> {
        let door: Name = parse(&request.get_ref().name, "name")?;
        self.change_visit(Screen::of(&request)?, move |screen, dispatcher, now| {
            if dispatcher.door_to_open(&screen.robot) != Some(&door) {
                let robot = screen.robot;
                return Err(Refusal::Invalid(format!(
                    "\"{robot}\" is not waiting for the door \"{door}\""
                )));
            }
            dispatcher.handle_confirm_door(now, &door).map(|()| None)
        })
        .await
    }

    async fn end_visit(&self, request: Request<EndVisitRequest>) -> Answer<Visit> {
        self.change_visit(Screen::of(&request)?, |screen, dispatcher, now| {
            match screen.open_mission(dispatcher)?.map(|mission| (mission.id, screen.gave(mission)))
            {
                Some((id, true)) => dispatcher.handle_cancel(now, id).map(|()| Some(id)),
                Some(_) => Err(Refusal::Engaged(screen.robot)),
                None => Ok(None),
            }
        })
        .await
    }

    async fn stop_robot(&self, request: Request<StopRobotRequest>) -> Answer<Visit> {
        let screen = Screen::of(&request)?;
        let was_stopped = self
            .fleet
            .board
            .robot(&screen.robot)
            .is_some_and(|it| it.state() == RobotState::Stopped);
        self.fleet.link(screen.robot.clone()).await?.call(link::stop()).await?;
        self.change_visit(screen, move |screen, dispatcher, _| match was_stopped {
            true => Ok(None),
            false => dispatcher.handle_visitor_stop(&screen.robot).map(|()| None),
        })
        .await
    }
}

impl Service {
    async fn change_visit(
        &self,
        screen: Screen,
        change: impl FnOnce(Screen, &mut Dispatcher, Now) -> Result<Option<MissionId>, Refusal>
        + Send
        + 'static,
    ) -> Answer<Visit> {
        self.change_visit_about(Wanted::default(), screen, change).await
    }

    async fn change_visit_about(
        &self,
        wanted: Wanted,
        screen: Screen,
        change: impl FnOnce(Screen, &mut Dispatcher, Now) -> Result<Option<MissionId>, Refusal>
        + Send
        + 'static,
    ) -> Answer<Visit> {
        let same = screen.clone();
        let changed = self.fleet.change_about(
            wanted,
            |dispatcher, now| change(same, dispatcher, now),
            move |dispatcher, id| screen.visit(dispatcher, id),
        );
        changed.await.map(Response::new)
    }
}
