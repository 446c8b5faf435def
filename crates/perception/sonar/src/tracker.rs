//! Joins scans into a track (section VI).

use std::time::Duration;

use geometry::{Point, Pose};
use mapping::papers::p_ic_of_blurs;
use model::Sample;
use serde::{Deserialize, Serialize};

use crate::Scan;
use crate::chart::Chart;
use crate::filter::Filter;
use crate::scan::{Former, turned};

/// How scans are placed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// By the velocity log and the compass alone.
    DeadReckoning,
    /// The paper's MSISpIC: each is matched to the last.
    Paper,
    /// The paper's variant, which takes the translation from that match and the heading from the compass.
    Compass,
    /// MSISpIC against all earlier scans. North is where the compass has had it, on average.
    #[default]
    Chart,
}

impl Method {
    /// From the plainest to the default.
    pub const ALL: [Self; 4] = [Self::DeadReckoning, Self::Paper, Self::Compass, Self::Chart];
}

/// Turns samples into poses. Its own frame has its origin where the vehicle began.
#[derive(Debug, Default)]
pub struct Tracker {
    method: Method,
    /// `None` until the first attitude.
    former: Option<Former>,
    last: Option<(Pose, Scan)>,
    chart: Chart,
    /// The sum, over the scans, of the turn from their heading here to that by the compass.
    turn_to_compass: Point,
}

impl Tracker {
    /// A tracker that has had no samples.
    pub fn new(method: Method) -> Self {
        Self { method, ..Self::default() }
    }

    /// The scan that a sample completes, with its pose in the tracker's frame.
    pub fn handle_sample(&mut self, taken: Duration, sample: &Sample) -> Option<&(Pose, Scan)> {
        if let (None, Sample::Attitude(attitude)) = (&self.former, sample) {
            self.former = Some(Former::new(Filter::new(taken.as_secs_f64(), *attitude)));
        }
        let scan = self.former.as_mut()?.handle_sample(taken.as_secs_f64(), sample)?;
        let pose = self.place(&scan);
        if self.method == Method::Chart {
            self.chart.add(&scan, pose);
            self.turn_to_compass += Point::from_angle(scan.heading - pose.yaw);
        }
        Some(self.last.insert((pose, scan)))
    }

    /// Where the vehicle is in the tracker's frame.
    pub fn pose(&self) -> Option<Pose> {
        let former = self.former.as_ref()?;
        Some(self.next_start(former.heading()) * former.motion())
    }

    /// Turns the tracker's frame so that x is east, as well as that is known by now.
    pub fn world_from_own(&self) -> Pose {
        Pose::new(0.0, 0.0, self.turn_to_compass.to_angle())
    }

    /// Where dead reckoning has the scan after the last one.
    fn next_start(&self, heading: f64) -> Pose {
        self.last.as_ref().map_or(Pose::new(0.0, 0.0, heading), |(pose, last)| *pose * last.motion)
    }

    fn place(&self, scan: &Scan) -> Pose {
        let guess = self.next_start(scan.heading);
        let Some((pose, last)) = &self.last else { return guess };
        let matched =
            || *pose * p_ic_of_blurs(&last.echoes, &scan.echoes, last.motion, &last.doubt);
        match self.method {
            Method::DeadReckoning => guess,
            Method::Paper => matched(),
            Method::Compass => Pose { yaw: scan.heading, ..matched() },
            Method::Chart => self.chart.place(scan, guess, &turned(&last.doubt, pose.yaw)),
        }
    }
}
