//! CARMEN logs: their `FLASER` and `ROBOTLASER1` lines.

use std::f64::consts::{FRAC_PI_2, PI};
use std::io::{self, BufRead, BufReader, Read};

use geometry::{Point, Pose, Sweep};

use crate::no_echo::{self, RangeCounts};

/// Nearer echoes are of the robot itself, or error codes.
const LEAST_M: f64 = 0.05;
const MAX_LINE_BYTES: u64 = 1 << 20;
const MAX_POINTS: usize = 40_000_000;
/// Limits that stop a small compressed file from unpacking without end.
const MAX_BYTES: usize = 1_000_000_000;
const MAX_LINES: u64 = 20_000_000;

/// A drive's sweeps, in the order in which they were written.
#[derive(Debug, Default)]
pub struct Log {
    /// The seconds at which each was taken.
    pub times_s: Vec<f64>,
    /// What each has seen.
    pub sweeps: Vec<Sweep>,
    /// What was wrong with the file, but did not keep it from being used.
    pub warnings: Vec<String>,
    points: usize,
}

impl Log {
    fn drop_no_echo_code(&mut self) -> Option<String> {
        let mut counts = RangeCounts::default();
        for Sweep { origin, points, .. } in &self.sweeps {
            points.iter().for_each(|at| counts.count(at.distance(*origin)));
        }
        let limit_m = counts.limit_m();
        for Sweep { origin, points, .. } in &mut self.sweeps {
            points.retain(|at| at.distance(*origin) < limit_m);
        }
        counts.warning()
    }

    /// Adds a sweep, unless the log has all that it may.
    fn push(&mut self, time_s: f64, sweep: Sweep) -> io::Result<()> {
        self.points += sweep.points.len().max(10);
        if self.points > MAX_POINTS {
            return Err(io::Error::other(
                "it has over 40 million echoes; split it, and merge the parts' maps",
            ));
        }
        self.times_s.push(time_s);
        self.sweeps.push(sweep);
        Ok(())
    }
}

/// Reads a log. Damaged lines and a missing end are warned of.
pub fn read(file: impl Read) -> io::Result<Log> {
    let mut lines = BufReader::new(encoding_rs_io::DecodeReaderBytes::new(file));
    // Some logs have each scan in both forms.
    let (mut logs, mut damaged, mut offset_m) = ([Log::default(), Log::default()], [None; 2], 0.0);
    let (mut is_cut_off, mut bytes) = (false, 0);
    for number in 1u64.. {
        let mut line = Vec::new();
        match lines.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => is_cut_off = true,
            read => _ = read?,
        }
        if line.is_empty() || is_cut_off {
            break;
        }
        bytes += line.len();
        if bytes > MAX_BYTES || number > MAX_LINES {
            return Err(io::Error::other(
                "unpacked, it has over 1 GB or 20 million lines; split it",
            ));
        }
        if !matches!(line.trim_ascii_start(), [b'F' | b'P' | b'R', ..]) {
            continue;
        }
        let line = String::from_utf8_lossy(&line);
        let (form, scan) = match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["FLASER", ref fields @ ..] => (0, front_laser(fields, offset_m)),
            ["ROBOTLASER1", ref fields @ ..] => (1, robot_laser(fields)),
            ["PARAM", "robot_frontlaser_offset", value, ..] => {
                offset_m = numbers(&[value]).map_or(offset_m, |[metres]| metres);
                continue;
            }
            _ => continue,
        };
        match scan {
            Some((time_s, sweep)) => logs[form].push(time_s, sweep)?,
            None => damaged[form].get_or_insert((number, 0)).1 += 1,
        }
    }
    let form = usize::from(logs[1].sweeps.len() >= logs[0].sweeps.len());
    let mut log = std::mem::take(&mut logs[form]);
    if log.sweeps.is_empty() {
        return Err(io::Error::other("it has no scans: no whole FLASER or ROBOTLASER1 line"));
    }
    let backwards = log.times_s.array_windows().filter(|[earlier, later]| later < earlier).count();
    let warnings = [
        is_cut_off.then(|| "it is cut off; what it has is used".to_owned()),
        damaged[form].map(|(first, count): (u64, u64)| format!("{count} scans are damaged or cut off, first on line {first}, and are left out")),
        (backwards > 0).then(|| format!("its times step backwards {backwards} times; scans are taken in the order of the file")),
log.drop_no_echo_code(),
    ];
    log.warnings = warnings.into_iter().flatten().collect();
    Ok(log)
}

fn numbers<const N: usize>(fields: &[&str]) -> Option<[f64; N]> {
    let parsed = fields
        .get(..N)?
        .iter()
        .map(|field| field.parse().ok().filter(|number: &f64| number.abs() < 1e11));
    parsed.collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// The list after its length, and what follows it.
fn counted<'a>(fields: &'a [&'a str]) -> Option<(&'a [&'a str], &'a [&'a str])> {
    let (count, rest) = fields.split_first()?;
    rest.split_at_checked(count.parse().ok()?)
}

fn sweep(
    ranges: &[&str],
    [first_rad, step_rad, no_echo_m]: [f64; 3],
    mount: Pose,
    odometry: Pose,
) -> Option<Sweep> {
    let ranges: Vec<f64> = ranges.iter().map(|range| range.parse().ok()).collect::<Option<_>>()?;
    let beams = (0u32..)
        .zip(ranges)
        .filter(|(_, range_m)| (LEAST_M..no_echo_m.min(no_echo::LONGEST_M)).contains(range_m));
    let points = beams.map(|(index, range_m)| {
        mount * (range_m * Point::from_angle(first_rad + f64::from(index) * step_rad))
    });
    (odometry.position().length() < 1e7 && mount.position().length() < 10.0).then(|| Sweep {
        misses: Vec::new(),
        odometry,
        origin: mount.position(),
        points: points.collect(),
    })
}

/// The beams cover half a turn. An even number of them stops one step short.
fn front_laser(fields: &[&str], offset_m: f64) -> Option<(f64, Sweep)> {
    let (ranges, rest @ [_, _, _, _, _, _, _, _host, _logged]) = counted(fields)? else {
        return None;
    };
    let ([_, _, _, x, y, yaw, time_s], steps) = (numbers(rest)?, (ranges.len() & !1).max(1));
    Some((
        time_s,
        sweep(
            ranges,
            [-FRAC_PI_2, PI / steps as f64, no_echo::LONGEST_M],
            Pose::new(offset_m, 0.0, 0.0),
            Pose::new(x, y, yaw),
        )?,
    ))
}

fn robot_laser(fields: &[&str]) -> Option<(f64, Sweep)> {
    let [_kind, first_rad, _fan, step_rad, reach_m] = numbers(fields)?;
    let (ranges, rest) = counted(fields.get(7..)?)?;
    let (_remissions, [poses @ .., time_s, _host, _logged]) = counted(rest)? else { return None };
    let [laser_x, laser_y, laser_yaw, x, y, yaw, _speed, _turn, _, _] = numbers(poses)?;
    let (odometry, [time_s]) =
        (Pose::new(x, y, yaw), numbers(&[time_s]).filter(|_| poses.len() <= 11)?);
    Some((
        time_s,
        sweep(
            ranges,
            [first_rad, step_rad, reach_m - 0.1],
            odometry.to(Pose::new(laser_x, laser_y, laser_yaw)),
            odometry,
        )?,
    ))
}

#[cfg(test)]
mod tests {

    use super::*;

    const LOG: &str = "# a log\nPARAM robot_frontlaser_offset 0.5 host 0\nFLASER 3 1 81.83 2 0 0 0 4 5 0.1 10.5 host 0\n\
                       FLASER 3 1 1 1 0 0 0 4 5 0.1 10.25 host 0\nFLASER 3 1 1 1 0 0 0 4 5 0.1 10.";

    #[test]
    fn a_log_with_a_cut_off_line_and_backward_times_is_used_with_warnings() {
        let Log { times_s, sweeps, warnings, .. } = read(LOG.as_bytes()).unwrap();
        assert_eq!((times_s, sweeps[0].odometry), (vec![10.5, 10.25], Pose::new(4.0, 5.0, 0.1)));
        assert_eq!(
            Vec::from_iter(sweeps[0].points.iter().map(|at| (*at * 2.0).round().to_array())),
            [[1.0, -2.0], [1.0, 4.0]]
        );
        assert!(
            warnings[0].contains("line 5") && warnings[1].contains("backwards 1 times"),
            "{warnings:?}"
        );
    }

    #[test]
    fn a_robot_laser_has_its_own_mount_and_reach() {
        let line = "ROBOTLASER1 0 0 3.14 1.57 8 0.01 0 2 2 8 1 77 1 0.25 1.5707963 1 0 1.5707963 0 0 0 0 0 12.5 host 0";
        let log = read(line.as_bytes()).unwrap();
        assert_eq!((log.times_s[0], log.sweeps[0].points.len()), (12.5, 1));
        assert!(log.sweeps[0].points[0].distance(Point::new(2.25, 0.0)) < 1e-6);
    }

    #[test]
    fn no_cut_or_changed_byte_gives_a_number_that_is_not_finite() {
        assert!(
            read(&b"ODOM 0 0 0 0 0 0 1 host 1\n"[..]).unwrap_err().to_string().contains("no scans")
        );
        for (at, piece) in (0..LOG.len())
            .flat_map(|at| ["", "nan", "1e999", "-", " ", "99999999999"].map(|piece| (at, piece)))
        {
            let sweeps = read(format!("{}{piece}{}", &LOG[..at], &LOG[at + 1..]).as_bytes())
                .map(|log| log.sweeps)
                .unwrap_or_default();
            assert!(
                sweeps.iter().all(|sweep| sweep.odometry.is_finite()
                    && sweep.points.iter().all(|at| at.is_finite()))
            );
        }
    }
}
