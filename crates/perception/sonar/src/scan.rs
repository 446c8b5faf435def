//! Gathers the echoes of one turn of the head, and takes the vehicle's motion out of them (section V-C).

use std::f64::consts::TAU;
use std::mem;

use geometry::{Point, Pose, Sweep, wrap_angle};
use mapping::papers::{Blur, Noise};
use model::{Ping, Sample};
use nalgebra::{Matrix3, Vector3};

use crate::Segmentation;
use crate::filter::Filter;

/// The noise of a beam, as the paper has it from the maker of its sonar.
const BEAMS: Noise = Noise { metres: 0.1, radians: 1.8_f64.to_radians() };
/// How much a compass's deviation changes in a scan, which the filter knows nothing of.
const DEVIATION_RAD: f64 = 2_f64.to_radians();
/// Far more than a turn has, so that a head which is stuck costs no more than this.
const MAX_ECHOES: usize = 2000;

/// One turn of the head. Its frame is the vehicle's at the first beam.
#[derive(Debug, Clone)]
pub struct Scan {
    pub(crate) echoes: Vec<Blur>,
    /// The yaw of its frame, by the compass.
    pub(crate) heading: f64,
    /// Where the vehicle was at the end, and the covariance of that.
    pub(crate) motion: Pose,
    pub(crate) doubt: Matrix3<f64>,
}

impl Scan {
    /// As if it had all been seen from the middle of the vehicle's way.
    pub fn sweep(&self) -> Sweep {
        let points = self.echoes.iter().map(|echo| echo.at).collect();
        Sweep { origin: self.motion.position() / 2.0, points, ..Sweep::default() }
    }
}

#[derive(Debug)]
pub(crate) struct Former {
    filter: Filter,
    /// The filter's frame, which has x east, in the scan's; and the covariance of that.
    start: (Pose, Matrix3<f64>),
    /// In the filter's frame.
    echoes: Vec<Blur>,
    bearing_rad: Option<f64>,
    swept_rad: f64,
}

impl Former {
    pub(crate) fn new(mut filter: Filter) -> Self {
        let start = restart(&mut filter);
        Self { filter, start, echoes: Vec::new(), bearing_rad: None, swept_rad: 0.0 }
    }

    /// The yaw of the unfinished scan's frame, by the compass.
    pub(crate) fn heading(&self) -> f64 {
        -self.start.0.yaw
    }

    /// Where the vehicle is in that frame.
    pub(crate) fn motion(&self) -> Pose {
        self.start.0 * self.filter.planar().0
    }

    /// The scan that a sample completes.
    pub(crate) fn handle_sample(&mut self, time_s: f64, sample: &Sample) -> Option<Scan> {
        self.filter.predict(time_s);
        match sample {
            Sample::Attitude(attitude) => self.filter.handle_attitude(*attitude),
            Sample::Doppler(doppler) => self.filter.handle_doppler(*doppler),
            Sample::Ping(ping) => return self.handle_ping(ping),
            _ => {}
        }
        None
    }

    fn handle_ping(&mut self, ping: &Ping) -> Option<Scan> {
        let (vehicle, doubt) = self.filter.planar();
        for echo in Segmentation::default().echoes(ping) {
            let in_beam = BEAMS.blur(Point::new(echo.range_m, 0.0));
            let on_vehicle = in_beam.seen_from(ping.vehicle_from_beam, &Matrix3::zeros());
            self.echoes.push(on_vehicle.seen_from(vehicle, &doubt));
        }
        let bearing_rad = ping.vehicle_from_beam.yaw;
        let last_rad = self.bearing_rad.replace(bearing_rad).unwrap_or(bearing_rad);
        self.swept_rad += wrap_angle(bearing_rad - last_rad).abs();
        (self.swept_rad >= TAU || self.echoes.len() >= MAX_ECHOES).then(|| self.finish(&doubt))
    }

    fn finish(&mut self, doubt: &Matrix3<f64>) -> Scan {
        let (heading, motion) = (self.heading(), self.motion());
        let (start, start_doubt) = mem::replace(&mut self.start, restart(&mut self.filter));
        self.swept_rad = 0.0;
        let deviation = Matrix3::from_diagonal(&(Vector3::z() * DEVIATION_RAD.powi(2)));
        Scan {
            echoes: self.echoes.drain(..).map(|echo| echo.seen_from(start, &start_doubt)).collect(),
            heading,
            motion,
            doubt: turned(doubt, start.yaw) + start_doubt + deviation,
        }
    }
}

fn restart(filter: &mut Filter) -> (Pose, Matrix3<f64>) {
    filter.reset();
    let (pose, doubt) = filter.planar();
    (pose.inverse(), doubt)
}

/// The covariance of a pose, in a frame in which its own has some yaw.
pub(crate) fn turned(doubt: &Matrix3<f64>, yaw: f64) -> Matrix3<f64> {
    let turn = nalgebra::Rotation3::from_euler_angles(0.0, 0.0, yaw);
    turn * doubt * turn.transpose()
}
