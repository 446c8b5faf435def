//! Floor plans in the format of ROS's map_server: a YAML file that names an image.

use std::error::Error;
use std::io::{self, Cursor};
use std::path::{Path, PathBuf};

use geometry::{Grid, Occupancy, Pose};
use image::{DynamicImage, GrayImage, ImageDecoder, ImageFormat, ImageReader};
use serde::Deserialize;

use crate::{durable, text};

/// The greys that ROS's map_saver writes for a wall, for what is unknown, and for floor.
const GREYS: [u8; 3] = [0, 205, 254];
/// 500 m square at 5 cm.
const MAX_CELLS: u64 = 100_000_000;

/// Why a floor plan cannot be read.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum MapError {
    #[error(transparent)]
    Text(#[from] text::TextError),
    #[error("cannot read {}: {cause}", path.display())]
    Yaml { path: PathBuf, cause: String },
}

/// What a map's files hold.
#[derive(Debug)]
pub struct Map {
    /// The map.
    pub grid: Grid,
    /// What its description probably has wrong.
    pub warning: Option<String>,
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
    #[serde(default)]
    mode: Mode,
}

/// A [`Grid`] has no shades, so a cell between the thresholds is unknown in every mode, and `scale` is as `trinary`.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(try_from = "String")]
enum Mode {
    /// The darker a pixel, the likelier a wall. One that is not opaque is unknown.
    #[default]
    Shades,
    /// A pixel is the percent chance of a wall, and unknown over 100.
    Raw,
}

impl TryFrom<String> for Mode {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        match name.to_lowercase().as_str() {
            "trinary" | "scale" => Ok(Self::Shades),
            "raw" => Ok(Self::Raw),
            _ => Err(format!("the mode is {name:?}, and must be trinary, scale or raw")),
        }
    }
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

/// Reads a floor plan. A cell is free, occupied or unknown by the file's thresholds, as in Nav2.
pub fn read(path: &Path) -> Result<Map, MapError> {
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
    let file = path.parent().unwrap_or(path).join(&map.image);
    let image =
        decode(&file).map_err(|cause| mistake(format!("image: {}: {cause}", file.display())))?;
    let (width, mut has_lost_unknown) = (image.width() as usize, false);
    let occupancy = |pixel: &[u8; 4]| {
        let occupancy = map.occupancy(*pixel);
        has_lost_unknown |= occupancy == Occupancy::Free && pixel[..3] == [GREYS[1]; 3];
        occupancy
    };
    // An image's first row is its top, and a grid's is at its origin.
    let cells = image
        .into_rgba8()
        .as_chunks()
        .0
        .chunks_exact(width.max(1))
        .rev()
        .flatten()
        .map(occupancy)
        .collect();
    let [x, y, yaw] = map.origin;
    let warning = has_lost_unknown.then(|| {
        format!("free_thresh is {}, which makes free floor of the grey that marks unknown cells; 0.196 does not", map.free_thresh) });
    let warning = warning.or_else(|| {
        let newer = newer_twin(path, &file)?;
        Some(format!(
            "it names the image {}, but {} is newer; if that is the one that was edited, name it",
            map.image.display(),
            newer.display()
        ))
    });
    Ok(Map {
        grid: Grid {
            site_from_grid: Pose::new(x, y, yaw),
            resolution_m: map.resolution,
            width,
            cells,
        },
        warning,
    })
}

/// A paint program saves in its own favourite format, beside the image that it was given.
fn newer_twin(description: &Path, image: &Path) -> Option<PathBuf> {
    let written = |path: &Path| path.metadata().and_then(|about| about.modified()).ok();
    let latest = written(description).max(written(image));
    let twins = ["png", "pgm", "bmp"].map(|extension| image.with_extension(extension));
    twins.into_iter().find(|twin| written(twin) > latest)
}

fn decode(file: &Path) -> Result<DynamicImage, Box<dyn Error>> {
    let decoder = ImageReader::open(file)?.with_guessed_format()?.into_decoder()?;
    let (width, height) = decoder.dimensions();
    if u64::from(width) * u64::from(height) > MAX_CELLS || decoder.total_bytes() > 4 * MAX_CELLS {
        let most = MAX_CELLS / 1_000_000;
        return Err(format!("{width}×{height} cells are too many; the limit is {most} million, or half that at 16 bits").into());
    }
    Ok(DynamicImage::from_decoder(decoder)?)
}

impl Description {
    fn occupancy(&self, [red, green, blue, alpha]: [u8; 4]) -> Occupancy {
        // The brightness by Rec. 601, which Nav2's image library turns colours into.
        let grey =
            (0.299 * f64::from(red) + 0.587 * f64::from(green) + 0.114 * f64::from(blue)).round();
        let chance = match self.mode {
            Mode::Shades if alpha < u8::MAX => return Occupancy::Unknown,
            Mode::Raw if grey > 100.0 => return Occupancy::Unknown,
            Mode::Raw => grey / 100.0,
            _ if matches!(self.negate, Flag::Number(1..) | Flag::Truth(true)) => grey / 255.0,
            _ => (255.0 - grey) / 255.0,
        };
        match chance {
            _ if chance <= self.free_thresh => Occupancy::Free,
            _ if chance >= self.occupied_thresh => Occupancy::Occupied,
            _ => Occupancy::Unknown,
        }
    }
}

/// Writes a map as two files in one folder. The image is a PNG if it is named so, and a PGM otherwise.
pub fn write(grid: &Grid, yaml: &Path, image: &Path) -> io::Result<()> {
    let grey = |cell: &Occupancy| match cell {
        Occupancy::Occupied => GREYS[0],
        Occupancy::Unknown => GREYS[1],
        Occupancy::Free => GREYS[2],
    };
    let (width, height) = (grid.width, grid.cells.len() / grid.width.max(1));
    let pixels = grid.cells.chunks_exact(width.max(1)).rev().flatten().map(grey);
    let mut bytes = Vec::new();
    if image.extension().is_some_and(|extension| extension == "png") {
        let picture =
            GrayImage::from_raw(width as u32, height as u32, pixels.collect()).unwrap_or_default();
        picture
            .write_to(&mut Cursor::new(&mut bytes), ImageFormat::Png)
            .map_err(io::Error::other)?;
    } else {
        bytes.extend(format!("P5\n{width} {height}\n255\n").bytes().chain(pixels));
    }
    durable::export(image, &bytes)?;
    let name = serde_yaml_ng::to_string(&image.file_name().unwrap_or_default().to_string_lossy())
        .map_err(io::Error::other)?;
    let (Pose { x, y, yaw }, resolution) = (grid.site_from_grid, grid.resolution_m);
    let text = format!(
        "image: {name}mode: trinary\nresolution: {resolution}\norigin: [{x:.6}, {y:.6}, {yaw:.9}]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    );
    durable::export(yaml, text.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    const YAML: &str = "image: plan.pgm\nresolution: 0.5\norigin: [1, 2, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196";

    fn read_with(yaml: &str) -> Result<Map, MapError> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("plan.pgm"), b"P5 2 2 255\n\x00\xcd\xfe\xfe").unwrap();
        std::fs::write(folder.path().join("cut.pgm"), b"P5 2 2 255\n\x00").unwrap();
        std::fs::write(folder.path().join("plan.yaml"), yaml).unwrap();
        read(&folder.path().join("plan.yaml"))
    }

    #[test]
    fn the_bottom_row_comes_first_and_grey_is_unknown() {
        use Occupancy::{Free, Occupied, Unknown};
        assert_eq!(read_with(YAML).unwrap().grid.cells, [Free, Free, Occupied, Unknown]);
        assert_eq!(
            read_with(&YAML.replace("negate: 0", "negate: true")).unwrap().grid.cells,
            [Occupied, Occupied, Free, Occupied]
        );
    }

    #[test]
    fn raw_values_are_percent_and_a_threshold_that_frees_the_unknown_is_warned_of() {
        use Occupancy::{Free, Unknown};
        assert_eq!(
            read_with(&format!("{YAML}\nmode: raw")).unwrap().grid.cells,
            [Unknown, Unknown, Free, Unknown]
        );
        assert_eq!(read_with(YAML).unwrap().warning, None);
        assert!(
            read_with(&YAML.replace("0.196", "0.25"))
                .unwrap()
                .warning
                .unwrap()
                .contains("free_thresh")
        );
    }

    #[test]
    fn alpha_only_says_what_is_unknown_and_a_mode_has_any_case() {
        use Occupancy::{Free, Occupied, Unknown};
        let pixels = [
            [0, 0, 0, 255],
            [205, 205, 205, 255],
            [0, 0, 0, 0],
            [255, 255, 255, 255],
            [255, 0, 0, 255],
        ];
        let (picture, folder) = (
            image::RgbaImage::from_raw(5, 1, pixels.concat()).unwrap(),
            tempfile::tempdir().unwrap(),
        );
        picture.save(folder.path().join("plan.png")).unwrap();
        for mode in ["Trinary", "SCALE"] {
            let yaml = folder.path().join("plan.yaml");
            std::fs::write(&yaml, format!("{}\nmode: {mode}", YAML.replace("pgm", "png"))).unwrap();
            assert_eq!(
                read(&yaml).unwrap().grid.cells,
                [Occupied, Unknown, Unknown, Free, Occupied]
            );
        }
    }

    #[test]
    fn a_turned_map_comes_back_from_either_kind_of_image() {
        let (grid, folder) = (
            read_with(&YAML.replace("2, 0]", "2, -0.5]")).unwrap().grid,
            tempfile::tempdir().unwrap(),
        );
        for image in ["a: #b.pgm", "a.png"] {
            write(&grid, &folder.path().join("a.yaml"), &folder.path().join(image)).unwrap();
            assert_eq!(read(&folder.path().join("a.yaml")).unwrap().grid, grid);
        }
    }

    #[test]
    fn a_mistake_names_the_file_and_the_field() {
        for (wrong, field) in [
            (YAML.replace("[1,", "[.nan,"), "origin"),
            (YAML.replace("plan.pgm", "cut.pgm"), "image"),
            (YAML.replace("resolution: 0.5\n", ""), "resolution"),
        ] {
            let error = read_with(&wrong).unwrap_err().to_string();
            assert!(error.contains("plan.yaml") && error.contains(field), "{error}");
        }
    }
}
