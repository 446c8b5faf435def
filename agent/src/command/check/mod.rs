//! `cicerone agent check`: what each device says, before an agent has to rely on it.

mod ages;
mod companion;
mod driving;
mod laser;
mod watchdog;
mod wheels;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use cli::output;
use formats::camera_info::CameraInfo;
use model::{Odometry, Picture, Readings, Scan};
use serde_json::json;
use tokio_util::sync::CancellationToken;

use self::ages::Ages;
use crate::drivers::Hardware;
use crate::{Devices, Equipment};

const MEASURING: Duration = Duration::from_secs(2);
/// Below this many readings a second, one that is late is taken for silence, and the robot stops.
const LEAST_RATE: f64 = 3.0;
const SKETCH_COLUMNS: u32 = 64;
const SHADES: &[u8] = b" .:-=+*#%@";

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone agent check --config robot.toml --move")]
pub(crate) struct Check {
    /// Drive 0.3 m forward and turn 20° left, to verify the wheels' directions and the laser's, then turn right to measure the base's watchdog. Give the robot room
    #[arg(long = "move")]
    may_move: bool,
    /// Where to save the camera's picture
    #[arg(long, value_name = "FILE.png", default_value = "camera.png")]
    picture: PathBuf,
    /// How long to wait for devices to start
    #[arg(long, value_name = "SECONDS", default_value_t = 20)]
    wait: u16,
}

/// The devices, and the last that each has said.
struct Bench {
    devices: Devices,
    latest: Readings,
    stop: CancellationToken,
}

impl Bench {
    /// One step's own readings.
    fn step(&mut self) -> anyhow::Result<Readings> {
        ensure!(!self.stop.is_cancelled(), "the check was interrupted");
        let (new, old) = (self.devices.next_readings(), std::mem::take(&mut self.latest));
        let Readings { odometry, frame, sonar, laser, .. } = new.clone();
        self.latest = Readings {
            odometry: odometry.or(old.odometry),
            frame: frame.or(old.frame),
            sonar: sonar.or(old.sonar),
            laser: laser.or(old.laser),
            ..new.clone()
        };
        Ok(new)
    }

    fn odometry(&self) -> anyhow::Result<Odometry> {
        self.latest.odometry.context("the base is silent")
    }

    /// The sensors that the robot cannot do without.
    fn needed(&self) -> Vec<&'static str> {
        let (camera, sonar, laser) = (
            self.devices.body.has_camera.then_some("camera"),
            self.devices.body.has_sonar.then_some("sonar"),
            self.devices.body.has_laser.then_some("laser"),
        );
        ["odometry"].into_iter().chain(camera).chain(sonar).chain(laser).collect()
    }

    fn sample(&self, sensor: &str) -> Option<String> {
        let Readings { odometry, frame, sonar, laser, bumper, cliff, battery, is_charging, .. } =
            &self.latest;
        let yes = |is: &bool| if *is { "yes" } else { "no" };
        Some(match sensor {
            "odometry" => odometry.map(|it| {
                format!(
                    "x {:.3} m, y {:.3} m, {:.1}°",
                    it.pose.x,
                    it.pose.y,
                    it.pose.yaw.to_degrees()
                )
            })?,
            "camera" => frame.as_ref().map(|it| {
                let (width, height) = it.picture.dimensions();
                let width_deg = self.devices.body.camera.lens.field_of_view_rad().to_degrees();
                format!(
                    "{width}×{height} pixels, {width_deg:.1}° wide by {}",
                    self.devices.lens_source
                )
            })?,
            "sonar" => nearest(sonar.as_ref()?),
            "laser" => nearest(laser.as_ref()?),
            "contacts" => format!("bumper {}, cliff {}", yes(bumper), yes(cliff)),
            _ => format!(
                "{}, charging {}",
                battery.map_or("level unknown".to_owned(), |it| format!("{:.0}%", 100.0 * it)),
                yes(is_charging)
            ),
        })
    }
}

fn nearest(Scan { beams, .. }: &Scan) -> String {
    let echoes = beams.iter().filter(|beam| beam.has_echo()).map(|beam| beam.end(0.0));
    match echoes.min_by(|a, b| a.length().total_cmp(&b.length())) {
        Some(at) => format!(
            "{} beams; nearest {:.2} m from the centre, {:.0}° to the left",
            beams.len(),
            at.length(),
            at.to_angle().to_degrees()
        ),
        None => format!("{} beams; no echo", beams.len()),
    }
}

/// For a terminal, whose letters are twice as high as wide.
fn sketch(picture: &Picture) -> String {
    let rows = (SKETCH_COLUMNS * picture.height() / picture.width() / 2).clamp(1, SKETCH_COLUMNS);
    let line = |row: u32| -> String {
        let grey = |column: u32| {
            picture[(column * picture.width() / SKETCH_COLUMNS, row * picture.height() / rows)].0[0]
        };
        (0..SKETCH_COLUMNS)
            .map(|column| char::from(SHADES[usize::from(grey(column)) * SHADES.len() / 256]))
            .collect()
    };
    Vec::from_iter((0..rows).map(line)).join("\n")
}

impl Check {
    pub(crate) fn run(
        self,
        file: &Path,
        camera_info: Option<CameraInfo>,
        stop: CancellationToken,
    ) -> anyhow::Result<()> {
        let equipment = Hardware::open(file, camera_info)?;
        output::note("waiting for the devices");
        let mut bench = match equipment {
            Equipment::Ground(devices) => {
                Bench { devices: *devices, latest: Readings::default(), stop }
            }
            Equipment::Companion(_) if self.may_move => bail!("--move is for ground robots"),
            Equipment::Companion(kit) => {
                return companion::check(kit, Duration::from_secs(self.wait.into()), &stop);
            }
        };
        let (health, needed) = (bench.devices.health.clone(), bench.needed());
        let battery = bench.devices.base.has_slow_battery().then_some("battery");
        while bench.step()?.now.as_secs() < self.wait.into()
            && !needed.iter().chain(&battery).all(|it| health.counts().contains_key(it))
        {}

        let (began, before) = (bench.latest.now, health.counts());
        let mut ages = Ages::default();
        while bench.latest.now < began + MEASURING {
            ages.update(&bench.step()?);
        }
        let mut counts = health.counts();
        needed.iter().for_each(|sensor| _ = counts.entry(sensor).or_default());
        let rate = |sensor: &str| {
            (counts[sensor] - before.get(sensor).unwrap_or(&0)) as f64
                / (bench.latest.now - began).as_secs_f64()
        };
        let row = |sensor: &&str| {
            let (rate, reading) = (format!("{:.1}", rate(sensor)), bench.sample(sensor));
            let age_s = ages.median_s(sensor).map(|age_s| format!("{age_s:.2}"));
            json!({ "sensor": sensor, "per_second": rate, "age_s": age_s, "reading": reading })
        };
        output::table(
            &["sensor", "per_second", "age_s", "reading"],
            &Vec::from_iter(counts.keys().map(row)),
        )?;
        if let Some(frame) = &bench.latest.frame {
            let png = formats::picture::to_png(&frame.picture)?;
            std::fs::write(&self.picture, png)
                .with_context(|| format!("cannot write {}", self.picture.display()))?;
            output::line(format_args!(
                "\n{}\nthe picture is in {}",
                sketch(&frame.picture),
                self.picture.display()
            ))?;
        }
        health.troubles().iter().try_for_each(output::line)?;
        health.caveats().iter().try_for_each(|it| output::line(format_args!("warning: {it}")))?;
        if battery.is_some_and(|it| !counts.contains_key(it)) {
            output::line(
                "warning: the battery has not reported yet; check its topic, or --wait longer",
            )?;
        }
        if bench.devices.body.run_on_s.is_infinite() {
            output::line(
                "warning: this base is taken to have no watchdog, and to drive on if its cable or its computer fails",
            )?;
        }

        if let late @ [_, ..] = &ages.late()[..] {
            bail!(
                "too late to drive by: {}\n\
                 help: use a faster link or smaller pictures; with ROS, give all its computers one time",
                late.join("; ")
            );
        }
        let failing = Vec::from_iter(needed.into_iter().filter(|sensor| rate(sensor) < LEAST_RATE));
        if !failing.is_empty() {
            bail!("silent or too slow: {}", failing.join(", "));
        }
        if bench.devices.body.has_camera && bench.latest.frame.is_none() {
            let source = &bench.devices.lens_source;
            bail!(
                "the camera's pictures cannot be used with {source}\nhelp: the lines above say why"
            );
        }
        if self.may_move {
            wheels::verify(&mut bench)
        } else {
            Ok(output::line(
                "every device answers; --move also verifies the wheels and the watchdog",
            )?)
        }
    }
}
