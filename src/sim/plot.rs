//! A run seen from above.

use std::path::Path;

use geometry::Point;
use plotters::prelude::*;
use scenario::Run;
use sim::Scene;

use crate::plan_view::{draw, lines};

const TAUGHT: RGBColor = RGBColor(150, 195, 235);
const DRIVEN: RGBColor = RGBColor(200, 60, 20);

const EXPLORED: [RGBColor; 3] =
    [RGBColor(40, 150, 70), RGBColor(150, 80, 190), RGBColor(225, 160, 20)];
const MAPPED: RGBColor = RGBColor(170, 170, 170);

/// Draws the walls, what exploring made of them, the taught paths and the driven ones.
pub(super) fn paths(file: &Path, scene: &Scene, run: &Run) -> anyhow::Result<()> {
    let walls: Vec<_> = scene
        .outline()
        .chain(scene.shores.iter().copied())
        .map(|wall| vec![wall.from, wall.to])
        .collect();
    draw(file, &walls.concat(), |chart| {
        let dot = |at: &Point| Circle::new((at.x, at.y), 1, MAPPED.filled());
        chart.draw_series(run.mapped.iter().map(dot))?;
        for (number, (track, colour)) in (1..).zip(run.explored.iter().zip(EXPLORED.iter().cycle()))
        {
            lines(
                chart,
                &format!("explorer {number}"),
                colour.into(),
                std::slice::from_ref(track),
            )?;
        }
        lines(chart, "walls", BLACK.into(), &walls)?;
        lines(chart, "taught", TAUGHT.stroke_width(6), &run.taught)?;
        lines(chart, "companions", EXPLORED[0].stroke_width(2), &run.companions)?;
        lines(chart, "driven", DRIVEN.stroke_width(2), &run.driven)
    })
}
