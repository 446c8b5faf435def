//! Following another robot by its marker, after Arrabales, Ledezma and Sanchis (2009).
//!
//! [`Attention`] says where the leader is. While it does, the robot keeps its distance along the leader's track;
//! while it does not, the robot searches.

mod pursuit;
mod search;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Duration;

use attention::{Attention, ColourFrame, Stimuli};
use model::{Marker, Outcome};

use self::pursuit::Pursuit;
use self::search::LeaderSearch;
use super::Rover;
use super::behaviour::{Behaviour, Status};
use super::context::Context;
use crate::proposal::Proposal;

/// A robot gives up after this long without its leader, which is time for about three looks round.
const PATIENCE: Duration = Duration::from_secs(60);
/// A robot also gives up after this many pictures in a row without colour. The first few of an off-route task may have
/// been asked for before it began.
const GREY_PICTURES: u32 = 20;

#[derive(Debug)]
pub(super) struct Chase {
    marker: Marker,
    /// Made at the first step, which says how large the robot is.
    attention: Option<Attention>,
    pursuit: Pursuit,
    search: LeaderSearch,
    /// The behaviour's time when it last held its leader.
    last_held: Option<Duration>,
    grey_pictures: u32,
    status: Status,
}

impl Chase {
    pub(super) fn new(marker: Marker, distance_m: f64) -> Self {
        Self {
            marker,
            attention: None,
            pursuit: Pursuit::new(distance_m),
            search: LeaderSearch::default(),
            last_held: None,
            grey_pictures: 0,
            status: Status { behaviour: search::LOOKING, ..Status::default() },
        }
    }
}

impl Behaviour for Chase {
    fn step(&mut self, context: &Context, rover: &mut Rover) -> ControlFlow<Outcome, Proposal> {
        let Context { senses, body, elapsed, .. } = *context;
        let full_frame = senses.full_frame(body);
        let level = full_frame.and_then(|full_frame| {
            Some(vision::rectify(full_frame.frame.colours.as_deref()?, &full_frame.camera))
        });
        let look =
            full_frame.zip(level.as_ref()).map(|(full_frame, (colours, camera))| ColourFrame {
                taken: full_frame.frame.taken,
                colours,
                camera: *camera,
                odometry: full_frame.odometry,
            });
        self.grey_pictures =
            if look.is_some() { 0 } else { self.grey_pictures + u32::from(full_frame.is_some()) };
        let attention =
            self.attention.get_or_insert_with(|| Attention::new(self.marker, body.radius_m));
        attention.handle_stimuli(&Stimuli {
            now: senses.now,
            odometry: senses.odometry(),
            look,
            beams: senses.surroundings.beams(),
            bumper: senses.bumper,
        });

        let leader = attention.leader();
        self.status.leader = leader.map(|leader| leader.at);
        self.pursuit.observe(senses, self.status.leader);
        if let Some(leader) = leader {
            (self.last_held, self.search) = (Some(elapsed), LeaderSearch::after(leader, context));
        }
        let failure = match self.last_held {
            _ if self.grey_pictures >= GREY_PICTURES => {
                Some("the camera gives no colour, so it cannot see the leader's marker")
            }
            None if elapsed > PATIENCE => {
                Some("nothing that wears the leader's marker was seen to move for a minute")
            }
            Some(held) if elapsed > held + PATIENCE => {
                Some("it lost sight of its leader, and did not find it again within a minute")
            }
            _ => None,
        };
        if let Some(reason) = failure {
            return Break(Outcome::Failed(reason.to_owned()));
        }

        let (behaviour, proposal) = match (self.pursuit.recoil(attention, context), leader) {
            (Some(proposal), _) => (pursuit::BACKING, proposal),
            (None, Some(leader)) => self.pursuit.follow(leader, context, rover),
            (None, None) => self.search.step(attention, &self.pursuit, context, rover),
        };
        self.status.behaviour = behaviour;
        Continue(proposal)
    }

    fn status(&self) -> Status {
        self.status
    }
}
