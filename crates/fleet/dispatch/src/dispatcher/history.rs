//! The dispatcher's calls about what has been.

use totals::Totals;

use super::Dispatcher;
use crate::Event;
use crate::history::count_reading;

impl Dispatcher {
    /// A copy of all that the fleet has done until now. It takes no time to speak of, however long that is.
    pub fn totals(&self) -> Totals {
        let (mut totals, now) = (self.state().totals.clone(), self.wall());
        if let Some(Event::MetersRead { at, robots, waits }) =
            self.meters.reading(&self.fleet, now, &self.fleet.keys())
        {
            count_reading(&mut totals, at, robots, waits);
        }
        totals
    }
}
