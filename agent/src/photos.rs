//! Goal photos on their way to the robot.

use std::convert::Infallible;

use behaviours::Pilot;
use model::PhotoId;
use proto::v1::GetGoalRequest;
use proto::v1::robot_link_client::RobotLinkClient;

use tonic::Status;
use wire::Connection;

use crate::Config;
use crate::input::Input;
use crate::outage::Outage;
use crate::photo::Photo;
use crate::robot::Robot;

/// Hands the pilot each photo that it wants.
pub(crate) async fn keep_supplied(robot: &Robot, config: &Config) -> Infallible {
    let mut outage = Outage::new("coordinator", &config.coordinator);
    let mut coordinator = RobotLinkClient::new(config.coordinator.connection(&config.token));
    loop {
        let id = robot.until(Pilot::wanted_photo).await;
        match fetch(&mut coordinator, id).await {
            Ok(photo) => {
                outage.end();
                robot.give(Input::Photo(id, Ok(photo)));
            }
            Err(failure) => {
                if let Err(refusal) = outage.endure(&failure).await {
                    robot.give(Input::Photo(id, Err(refusal.to_string())));
                }
            }
        }
    }
}

async fn fetch(
    coordinator: &mut RobotLinkClient<Connection>,
    photo_id: PhotoId,
) -> Result<Photo, Status> {
    let file = coordinator.get_goal(GetGoalRequest { photo_id }).await?.into_inner().picture;
    wire::blocking(move || Photo::new(file)).await
}
