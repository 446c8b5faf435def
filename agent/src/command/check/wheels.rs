//! Whether the wheels go the way that they are told.
//!
//! Odometry cannot show it alone: a motor that is wired backwards with its encoder, or a left and a right
//! that are swapped, count just as they should. So the camera and the laser are asked too.

use std::time::Duration;

use anyhow::bail;
use behaviours::{Pilot, Settings};
use cli::output;
use geometry::{Pose, Twist};
use model::Picture;

use super::driving::{SETTLING, hold};
use super::{Bench, laser, watchdog};

/// The least confidence at which the shift between two pictures is believed.
const SURE: f32 = 0.3;
const LEAST_SHIFT_PX: f64 = 1.0;
/// A base that has made less than this share of a move has not tried to.
const STANDING: f64 = 0.1;

struct Trial {
    name: &'static str,
    twist: Twist,
    time: Duration,
    /// Odometry's part of the motion that was asked for, from 0 to about 1.
    share: fn(Pose) -> f64,
    /// The pixels by which the scene has moved as it should, from one picture to the next.
    seen: fn(&Picture, &Picture) -> Option<f64>,
    if_opposite: &'static str,
}

const TRIALS: [Trial; 2] = [
    Trial {
        name: "forward",
        twist: Twist::new(0.15, 0.0),
        time: Duration::from_secs(2),
        share: |motion| motion.x / 0.3,
        seen: spread_px,
        if_opposite: "both motors run backwards, or the camera faces the rear",
    },
    Trial {
        name: "left",
        twist: Twist::new(0.0, 0.35),
        time: Duration::from_secs(1),
        share: |motion| motion.yaw / 0.35,
        seen: shift_px,
        if_opposite: "left and right are swapped, or the picture is mirrored or upside down",
    },
];

/// The moves pass the safety layer, as any do.
pub(super) fn verify(bench: &mut Bench) -> anyhow::Result<()> {
    let outline = bench.devices.outline.clone();
    let mut pilot = Pilot::new(
        bench.devices.body,
        Settings { drive_blind: true, outline, ..Settings::default() },
    );
    hold(bench, &mut pilot, Twist::STOP, SETTLING)?;
    let (mut sweeps, mut confirmed) = (Vec::from_iter(laser::sweep(bench)), 0);
    for Trial { name, twist, time, share, seen, if_opposite } in TRIALS {
        let (start, before) = observe(bench)?;
        let held_back = hold(bench, &mut pilot, twist, time)?;
        hold(bench, &mut pilot, Twist::STOP, SETTLING)?;
        let (end, after) = observe(bench)?;
        sweeps.extend(laser::sweep(bench));
        let motion = start.to(end);
        let counted =
            format!("odometry counted {:.2} m and {:.0}°", motion.x, motion.yaw.to_degrees());
        if let Some(reason) = held_back {
            bail!(
                "told to go {name}, {counted}, and the robot waits for {reason}\nhelp: check that, and that the motors are on"
            );
        }
        if !(0.5..1.5).contains(&share(motion)) {
            let cause =
                bench.devices.base.cause_of_standstill().filter(|_| share(motion).abs() < STANDING);
            let help = match cause {
                Some(cause) => {
                    format!("{cause}. Otherwise check the topic's name, and that the motors are on")
                }
                None => {
                    "check that the motors are on, the wheels' signs, and their size and counts"
                        .to_owned()
                }
            };
            bail!("told to go {name}, {counted}\nhelp: {help}");
        }
        match before.zip(after).and_then(|(before, after)| seen(&before, &after)) {
            Some(px) if px < -LEAST_SHIFT_PX => {
                bail!("told to go {name}, the camera saw the opposite: {if_opposite}")
            }
            Some(px) if px > LEAST_SHIFT_PX => {
                confirmed += 1;
                output::line(format_args!("{name}: {counted}, and the camera agrees"))?
            }
            _ if !bench.devices.body.has_camera => output::line(format_args!("{name}: {counted}"))?,
            _ => output::line(format_args!(
                "{name}: {counted}; the camera cannot tell, so make sure that you saw it go {name}"
            ))?,
        }
    }
    if bench.devices.body.has_laser {
        laser::verify(&sweeps, confirmed == TRIALS.len())?;
    }
    watchdog::verify(bench, &mut pilot)
}

fn observe(bench: &Bench) -> anyhow::Result<(Pose, Option<Picture>)> {
    let picture = bench.latest.frame.as_ref().map(|frame| vision::shrink(&frame.picture));
    Ok((bench.odometry()?.pose, picture))
}

/// How far to the right the scene has moved.
fn shift_px(before: &Picture, after: &Picture) -> Option<f64> {
    vision::heading::shift(before, after)
        .filter(|shift| shift.confidence >= SURE)
        .map(|shift| shift.right_px)
}

/// How far the scene's two halves have moved apart. Each is sought with the other one blanked.
fn spread_px(before: &Picture, after: &Picture) -> Option<f64> {
    let [left_px, right_px] = [u32::min, u32::max].map(|side| {
        let half = Picture::from_fn(before.width(), before.height(), |x, y| {
            before[(side(x, before.width() / 2), y)]
        });
        shift_px(&half, after)
    });
    Some(right_px? - left_px?)
}
