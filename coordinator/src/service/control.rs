//! Whose orders a robot takes.

use dispatch::{Claim, Refusal};
use model::{Name, Order};
use tonic::Status;

use super::Service;
use crate::guard::Credential;

impl Service {
    /// Refuses an order that is not the caller's to give. True if giving it takes control of the robot.
    pub(super) async fn check_order(
        &self,
        credential: &Credential,
        robot: Name,
        order: Order,
    ) -> Result<bool, Status> {
        let person = credential.caller.name.clone();
        match order {
            Order::Stop => return Ok(false),
            Order::Release => {
                let check =
                    self.fleet.read(move |dispatcher| dispatcher.check_control(&robot, &person));
                return check.await.map(|()| false);
            }
            Order::StartTeaching | Order::EndTeaching | Order::LookRound => {
                credential.check_administrator("teaching")?
            }
            Order::Map(_) => credential.check_administrator("mapping")?,
            Order::SurveyLights(_) => credential.check_administrator("surveying")?,
            Order::Calibrate => credential.check_administrator("calibrating")?,
            Order::Drive(_) | Order::Step { .. } | Order::Hold { .. } => {}
        }
        self.fleet
            .change(move |dispatcher, now| {
                let needs_a_floor = matches!(order, Order::Map(true) | Order::SurveyLights(true));
                if needs_a_floor && dispatcher.floor_of(&robot).is_none() {
                    return Err(Refusal::Invalid(format!(
                        "it is not known which floor \"{robot}\" is on\nhelp: say so with `cicerone robot put --floor`"
                    )));
                }
                dispatcher.handle_claim(now, &robot, person, Claim::Order)
            })
            .await
    }
}
