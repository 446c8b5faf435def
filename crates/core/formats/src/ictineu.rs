//! The logs of the Ictineu AUV, as Ribas et al. published them: a folder with a file for each sensor.
//!
//! They have z down and headings from north. What is read has z up and yaws from east, with each
//! sensor's mounting on that vehicle taken out.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_3};
use std::path::{Path, PathBuf};
use std::time::Duration;

use geometry::{Point, wrap_angle};
use glam::{DQuat, DVec3, EulerRot};
use model::{Attitude, Doppler, Sample, Timed};

use crate::text::{self, TextError};

const MAX_MIB: u64 = 256;
const IMU_YAW_RAD: f64 = -86_f64.to_radians();
/// The columns of a velocity in cm/s, which its status follows, and its deviation as a velocity over the ground.
/// That of the bottom's is its scatter in the log; the water's also has the current in it.
const VELOCITIES: [(usize, f64); 2] = [(11, 0.15), (7, 0.6)];
/// In cm/s. The log has 32767 where it has no value.
const FASTEST: f64 = 1000.0;
/// The Earth's equatorial radius in WGS 84.
const EQUATOR_M: f64 = 6_378_137.0;
const ECCENTRICITY_SQUARED: f64 = 0.006_694_38;

/// Why the logs could not be read.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum LogError {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("cannot read {}: {cause}", path.display())]
    Log { path: PathBuf, cause: String },
}

/// One run. Times count from 1970.
#[derive(Debug)]
pub struct Logs {
    /// Attitudes and velocities, in order.
    pub samples: Vec<Timed>,
    /// When the sonar pinged, if that is known.
    pub beams: Vec<Duration>,
    /// The fixes of the DGPS, if there was one, east and north of the first.
    pub fixes: Vec<(Duration, Point)>,
}

type Row = (Duration, Vec<f64>);

/// Reads the files whose names end in `DVL.log` and `MTI.log`, and any in `DGPS.log` and `IS_timestamps.log`.
pub fn read(folder: &Path) -> Result<Logs, LogError> {
    let mistake = |cause: String| LogError::Log { path: folder.to_owned(), cause };
    let entries = folder.read_dir().map_err(|cause| mistake(cause.to_string()))?;
    let files = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
    let log = |ending: &str, columns, is_needed: bool| {
        let is_it = |file: &&PathBuf| {
            let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            name.ends_with(&ending.to_lowercase()) && !name.starts_with('.')
        };
        match Vec::from_iter(files.iter().filter(is_it))[..] {
            [file] => rows(&text::read_numbers(file, MAX_MIB)?, columns)
                .map_err(|cause| LogError::Log { path: file.clone(), cause }),
            [] if !is_needed => Ok(Vec::new()),
            [] => Err(mistake(format!("it has no file whose name ends in {ending}"))),
            _ => Err(mistake(format!("it has several files whose names end in {ending}"))),
        }
    };
    let mut samples = Vec::from_iter(log("MTI.log", 4, true)?.iter().map(attitude));
    samples.extend(log("DVL.log", 15, true)?.iter().flat_map(velocities));
    samples.sort_by_key(|(taken, _)| *taken);
    let beams = log("IS_timestamps.log", 1, false)?.into_iter().map(|(taken, _)| taken).collect();
    Ok(Logs { samples, beams, fixes: fixes(&log("DGPS.log", 4, false)?) })
}

fn rows(text: &str, columns: usize) -> Result<Vec<Row>, String> {
    let mut rows: Vec<Row> = Vec::new();
    for (line, text) in (1..)
        .zip(text.lines())
        .filter(|(_, text)| !text.trim().is_empty() && !text.starts_with('%'))
    {
        let cells =
            text.split_whitespace().map(|cell| text::number(cell).filter(|it| it.abs() < 1e12));
        let cells = cells.collect::<Option<Vec<f64>>>().filter(|cells| cells.len() >= columns);
        let cells = cells.ok_or_else(|| format!("line {line} is not {columns} numbers or more"))?;
        let taken = Duration::try_from_secs_f64(cells[0]).ok();
        let taken = taken.filter(|taken| rows.last().is_none_or(|last| last.0 <= *taken));
        rows.push((taken.ok_or_else(|| format!("line {line} goes back in time"))?, cells));
    }
    if rows.is_empty() { Err("it has no row of numbers".to_owned()) } else { Ok(rows) }
}

fn attitude((taken, cells): &Row) -> Timed {
    let [roll, pitch, heading] = [1, 2, 3].map(|column| cells[column].to_radians());
    let vehicle = DQuat::from_euler(EulerRot::ZYX, heading, pitch, roll)
        * DQuat::from_rotation_z(IMU_YAW_RAD);
    let (heading, pitch, roll) = vehicle.to_euler(EulerRot::ZYX);
    (*taken, Sample::Attitude(Attitude([roll, -pitch, wrap_angle(FRAC_PI_2 - heading)])))
}

/// The Doppler velocity log is mounted upside down, which leaves its z up, and is turned by 60°.
fn velocities((taken, cells): &Row) -> impl Iterator<Item = Timed> {
    VELOCITIES.into_iter().filter_map(move |(column, deviation)| {
        let measured = DVec3::from_slice(&cells[column..]);
        let velocity = (DQuat::from_rotation_z(-FRAC_PI_3) * measured / 100.0).into();
        let is_good = cells[column + 3] == 1.0 && measured.length() < FASTEST;
        is_good.then_some((*taken, Sample::Doppler(Doppler { velocity, deviation })))
    })
}

/// Latitudes and longitudes are written as ddmm.mmmm, and are taken to be north and east.
fn fixes(rows: &[Row]) -> Vec<(Duration, Point)> {
    let radians = |it: f64| ((it / 100.0).trunc() + it % 100.0 / 60.0).to_radians();
    let good = rows.iter().filter(|(_, cells)| cells[3] > 0.0);
    let angles = Vec::from_iter(
        good.map(|(taken, cells)| (*taken, Point::new(radians(cells[2]), radians(cells[1])))),
    );
    let Some(&(_, first)) = angles.first() else { return Vec::new() };
    let flattened = 1.0 - ECCENTRICITY_SQUARED * first.y.sin().powi(2);
    let radii_m = EQUATOR_M / flattened.sqrt()
        * Point::new(first.y.cos(), (1.0 - ECCENTRICITY_SQUARED) / flattened);
    angles.into_iter().map(|(taken, at)| (taken, (at - first) * radii_m)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vehicle_that_goes_north_reads_so_and_a_bad_line_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let write =
            |name: &str, text: &[u8]| std::fs::write(folder.path().join(name), text).unwrap();
        write("a_MTI.log", b"% in \xb0\r\n\r\n10 0 0 86\r\n");
        assert!(read(folder.path()).unwrap_err().to_string().contains("ends in DVL.log"));
        write("a_DVL.log", b"11 0 0 0 0 0 0 32767 0 0 0 10 17.3205 0 1");
        write("a_DGPS.log", b"10 4212.0 306.0 1\n11 4212.1 306.0 1");
        let Logs { samples, fixes, .. } = read(folder.path()).unwrap();
        let [(_, Sample::Attitude(Attitude([.., yaw]))), (_, Sample::Doppler(doppler))] =
            &samples[..]
        else {
            panic!("{samples:?}")
        };
        assert!(
            (yaw - FRAC_PI_2).abs() < 1e-9
                && DVec3::from(doppler.velocity).distance(0.2 * DVec3::X) < 1e-5
        );
        assert!(fixes[1].1.distance(Point::new(0.0, 185.13)) < 0.01, "{fixes:?}");
        write("a_MTI.log", b"10 0 0 86\n11 0 NaN 86");
        assert!(read(folder.path()).unwrap_err().to_string().contains("a_MTI.log: line 2"));
    }
}
