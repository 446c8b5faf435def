//! Beams of a scanning sonar as a table: each row has an angle in gradians, and then strengths from 0 to 255.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use geometry::Pose;
use model::Ping;

use crate::text::{self, TextError, number};

const MAX_MIB: u64 = 256;
/// Commas come after the delimiters that allow decimal commas.
const DELIMITERS: [char; 4] = [';', '\t', '|', ','];
/// A row with fewer cells is a title or a header.
const LEAST_BINS: usize = 20;

/// Why beams could not be read.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum SectorError {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("cannot read {}: {cause}", path.display())]
    Table { path: PathBuf, cause: String },
}

/// Reads beams that each reach `range_m`. Angles are taken to grow to the left.
pub fn read(path: &Path, range_m: f64) -> Result<Vec<Ping>, SectorError> {
    parse(&text::read_up_to(path, MAX_MIB)?, range_m)
        .map_err(|cause| SectorError::Table { path: path.to_owned(), cause })
}

fn parse(text: &str, range_m: f64) -> Result<Vec<Ping>, String> {
    let mut pings: Vec<Ping> = Vec::new();
    for (line, row) in (1..).zip(text.lines()) {
        let delimiter = DELIMITERS.into_iter().find(|it| row.contains(*it)).unwrap_or(';');
        let cells = text::cells(row, delimiter);
        let Some((first, bins)) = cells.split_first() else { continue };
        let Some(gradians) = number(first).filter(|it| it.is_finite()) else {
            let unit = first.to_lowercase().replace("grad", "");
            match () {
                () if !pings.is_empty() => {
                    return Err(format!("line {line} does not begin with an angle"));
                }
                () if unit.starts_with("angle")
                    && ["deg", "rad", "°"].iter().any(|it| unit.contains(it)) =>
                {
                    return Err(format!("line {line}: angles must be in gradians"));
                }
                () => continue,
            }
        };
        let wanted = pings.first().map_or(bins.len().max(LEAST_BINS), |ping| ping.strengths.len());
        if bins.len() != wanted {
            return Err(format!(
                "line {line} has {} strengths, where {wanted} are expected",
                bins.len()
            ));
        }
        let strength = |cell: &&str| {
            let strength = number(cell).filter(|it| (0.0..=255.0).contains(it));
            strength
                .map(|it| it as u8)
                .ok_or_else(|| format!("line {line}: {cell:?} is no strength from 0 to 255"))
        };
        pings.push(Ping {
            vehicle_from_beam: Pose::new(0.0, 0.0, gradians / 400.0 * TAU),
            bin_m: range_m / bins.len() as f64,
            strengths: bins.iter().map(strength).collect::<Result<_, _>>()?,
        });
    }
    if pings.is_empty() {
        Err("it has no row of an angle and its strengths".to_owned())
    } else {
        Ok(pings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_is_passed_over_and_each_mistake_has_its_line() {
        let row = format!("100{}\n", ";7".repeat(20));
        let pings = parse(&format!("Pool\nAngle (gradian);Intensity\n\n{row}"), 5.0).unwrap();
        assert_eq!((pings[0].vehicle_from_beam.yaw, pings[0].bin_m), (TAU / 4.0, 0.25));
        assert_eq!(parse(&row.replace(';', ","), 5.0).unwrap(), pings);
        let quoted = format!("\" {}\"", row.trim().replace(';', "\";\""));
        assert_eq!(parse(&quoted, 5.0).unwrap(), pings);
        for (text, cause) in [
            (format!("Angle (deg);Intensity\n{row}"), "line 1: angles must be in gradians"),
            (format!("{row}101;7"), "line 2 has 1 strengths"),
            (row.replace("0;7", "0;300"), "line 1: \"300\" is no strength"),
            (format!("{row}end"), "line 2 does not begin"),
            (String::new(), "it has no row"),
        ] {
            assert!(parse(&text, 5.0).unwrap_err().starts_with(cause), "{cause}");
        }
    }
}
