//! A robot and the one that follows it by sight, as one vehicle.
//!
//! The leader is planned as usual, and the two never wait for each other. The follower holds the nodes that the
//! leader has just passed, so nobody gets between them. While it has lost sight of the leader, it holds a zone.

use std::collections::BTreeSet;

use model::{Activity, Step, Venture};
use traffic::{Node, RobotKey};

use super::Dispatcher;
use super::ventures::LEADER_ZONE_M;
use crate::Whereabouts;

/// Nodes are about this far apart, and a wake is this much longer than the gap between the two.
const NODE_M: f64 = 0.5;
const SLACK_M: f64 = 2.5;
/// A follower is within this of the spot that is that gap behind its leader.
const DOUBT_M: f64 = 1.5;
/// No marker is made out from further than this.
const WIDEST_GAP_M: f64 = 15.0;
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
            // One that is stopped or driven by hand stays behind, whatever it sees.
            let is_keeping_up = member.report.leader_at.is_some()
                && member.report.activity == Activity::Following
                && member.is_heard(self.now);
            match convoy.filter(|_| is_keeping_up).and_then(|(leader, _)| self.node(leader)) {
                Some(node) if member.wake.front() == Some(&node) => {}
                Some(node) => self.extend_wake(key, node),
                None if member.wake.is_empty() && is_keeping_up && convoy.is_some() => {
                    self.note_led_astray(key)
                }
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
                    self.drop_behind(key);
                }
            }
        }
    }

    /// What a follower holds while it has its leader in sight.
    pub(super) fn wake_nodes(&self, key: RobotKey) -> Option<BTreeSet<Node>> {
        let (wake, gap_m) = (&self.members[key].wake, self.gap_m(key)?);
        let mut nodes = BTreeSet::from_iter(wake.iter().copied());
        // Until the leader has gone far enough, its follower is somewhere beyond the wake's end.
        let (end, beyond_m) = (*wake.back()?, gap_m + DOUBT_M - NODE_M * (wake.len() - 1) as f64);
        if beyond_m > 0.0 {
            nodes.extend(self.network.nodes_around(end, beyond_m));
        }
        Some(nodes)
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

    /// Stops those who are heading for a follower that has no wake any more. The robot that it followed is just as
    /// near, but is driving away.
    fn drop_behind(&mut self, key: RobotKey) {
        self.take_position(key);
        for other in self.traffic.heading_into(key) {
            if self.members[other].followed_by != Some(key) {
                self.halt_trip(other);
            }
        }
    }

    /// A leader that is off the routes has no wake, so its follower may be as far off as it has driven.
    fn note_led_astray(&mut self, key: RobotKey) {
        let (member, old) = (&self.members[key], self.stored(key).whereabouts.clone());
        let doubt_m = (member.report.progress_m - member.wake_m + LEADER_ZONE_M + DOUBT_M).ceil();
        if doubt_m > old.doubt_m && old.spot.is_some() {
            self.locate(key, Whereabouts { doubt_m, ..old });
            self.turn_up(key);
        }
    }

    /// How far behind its leader a robot is. One that has fallen back is further than it should be.
    fn gap_m(&self, key: RobotKey) -> Option<f64> {
        let seen_m = self.members[key].report.leader_at.map_or(0.0, |at| at.length());
        Some(self.convoy(key)?.1.max(seen_m).min(WIDEST_GAP_M))
    }

    /// The journal has the zone that the follower would need if it lost sight of its leader now.
    fn extend_wake(&mut self, key: RobotKey, node: Node) {
        let Some(gap_m) = self.gap_m(key) else { return };
        self.members[key].wake_m = self.members[key].report.progress_m;
        let wake = &mut self.members[key].wake;
        wake.push_front(node);
        wake.truncate(((gap_m + SLACK_M) / NODE_M) as usize + 1);
        let behind = wake[((gap_m / NODE_M) as usize).min(wake.len() - 1)];
        let beyond_m = (gap_m - NODE_M * (wake.len() - 1) as f64).max(0.0);
        let (spot, doubt_m) =
            (Some(self.network.spot(behind).clone()), LEADER_ZONE_M + DOUBT_M + beyond_m);
        self.locate(key, Whereabouts { spot, doubt_m, ..self.stored(key).whereabouts });
        self.turn_up(key);
    }
}
