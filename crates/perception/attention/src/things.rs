//! Everything that wears the marker, and which of it is the leader.
//!
//! A thing becomes the leader by moving, and stays so for as long as it is kept in sight. Once the leader has been
//! lost, a thing that turns up just where it went is presumed to be it, until another is seen to move.

use std::time::Duration;

use geometry::Segment;

use crate::Percept;
use crate::fovea::Detection;
use crate::track::{COASTING, Track};

/// A thing is forgotten after this long unseen, which is longer than a look round takes.
const FORGETTING: Duration = Duration::from_secs(20);
/// The most that are remembered. Those seen longest ago go first.
const MOST_TRACKS: usize = 32;
/// A lost leader is expected to have gone on for up to this long, and to be this near to that line. Nothing else
/// can stand so near to where a robot has driven.
const GOING_ON_S: f64 = 1.5;
const SAME_WAY_M: f64 = 0.4;

/// Something that looks like the leader.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Candidate {
    /// As it was last seen.
    pub percept: Percept,
    /// For how long it has been in sight, in all.
    pub watched: Duration,
}

#[derive(Debug, Default)]
pub(crate) struct Things {
    now: Duration,
    leader: Option<Track>,
    /// Whether the leader was chosen for its position alone, and has not moved since.
    is_presumed: bool,
    /// The leader as it was last seen, while there is none.
    lost: Option<Percept>,
    others: Vec<Track>,
}

impl Things {
    pub(crate) fn handle_time(&mut self, now: Duration) {
        self.now = now;
        if let Some(track) = self.leader.take_if(|track| track.unseen(now) > COASTING) {
            self.lost = Some(track.last);
        }
        self.others.retain(|track| track.unseen(now) < FORGETTING);
    }

    /// Takes one picture's sights, each with what it became when bound to the other senses.
    pub(crate) fn handle_sights(&mut self, sights: &[(Detection, Percept)]) {
        let mut tracks = Vec::from_iter(self.leader.iter_mut().chain(&mut self.others).map(Some));
        let mut pairs = Vec::new();
        for (index, track) in tracks.iter().flatten().enumerate() {
            let fits = sights.iter().map(|(_, bound)| track.misfit(bound)).enumerate();
            pairs.extend(fits.filter_map(|(sight, misfit)| Some((misfit?, index, sight))));
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut unclaimed = Vec::from_iter(sights.iter().map(Some));
        for (_, index, sight) in pairs {
            if let Some(&(seen, bound)) = unclaimed[sight]
                && let Some(track) = tracks[index].take()
            {
                track.handle_sight(seen, bound);
                unclaimed[sight] = None;
            }
        }
        let new = unclaimed.into_iter().flatten().filter(|(sight, _)| sight.is_whole);
        self.others.extend(new.map(|&(sight, bound)| Track::new(sight, bound)));
        self.others.sort_by_key(|track| track.unseen(self.now));
        self.others.truncate(MOST_TRACKS);
        self.elect();
    }

    fn elect(&mut self) {
        self.is_presumed &= !self.leader.as_ref().is_some_and(Track::is_moving);
        if self.leader.is_some() && !self.is_presumed {
            return;
        }
        let find = |is_it: &dyn Fn(&Track) -> bool| {
            self.others.iter().position(|track| track.unseen(self.now) < COASTING && is_it(track))
        };
        let moving = find(&Track::is_moving);
        if let Some(index) = moving.or_else(|| find(&|track| self.is_where_leader_went(track))) {
            let deposed = self.leader.replace(self.others.remove(index));
            self.others.extend(deposed);
            (self.is_presumed, self.lost) = (moving.is_none(), None);
        }
    }

    fn is_where_leader_went(&self, track: &Track) -> bool {
        self.lost.is_some_and(|lost| {
            let way = Segment::new(lost.at, lost.at + lost.velocity * GOING_ON_S);
            let off_m = way.distance(track.last.at);
            track.first_seen > lost.taken && off_m < SAME_WAY_M
        })
    }

    pub(crate) fn leader(&self) -> Option<Percept> {
        self.leader.as_ref().map(|track| Percept { at: track.expected(self.now), ..track.last })
    }

    pub(crate) fn candidates(&self) -> impl Iterator<Item = Candidate> {
        self.others.iter().map(|track| Candidate { percept: track.last, watched: track.watched })
    }
}
