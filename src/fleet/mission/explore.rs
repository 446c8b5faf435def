//! `cicerone mission explore`.

use anyhow::ensure;
use model::{MissionRequest, Name, Profile, Step};
use proto::v1::{Robot, RobotState};
use wire::ToWire;

use super::watch;
use crate::client::Client;
use crate::fleet::{Printer, robot};

pub(super) async fn run(
    client: &mut Client,
    mut robots: Vec<Name>,
    wait: bool,
    print: Printer,
) -> anyhow::Result<()> {
    let able = robot::list(client)
        .await?
        .into_iter()
        .filter(|robot| robot.capabilities.iter().any(|it| it == Profile::LASER));
    let able = Vec::from_iter(able);
    if robots.is_empty() {
        let is_ready = |robot: &&Robot| !robot.drained && robot.state() != RobotState::Offline;
        robots = able
            .iter()
            .filter(is_ready)
            .map(|robot| robot.name.parse())
            .collect::<Result<_, _>>()?;
        ensure!(!robots.is_empty(), "no robot with a laser is connected and in service");
    }
    for name in &robots {
        ensure!(
            able.iter().any(|robot| robot.name == name.as_str()),
            "there is no robot \"{name}\" with a laser"
        );
    }
    let mut missions = Vec::new();
    for robot in robots {
        let request =
            MissionRequest { pinned: Some(robot), ..MissionRequest::of(vec![Step::Explore]) };
        missions.push(client.missions.submit_mission(request.to_wire()).await?.into_inner());
    }
    for mission in missions.iter_mut().filter(|_| wait) {
        *mission = watch::follow(client, mission.id).await?;
    }
    print.list(&missions)?;
    missions.iter().filter(|_| wait).try_for_each(watch::check_success)
}
