//! Which servers there are, and which of them should hold a route.
//!
//! Each route goes to the servers that score highest with it (rendezvous hashing). So all that have heard
//! the same servers agree without a word, and one that joins or leaves moves only its own share.

use std::collections::BTreeMap;
use std::time::Duration;

use model::RouteId;
use prost::Message;

/// A server that has been silent for this long is not waited for.
const SILENCE: Duration = Duration::from_secs(2);
/// After a server has been silent for this long, others take its routes over. A restart is quicker, and moves nothing.
const ABSENCE: Duration = Duration::from_secs(6);

/// What each server says twice a second.
#[derive(Clone, Copy, Message)]
pub(super) struct Beat {
    #[prost(fixed64, tag = "1")]
    pub(super) server: u64,
    /// The [`Division::digest`] under which it holds all that it should.
    #[prost(fixed64, optional, tag = "2")]
    pub(super) settled: Option<u64>,
}

#[derive(Debug, Default)]
pub(super) struct Roster(BTreeMap<u64, (Duration, Beat)>);

impl Roster {
    pub(super) fn hear(&mut self, now: Duration, beat: Beat) {
        self.0.retain(|_, (heard, _)| now < *heard + ABSENCE);
        self.0.insert(beat.server, (now, beat));
    }

    pub(super) fn speaking(&self, now: Duration) -> impl Iterator<Item = u64> {
        self.0
            .iter()
            .filter(move |(_, (heard, _))| now < *heard + SILENCE)
            .map(|(server, _)| *server)
    }

    pub(super) fn division(&self, copies: usize) -> Division {
        Division { servers: self.0.keys().copied().collect(), copies }
    }

    /// Whether every server is there and holds its share, so that any other copy is spare.
    pub(super) fn is_settled(&self, now: Duration, digest: u64) -> bool {
        self.0.values().all(|(heard, beat)| now < *heard + SILENCE && beat.settled == Some(digest))
    }
}

/// The routes, as some servers divide them.
pub(super) struct Division {
    servers: Vec<u64>,
    copies: usize,
}

impl Division {
    pub(super) fn gives(&self, route: RouteId, server: u64) -> bool {
        let score = |server: u64| mix(mix(server) ^ route.0);
        self.servers.iter().filter(|other| score(**other) > score(server)).count() < self.copies
    }

    /// The same for two servers only if they divide the same routes in the same way.
    pub(super) fn digest(&self, routes: impl Iterator<Item = RouteId>) -> u64 {
        let numbers = self.servers.iter().copied().chain(routes.map(|route| route.0));
        numbers.fold(self.copies as u64, |digest, number| mix(digest ^ number))
    }
}

/// SplitMix64's finaliser. Every version must score alike, which the standard hasher does not promise.
fn mix(number: u64) -> u64 {
    let number = (number ^ (number >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let number = (number ^ (number >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    number ^ (number >> 31)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_route_has_its_copies_and_a_newcomer_only_takes() {
        let [three, four] =
            [3, 4].map(|count| Division { servers: (1..=count).collect(), copies: 2 });
        let routes = || (0..3000).map(RouteId);
        for route in routes() {
            assert_eq!((1..=3).filter(|server| three.gives(route, *server)).count(), 2);
            assert!((1..=3).all(|server| three.gives(route, server) || !four.gives(route, server)));
        }
        for server in 1..=4 {
            assert!(
                (1400..1600).contains(&routes().filter(|route| four.gives(*route, server)).count())
            );
        }
    }

    #[test]
    fn no_copy_is_spare_while_a_server_is_silent_or_still_filling() {
        let (mut roster, at) = (Roster::default(), Duration::from_secs);
        roster.hear(at(0), Beat { server: 1, settled: Some(7) });
        roster.hear(at(0), Beat { server: 2, settled: None });
        assert!(!roster.is_settled(at(0), 7));
        roster.hear(at(1), Beat { server: 2, settled: Some(7) });
        assert_eq!([1, 2].map(|now| roster.is_settled(at(now), 7)), [true, false]);
        roster.hear(at(9), Beat { server: 2, settled: Some(7) });
        assert_eq!(roster.division(2).servers, [2]);
    }
}
