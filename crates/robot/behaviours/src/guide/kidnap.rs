//! Noticing that a robot may have been carried off.
//!
//! Scenery that has merely changed since it was taught still moves through the picture as odometry says. When a
//! robot is picked up, or shoved, one picture does not follow from the last. Nor does it when a door swings shut in
//! front of it, but then its range sensors find the rest of the room where it was. A door that the plan tells of
//! may hide the route for minutes, so the doubt is kept until that is open, and the view through it then decides.

use std::time::Duration;

use geometry::{Point, Pose};
use localisation::landmarks::{Agreement, PreparedFrame};

use crate::follow::Doorway;
use crate::senses::Senses;

/// One picture does not follow from another if at least so many landmarks are expected, and less than this share
/// of them is found.
const MIN_EXPECTED: usize = 8;
const MIN_SHARE: f64 = 0.45;
/// The least number of expected landmarks while the route's own give no sign of trouble. The few patches of a bare wall
/// are mostly noise, which the next picture does not repeat.
const MIN_EXPECTED_ALONE: usize = 20;
/// The share that must be found if the share of the route's landmarks has just fallen by over `FALL`. It is higher,
/// since one corridor has much in common with the next.
const MIN_SHARE_AFTER_FALL: f64 = 0.7;
const FALL: f64 = 0.35;
/// Someone who was already this close ahead may simply have stepped across the lens. A brief view past them, with this
/// share of the landmarks that it should show, then ends the suspicion.
const CLOSE_M: f64 = 1.0;
const REASSURING_SHARE: f64 = 0.7;
/// Range sensors are believed to have caught up after this long.
const RANGING_LAG: Duration = Duration::from_millis(500);
/// Something that hides the scenery is no further ahead than this.
const SCREEN_M: f64 = 2.5;
/// The rest of the room is where it was if this share of its echoes is.
const SAME_ROOM_SHARE: f64 = 0.8;

#[derive(Debug, Default)]
pub(super) struct KidnapWatch {
    /// The last picture, and the echoes that came with it in the frame of odometry.
    last: Option<(PreparedFrame, Vec<Point>)>,
    /// How well that picture agreed with the route.
    last_agreement: Agreement,
    suspicion: Option<Suspicion>,
    /// When a shut door last hid the route.
    hidden_until: Duration,
}

#[derive(Debug)]
struct Suspicion {
    since: Duration,
    was_someone_close: bool,
    /// The echoes from just before the suspicion began. `None` once they have been compared.
    echoes: Option<Vec<Point>>,
}

impl KidnapWatch {
    /// Takes each picture, with how well it agrees with the route. Returns for how long the robot has been in doubt.
    pub(super) fn update(
        &mut self,
        sight: PreparedFrame,
        agreement: Agreement,
        doorway: Option<Doorway>,
        senses: &Senses,
    ) -> Option<Duration> {
        let odometry = senses.odometry();
        let before = std::mem::replace(&mut self.last_agreement, agreement);
        let has_fallen = before.confirms() && before.share() - agreement.share() > FALL;
        let min_expected =
            if has_fallen || agreement.contradicts() { MIN_EXPECTED } else { MIN_EXPECTED_ALONE };
        let needed = if has_fallen { MIN_SHARE_AFTER_FALL } else { MIN_SHARE };
        let is_reassuring = agreement.confirms() && agreement.share() >= REASSURING_SHARE;
        let is_explained =
            doorway.is_some() || self.suspicion.as_ref().is_some_and(|it| it.was_someone_close);
        if agreement.is_clear() || (is_reassuring && is_explained) {
            self.suspicion = None;
        } else if self.suspicion.is_none()
            && (has_fallen || !agreement.confirms())
            && let Some((_, echoes)) =
                self.last.take().filter(|(last, _)| is_broken(last, &sight, min_expected, needed))
        {
            let is_close_ahead = |at: Point| at.length() < CLOSE_M && at.x > at.y.abs();
            let was_someone_close =
                echoes.iter().any(|at| is_close_ahead(odometry.inverse() * *at));
            self.suspicion =
                Some(Suspicion { since: senses.now, was_someone_close, echoes: Some(echoes) });
        }
        self.suspicion.take_if(|Suspicion { since, echoes, .. }| {
            let echoes = echoes.take_if(|_| senses.now - *since >= RANGING_LAG);
            echoes.is_some_and(|echoes| is_screened(&echoes, odometry, senses))
        });
        self.last =
            Some((sight, senses.surroundings.echoes().iter().map(|at| odometry * *at).collect()));
        if doorway == Some(Doorway::Shut) {
            self.hidden_until = senses.now;
        }
        self.suspicion.as_ref().map(|suspicion| senses.now - suspicion.since.max(self.hidden_until))
    }
}

/// Whether nothing in two pictures says that the robot has been carried in between.
pub(crate) fn follows(earlier: &PreparedFrame, later: &PreparedFrame) -> bool {
    !is_broken(earlier, later, MIN_EXPECTED_ALONE, MIN_SHARE)
}

fn is_broken(
    earlier: &PreparedFrame,
    later: &PreparedFrame,
    min_expected: usize,
    needed_share: f64,
) -> bool {
    let telling = |agreement: Agreement| Some(agreement).filter(|it| it.expected >= min_expected);
    let agreement =
        telling(later.continuity(earlier)).or_else(|| telling(earlier.continuity(later)));
    agreement.is_some_and(|agreement| agreement.share() < needed_share)
}

/// Whether something stands in front of the camera, in a room that is otherwise as it was.
fn is_screened(earlier_echoes: &[Point], odometry: Pose, senses: &Senses) -> bool {
    let robot_from_odometry = odometry.inverse();
    let earlier = Vec::from_iter(earlier_echoes.iter().map(|at| robot_from_odometry * *at));
    senses.surroundings.straight_distance_m(Point::X, 0.3) < SCREEN_M
        && senses.surroundings.unchanged_share_behind(&earlier) >= SAME_ROOM_SHARE
}
