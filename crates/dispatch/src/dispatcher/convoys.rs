//! A robot and the one that follows it by sight, as one vehicle.
//!
//! The leader is planned as usual, and the two never wait for each other. The follower holds the nodes that the
//! leader has just passed, so nobody gets between them. While it has lost sight of the leader, it holds a zone.

use std::collections::BTreeSet;

use model::{Step, Venture};
use traffic::{Node, RobotKey};

use super::Dispatcher;
use super::ventures::LEADER_ZONE_M;
use crate::Whereabouts;

/// Nodes are about this far apart, and a wake is this much longer than the distance that is to be kept.
const NODE_M: f64 = 0.5;
const SLACK_M: f64 = 2.5;
/// A follower is within this of the spot that is that distance behind its leader.
const DOUBT_M: f64 = 1.5;
/// A leader keeps to this share of its follower's top speed, which lets that catch up.
const PACE: f64 = 0.75;

impl Dispatcher {
    /// Moves what each follower holds on with its leader.
    pub(super) fn keep_convoys(&mut self) {
        for key in self.all_keys() {
            let convoy = self.convoy(key);
            if let Some((leader, _)) = convoy {
                self.members[leader].followed_by = Some(key);
            }
            let member = &self.members[key];
            let in_sight =
                convoy.filter(|_| member.report.leader_at.is_some() && member.is_heard(self.now));
            match in_sight.and_then(|(leader, distance_m)| Some((self.node(leader)?, distance_m))) {
                Some((node, _)) if member.wake.front() == Some(&node) => {}
                Some((node, distance_m)) => self.extend_wake(key, node, distance_m),
                None if member.wake.is_empty() => {}
                None => {
                    self.members[key].wake.clear();
                    if convoy.is_none() && self.stored(key).spot().is_none() {
                        self.locate(
                            key,
                            Whereabouts {
                                doubt_m: DOUBT_M,
                                ..self.stored(key).whereabouts.clone()
                            },
                        );
                    }
                    self.turn_up(key);
                }
            }
        }
    }

    /// What a follower holds while it has its leader in sight.
    pub(super) fn wake_nodes(&self, key: RobotKey) -> Option<BTreeSet<Node>> {
        let wake = &self.members[key].wake;
        (self.leader_of(key).is_some() && !wake.is_empty()).then(|| wake.iter().copied().collect())
    }

    /// The robot that one is following now.
    pub(super) fn leader_of(&self, key: RobotKey) -> Option<RobotKey> {
        self.convoy(key).map(|(leader, _)| leader)
    }

    pub(super) fn follower_of(&self, leader: RobotKey) -> Option<RobotKey> {
        self.members[leader].followed_by.filter(|key| {
            self.keys.get(&self.members[*key].name) == Some(key)
                && self.leader_of(*key) == Some(leader)
        })
    }

    /// The robot that the present step of one's mission names.
    pub(super) fn leader_named(&self, key: RobotKey) -> Option<RobotKey> {
        let Step::Follow { robot, .. } = self.mission_of(key)?.step()? else { return None };
        self.key(robot).ok()
    }

    /// The most metres a second for a robot that is being followed.
    pub(super) fn convoy_speed(&self, leader: RobotKey) -> Option<f64> {
        Some(PACE * self.stored(self.follower_of(leader)?).profile.max_speed)
    }

    /// A robot's leader, and the distance that it keeps.
    fn convoy(&self, key: RobotKey) -> Option<(RobotKey, f64)> {
        let Venture::Follow { distance_m, .. } = self.stored(key).venture()? else { return None };
        Some((self.leader_named(key)?, distance_m))
    }

    /// The journal has the zone that the follower would need if it lost sight of its leader now.
    fn extend_wake(&mut self, key: RobotKey, node: Node, distance_m: f64) {
        let wake = &mut self.members[key].wake;
        wake.push_front(node);
        wake.truncate(((distance_m + SLACK_M) / NODE_M) as usize + 1);
        let behind = wake[((distance_m / NODE_M) as usize).min(wake.len() - 1)];
        let (spot, doubt_m) = (Some(self.network.spot(behind).clone()), LEADER_ZONE_M + DOUBT_M);
        self.locate(key, Whereabouts { spot, doubt_m, ..self.stored(key).whereabouts });
        self.turn_up(key);
    }
}
