//! A run seen from above.

use std::path::Path;

use plotters::prelude::*;
use scenario::Run;
use sim::Scene;

use crate::plan_view::{draw, lines};

const TAUGHT: RGBColor = RGBColor(150, 195, 235);
const DRIVEN: RGBColor = RGBColor(200, 60, 20);

/// Draws the walls, the taught paths and the driven ones.
pub(super) fn paths(file: &Path, scene: &Scene, run: &Run) -> anyhow::Result<()> {
    let walls: Vec<_> = scene.outline().map(|wall| vec![wall.from, wall.to]).collect();
    draw(file, &walls.concat(), |chart| {
        lines(chart, "walls", BLACK.into(), &walls)?;
        lines(chart, "taught", TAUGHT.stroke_width(6), &run.taught)?;
        lines(chart, "driven", DRIVEN.stroke_width(2), &run.driven)
    })
}
