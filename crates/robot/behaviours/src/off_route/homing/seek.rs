//! Looking all round from one spot: by panning and then zooming, or with a fixed camera by turning.

use std::f64::consts::TAU;
use std::time::Duration;

use geometry::Twist;
use model::{Body, Gaze};

use crate::off_route::context::Context;
use crate::spin::Spin;

/// Each look moves on by this share of the view, so that a goal at the edge of one is whole in the next.
const STRIDE: f64 = 0.7;
/// Zooming further would take too many looks.
const ZOOM: f64 = 2.5;
/// A head that has not got there by then is stuck, and the look is passed over.
const POINTING: Duration = Duration::from_secs(4);

#[derive(Debug, Default)]
pub(super) struct Seek {
    spin: Option<Spin>,
    /// The looks that are left from this heading, last first, and when the present one began.
    gazes: Vec<Gaze>,
    began: Duration,
    /// How far the robot must have turned before it pans again.
    next_rad: f64,
}

impl Seek {
    pub(super) fn gaze(&self) -> Gaze {
        self.gazes.last().copied().unwrap_or_default()
    }

    /// `None` once it has looked everywhere.
    pub(super) fn step(
        &mut self,
        has_looked: bool,
        Context { senses, body, elapsed, .. }: &Context,
    ) -> Option<Twist> {
        let spin = self.spin.get_or_insert_with(|| Spin::new(senses));
        spin.update(senses);
        if !self.gazes.is_empty() {
            if has_looked || *elapsed > self.began + POINTING {
                self.gazes.pop();
                self.began = *elapsed;
            }
            return Some(Twist::STOP);
        }
        if body.reach == Gaze::AHEAD {
            return (spin.turned_rad < TAU).then_some(Spin::TWIST);
        }
        if self.next_rad >= TAU {
            return None;
        }
        if spin.turned_rad < self.next_rad {
            return Some(Spin::TWIST);
        }
        (self.gazes, self.began) = (sweep(body), *elapsed);
        self.next_rad += 2.0 * body.reach.pan_rad + stride_rad(ZOOM, body);
        Some(Twist::STOP)
    }
}

/// The camera's gazes from one side to the other, and back zoomed in. They are in reverse order.
fn sweep(body: &Body) -> Vec<Gaze> {
    let pass = |zoom: f64, side: f64| {
        let steps = (2.0 * body.reach.pan_rad / stride_rad(zoom, body)).ceil();
        (0..=steps as u32).map(move |step| {
            let pan_rad =
                side * body.reach.pan_rad * (2.0 * f64::from(step) / steps.max(1.0) - 1.0);
            Gaze { pan_rad, zoom }.within(body.reach)
        })
    };
    pass(ZOOM, -1.0).filter(|_| body.reach.zoom > 1.0).chain(pass(1.0, 1.0)).collect()
}

fn stride_rad(zoom: f64, body: &Body) -> f64 {
    STRIDE * Gaze { pan_rad: 0.0, zoom }.within(body.reach).of(body.camera).lens.field_of_view_rad()
}
