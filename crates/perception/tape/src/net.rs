//! The paper's four actions as a Petri net, in which events fire the transitions.
//!
//! One token moves between the actions. A second, which the paper does not have, is there while the robot has a
//! street, and lets it turn back once where that ends without a square.

use self::Action::{ApproachCrossing, ApproachStreet, Follow, Plan, Seek};
use self::Event::{CrossingLost, CrossingNear, CrossingSeen, StreetEnded, StreetNear, StreetSeen};
use self::Place::{Doing, FirstWay, WayBack};

/// What a robot does until the next event.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    /// Look round and move about, until a landmark is in sight.
    Seek,
    /// Get onto a street, and face along it.
    ApproachStreet,
    /// Drive along it.
    Follow,
    /// Get onto a square.
    ApproachCrossing,
    /// Have a way planned from that square. No transition leads on from here.
    Plan,
}

/// What a robot notices.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// Tape is in sight.
    StreetSeen,
    /// The robot is on its street, and faces along it.
    StreetNear,
    /// There is no more of the street, or no getting along it.
    StreetEnded,
    /// A square has been read.
    CrossingSeen,
    /// The robot is on the square.
    CrossingNear,
    /// The robot cannot reach the square.
    CrossingLost,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Place {
    Doing(Action),
    FirstWay,
    WayBack,
}

/// The places that it takes a token from, the event that fires it, and the places that it gives one to.
type Transition = (&'static [Place], Event, &'static [Place]);

const TRANSITIONS: [Transition; 13] = [
    (&[Doing(Seek)], StreetSeen, &[Doing(ApproachStreet), FirstWay]),
    (&[Doing(ApproachStreet)], StreetNear, &[Doing(Follow)]),
    (&[Doing(ApproachStreet), FirstWay], StreetEnded, &[Doing(ApproachStreet), WayBack]),
    (&[Doing(Follow), FirstWay], StreetEnded, &[Doing(ApproachStreet), WayBack]),
    (&[Doing(ApproachStreet), WayBack], StreetEnded, &[Doing(Seek)]),
    (&[Doing(Follow), WayBack], StreetEnded, &[Doing(Seek)]),
    (&[Doing(Seek)], CrossingSeen, &[Doing(ApproachCrossing)]),
    (&[Doing(ApproachStreet), FirstWay], CrossingSeen, &[Doing(ApproachCrossing)]),
    (&[Doing(ApproachStreet), WayBack], CrossingSeen, &[Doing(ApproachCrossing)]),
    (&[Doing(Follow), FirstWay], CrossingSeen, &[Doing(ApproachCrossing)]),
    (&[Doing(Follow), WayBack], CrossingSeen, &[Doing(ApproachCrossing)]),
    (&[Doing(ApproachCrossing)], CrossingLost, &[Doing(Seek)]),
    (&[Doing(ApproachCrossing)], CrossingNear, &[Doing(Plan)]),
];

/// The net with its tokens. It begins by seeking.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Net {
    /// The places that have a token. None ever has two.
    marking: Vec<Place>,
}

impl Default for Net {
    fn default() -> Self {
        Self { marking: vec![Doing(Seek)] }
    }
}

impl Net {
    /// The action whose place has a token.
    pub fn action(&self) -> Action {
        let action = |place: &Place| if let Doing(action) = place { Some(*action) } else { None };
        self.marking.iter().find_map(action).unwrap_or(Seek)
    }

    /// Fires the transition that is enabled and waits for an event. Returns whether there was one.
    pub fn fire(&mut self, event: Event) -> bool {
        let Some((inputs, _, outputs)) = self.enabled(event).next() else { return false };
        self.marking.retain(|place| !inputs.contains(place));
        self.marking.extend(outputs);
        true
    }

    fn enabled(&self, event: Event) -> impl Iterator<Item = Transition> {
        TRANSITIONS.into_iter().filter(move |(inputs, awaited, _)| {
            *awaited == event && inputs.iter().all(|place| self.marking.contains(place))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EVENTS: [Event; 6] =
        [StreetSeen, StreetNear, StreetEnded, CrossingSeen, CrossingNear, CrossingLost];

    #[test]
    fn every_reachable_marking_has_one_action_no_conflict_and_a_way_to_the_plan() {
        let (mut reached, mut open) = (Vec::new(), vec![Net::default()]);
        while let Some(net) = open.pop() {
            let actions = net.marking.iter().filter(|place| matches!(place, Doing(_))).count();
            let has_street = matches!(net.action(), ApproachStreet | Follow);
            assert_eq!((actions, net.marking.len()), (1, 1 + usize::from(has_street)));
            let mut finished = net.clone();
            finished.fire(CrossingSeen);
            finished.fire(CrossingNear);
            assert_eq!(finished.action(), Plan);
            for event in EVENTS {
                assert!(net.enabled(event).count() <= 1);
                let mut next = net.clone();
                if next.fire(event) && !reached.contains(&next) {
                    reached.push(next.clone());
                    open.push(next);
                }
            }
        }
    }

    #[test]
    fn a_street_is_tried_both_ways_and_then_left() {
        let mut net = Net::default();
        let actions = [StreetSeen, StreetNear, StreetEnded, StreetNear, StreetEnded].map(|event| {
            assert!(net.fire(event));
            net.action()
        });
        assert_eq!(actions, [ApproachStreet, Follow, ApproachStreet, Follow, Seek]);
    }
}
