//! A slow turn on the spot, to look all round.

use geometry::{Twist, wrap_angle};

use crate::senses::Senses;

#[derive(Debug)]
pub(crate) struct Spin {
    pub(crate) turned_rad: f64,
    yaw: f64,
}

impl Spin {
    /// Slow enough for sharp pictures.
    pub(crate) const TWIST: Twist = Twist::new(0.0, 0.8);

    pub(crate) fn new(senses: &Senses) -> Self {
        Self { turned_rad: 0.0, yaw: senses.odometry().yaw }
    }

    pub(crate) fn update(&mut self, senses: &Senses) {
        let before = std::mem::replace(&mut self.yaw, senses.odometry().yaw);
        self.turned_rad += wrap_angle(self.yaw - before).abs();
    }
}
