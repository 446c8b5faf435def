//! What an operator can have the pilot do.

use geometry::Twist;
use model::Order;

use super::Pilot;
use crate::calibrate::Calibration;
use crate::manual::{Hold, Manual, Step};
use crate::safety::{pace, room_m};
use crate::teach::{LookRound, Recorder};
use crate::{Recording, Refusal, Survey};

/// A step is checked for room this far. Beyond it a sonar's cone is too wide to tell a doorway from a
/// wall, and the safety layer stops the robot if need be.
const CHECKED_M: f64 = 1.2;

/// A look round belongs to a route that starts this close to where it was made.
const SAME_SPOT_M: f64 = 0.1;

impl Pilot {
    /// Takes an operator's order.
    pub fn handle_order(&mut self, order: Order) -> Result<(), Refusal> {
        let manual = match order {
            Order::Stop => {
                (self.stopped, self.manual, self.manual_ending) =
                    (true, None, Err(Refusal::Stopped));
                self.journey.end_action(Err("was cut short by the emergency stop".to_owned()));
                return Ok(());
            }
            Order::Release => {
                self.stopped = false;
                return Ok(());
            }
            Order::Map(_) if !self.body.has_laser => return Err(Refusal::Lacks("laser")),
            Order::Map(is_mapping) => {
                self.is_mapping = is_mapping;
                return Ok(());
            }
            Order::SurveyLights(_) if self.body.fisheye.is_none() => {
                return Err(Refusal::Lacks("fisheye camera"));
            }
            Order::SurveyLights(is_surveying) => {
                self.is_surveying = is_surveying;
                return Ok(());
            }
            Order::StartTeaching | Order::LookRound | Order::Calibrate if !self.body.has_camera => {
                return Err(Refusal::Lacks("camera"));
            }
            Order::StartTeaching => return self.start_teaching(),
            Order::EndTeaching => {
                self.recorder = None;
                return Ok(());
            }
            _ if self.stopped => return Err(Refusal::Stopped),
            _ if self.action().is_some() => return Err(Refusal::Acting),
            Order::Drive(twist) => Manual::Direct { twist, given: self.senses.now },
            Order::Hold { direction_rad } => Manual::Hold(Hold::new(direction_rad, &self.senses)),
            Order::Step { forward_m, turn_rad } => {
                self.check_room(forward_m, turn_rad)?;
                Manual::Step(Step::new(forward_m, turn_rad, &self.senses))
            }
            Order::LookRound => {
                self.check_free()?;
                if self.senses.is_charging {
                    return Err(Refusal::Docked);
                }
                Manual::LookRound(LookRound::new(&self.senses))
            }
            Order::Calibrate => {
                self.check_free()?;
                self.check_room(Calibration::MIN_DRIVE_M, 0.0)?;
                self.survey = None;
                Manual::Calibrate(Box::new(Calibration::new(&self.senses)))
            }
        };
        self.manual = Some(manual);
        let is_measured = !matches!(order, Order::Drive(_));
        self.early_order =
            Some(order).filter(|_| is_measured && self.senses.base_heard().is_none());
        Ok(())
    }

    /// Odometry starts anywhere, so a move that is measured by it begins afresh with its first reading.
    pub(super) fn repeat_early_order(&mut self) {
        let order = self.early_order.take_if(|_| self.senses.base_heard().is_some());
        if let Some(order) = order.filter(|_| self.manual.is_some())
            && let Err(refusal) = self.handle_order(order)
        {
            (self.manual, self.manual_ending) = (None, Err(refusal));
        }
    }

    /// How the operator's last step or calibration ended. `None` while it is being carried out.
    pub fn manual_ending(&self) -> Option<Result<(), Refusal>> {
        match self.manual {
            None => Some(self.manual_ending),
            Some(Manual::Direct { .. } | Manual::Hold(_)) => Some(Err(Refusal::Interrupted)),
            Some(Manual::Step(_) | Manual::Calibrate(_) | Manual::LookRound(_)) => None,
        }
    }

    /// The pictures of a calibration that has ended.
    pub fn take_survey(&mut self) -> Result<Survey, Refusal> {
        self.survey.take().ok_or(Refusal::Interrupted)
    }

    /// The route that has been taught so far. Teaching goes on until it is ended, so that a route
    /// which could not be saved is not lost.
    pub fn recording(&self) -> Result<Recording, Refusal> {
        self.recorder.as_ref().map(Recorder::recording).ok_or(Refusal::NotTeaching)
    }

    fn start_teaching(&mut self) -> Result<(), Refusal> {
        self.check_free()?;
        let mut panorama = std::mem::take(&mut self.panorama);
        panorama.retain(|view| view.pose.distance(self.senses.odometry()) < SAME_SPOT_M);
        self.recorder = Some(Recorder::new(self.body.camera, panorama));
        Ok(())
    }

    fn check_free(&self) -> Result<(), Refusal> {
        match () {
            () if self.recorder.is_some() => Err(Refusal::AlreadyTeaching),
            () if self.is_under_way() => Err(Refusal::Busy),
            () => Ok(()),
        }
    }

    fn check_room(&self, forward_m: f64, turn_rad: f64) -> Result<(), Refusal> {
        let in_a_second = Twist::new(forward_m, turn_rad);
        let room_m = room_m(in_a_second, &self.senses, &self.body).max(0.0);
        let way_m = pace(in_a_second, &self.senses);
        if room_m < way_m.min(CHECKED_M) { Err(Refusal::NoRoom(room_m)) } else { Ok(()) }
    }
}
