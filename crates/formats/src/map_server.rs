//! Floor plans in the format of ROS's map_server: a YAML file that names an image.

use std::path::{Path, PathBuf};

use geometry::{Grid, Occupancy, Pose};
use serde::Deserialize;

use crate::{photo, text};

/// Why a floor plan cannot be read.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum MapError {
    #[error(transparent)]
    Text(#[from] text::TextError),
    #[error("cannot read {}: {cause}", path.display())]
    Yaml { path: PathBuf, cause: String },
    #[error(transparent)]
    Image(#[from] photo::PhotoError),
}

#[derive(Deserialize)]
struct Description {
    image: PathBuf,
    resolution: f64,
    origin: [f64; 3],
    #[serde(default)]
    negate: Flag,
    occupied_thresh: f64,
    free_thresh: f64,
}

/// ROS 1 writes 0 or 1, and ROS 2 takes true or false too.
#[derive(Default, Deserialize)]
#[serde(untagged, expecting = "0, 1, true or false")]
enum Flag {
    #[default]
    Unset,
    Number(u8),
    Truth(bool),
}

/// Reads a floor plan. A cell is free, occupied or unknown by the file's thresholds.
pub fn read(path: &Path) -> Result<Grid, MapError> {
    let mistake = |cause: String| MapError::Yaml { path: path.to_owned(), cause };
    let map: Description =
        serde_yaml_ng::from_str(&text::read(path)?).map_err(|error| mistake(error.to_string()))?;
    let rules = [
        ((0.001..=10.0).contains(&map.resolution), "resolution must be between 0.001 and 10"),
        (map.origin.iter().all(|number| number.abs() < 1e7), "origin must be three finite numbers"),
        (
            0.0 <= map.free_thresh && map.free_thresh <= map.occupied_thresh,
            "free_thresh must be between 0 and occupied_thresh",
        ),
    ];
    if let Some((_, rule)) = rules.into_iter().find(|(holds, _)| !holds) {
        return Err(mistake(rule.to_owned()));
    }
    let image = photo::read(&path.parent().unwrap_or(path).join(&map.image))?;
    let is_negated = matches!(map.negate, Flag::Number(1..) | Flag::Truth(true));
    let occupancy = |grey: &u8| match f64::from(if is_negated { *grey } else { 255 - grey }) / 255.0
    {
        darkness if darkness > map.occupied_thresh => Occupancy::Occupied,
        darkness if darkness < map.free_thresh => Occupancy::Free,
        _ => Occupancy::Unknown,
    };
    let ([x, y, yaw], width) = (map.origin, image.width() as usize);
    // An image's first row is its top, and a grid's is at its origin.
    let cells = image.chunks_exact(width.max(1)).rev().flatten().map(occupancy).collect();
    Ok(Grid { site_from_grid: Pose::new(x, y, yaw), resolution_m: map.resolution, width, cells })
}

#[cfg(test)]
mod tests {
    use super::*;

    const YAML: &str = "image: plan.pgm\nresolution: 0.5\norigin: [1, 2, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196";

    fn read_with(yaml: &str) -> Result<Grid, MapError> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("plan.pgm"), b"P5 2 2 255\n\x00\xcd\xfe\xfe").unwrap();
        std::fs::write(folder.path().join("plan.yaml"), yaml).unwrap();
        read(&folder.path().join("plan.yaml"))
    }

    #[test]
    fn the_bottom_row_comes_first_and_grey_is_unknown() {
        use Occupancy::{Free, Occupied, Unknown};
        assert_eq!(read_with(YAML).unwrap().cells, [Free, Free, Occupied, Unknown]);
        assert_eq!(
            read_with(&YAML.replace("negate: 0", "negate: true")).unwrap().cells,
            [Occupied, Occupied, Free, Occupied]
        );
    }

    #[test]
    fn a_mistake_names_the_file_and_the_field() {
        for (wrong, field) in [
            (YAML.replace("[1,", "[.nan,"), "origin"),
            (YAML.replace("resolution: 0.5\n", ""), "resolution"),
        ] {
            let error = read_with(&wrong).unwrap_err().to_string();
            assert!(error.contains("plan.yaml") && error.contains(field), "{error}");
        }
    }
}
