//! Goal photos on their way to the robot.

use std::convert::Infallible;
use std::sync::Arc;

use behaviours::Pilot;
use model::{MAX_PHOTO_SIDE_PX, PhotoId};
use proto::v1::GetGoalRequest;
use proto::v1::robot_link_client::RobotLinkClient;
use sift::Goal;
use tonic::Status;
use wire::Connection;

use crate::Config;
use crate::input::Input;
use crate::outage::Outage;
use crate::robot::Robot;

/// A photo as the pilot looks for it, and as a recording keeps it.
#[derive(Debug, Clone)]
pub(crate) struct Photo {
    pub(crate) goal: Arc<Goal>,
    pub(crate) file: Arc<[u8]>,
}

impl Photo {
    /// Takes too long for the control loop.
    pub(crate) fn new(file: Vec<u8>) -> Result<Self, Status> {
        let unusable =
            |why: String| Status::data_loss(format!("a goal photo cannot be used: {why}"));
        let picture = formats::picture::decode(&file, MAX_PHOTO_SIDE_PX)
            .map_err(|why| unusable(why.to_string()))?;
        let goal = Goal::new(&picture).map_err(|why| unusable(why.to_string()))?;
        Ok(Self { goal: goal.into(), file: file.into() })
    }
}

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
