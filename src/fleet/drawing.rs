//! A level's drawing as a floor plan, which has limits on its size.

use std::path::Path;

use image::imageops::thumbnail;
use model::Name;
use proto::v1::FloorPlan;
use proto::v1::floor_plan::Pin;

/// What `Site.SetFloorPlan` takes.
const MAX_BYTES: usize = 3_000_000;
const MAX_SIDE_PX: u32 = 8192;
/// Each try at making a picture small enough leaves this share of its width.
const SHRINKING: f64 = 0.7;

/// A PNG file within the limits stays as it is. Any other picture becomes a grey PNG, as large as fits.
pub(super) fn floor_plan(
    path: &Path,
    floor: &Name,
    drawing: &rmf::Drawing,
) -> anyhow::Result<FloorPlan> {
    let whole = formats::photo::read(path)?;
    let mut scale =
        (f64::from(MAX_SIDE_PX) / f64::from(whole.width().max(whole.height()))).min(1.0);
    let mut picture = std::fs::read(path)?;
    let mut is_usable = scale == 1.0 && picture.starts_with(b"\x89PNG");
    while !is_usable || picture.len() > MAX_BYTES {
        scale *= if is_usable { SHRINKING } else { 1.0 };
        let [width, height] = [whole.width(), whole.height()]
            .map(|side| ((f64::from(side) * scale).round() as u32).max(1));
        (picture, is_usable) = (formats::picture::to_png(&thumbnail(&whole, width, height))?, true);
    }
    let pins = drawing.pins.iter().map(|(place, px)| Pin {
        place: place.to_string(),
        x_px: px.x * scale,
        y_px: px.y * scale,
    });
    Ok(FloorPlan { picture, pins: pins.collect(), floor: floor.to_string() })
}
