//! How closely a journey's pictures have matched their views so far.
//!
//! A faint likeness is all that a night can give of a route that was taught by day. But after close matches, it means
//! that the robot has left the route, and sees only the same kind of walls. That lowers the confidence and leaves the
//! belief alone, so the journey is taken up again as soon as a passer-by has gone.

/// A difference up to this is a match, whatever came before.
const CLOSE: f64 = 0.6;
/// So is one that is up to this much greater than the usual one.
const SLACK: f64 = 0.15;
/// The log odds against the route for each unit of difference beyond those, the most for one picture, and the most
/// for all.
const LOG_ODDS_PER_DIFFERENCE: f64 = 40.0;
const MAX_LOG_ODDS: f64 = 6.0;
const MAX_DOUBT: f64 = 9.0;
/// The log odds that a faint match takes back. A close one takes back all.
const RELIEF: f64 = 2.0;
/// The share by which a fresh picture moves the usual difference towards its own.
const LEARNING: f64 = 0.3;
/// The chance of being on a route under which there is no usual difference.
const ON_A_ROUTE: f64 = 0.1;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Likeness {
    usual: Option<f64>,
    /// Log odds against being on a route.
    doubt: f64,
}

impl Likeness {
    /// Takes a picture's difference from the views that it is believed to show.
    pub(super) fn learn(&mut self, difference: f64, on_a_route: f64, freshness: f64) {
        let beyond = self.usual.map_or(0.0, |usual| difference - CLOSE.max(usual + SLACK));
        let change = if beyond > 0.0 {
            (LOG_ODDS_PER_DIFFERENCE * beyond).min(MAX_LOG_ODDS)
        } else if difference <= CLOSE {
            -MAX_DOUBT
        } else {
            -RELIEF
        };
        self.doubt = (self.doubt + freshness * change).clamp(0.0, MAX_DOUBT);
        let usual = self
            .usual
            .map_or(difference, |usual| usual + LEARNING * freshness * (difference - usual));
        self.usual = (on_a_route * self.discount(on_a_route) >= ON_A_ROUTE).then_some(usual);
    }

    /// What a belief is multiplied by, when all those on routes sum to `on_a_route`.
    pub(super) fn discount(self, on_a_route: f64) -> f64 {
        (on_a_route + (1.0 - on_a_route) * self.doubt.exp()).recip()
    }
}
