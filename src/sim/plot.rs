//! A run seen from above.

use std::path::Path;

use geometry::Point;
use plotters::prelude::*;
use scenario::Run;
use sim::Scene;

const LONGER_SIDE_PX: f64 = 1200.0;
const LABEL_PX: u32 = 36;
const TAUGHT: RGBColor = RGBColor(150, 195, 235);
const DRIVEN: RGBColor = RGBColor(200, 60, 20);

/// Draws the walls, the taught paths and the driven ones, to one scale in both directions.
pub(super) fn paths(file: &Path, scene: &Scene, run: &Run) -> anyhow::Result<()> {
    let corners = || scene.outline().flat_map(|wall| [wall.from, wall.to]);
    let (min, max) = (
        corners().fold(Point::MAX, Point::min) - 1.0,
        corners().fold(Point::MIN, Point::max) + 1.0,
    );
    let size = ((max - min) * LONGER_SIDE_PX / (max - min).max_element()).as_uvec2() + LABEL_PX;
    let page = SVGBackend::new(file, size.into()).into_drawing_area();
    page.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&page)
        .x_label_area_size(LABEL_PX)
        .y_label_area_size(LABEL_PX)
        .build_cartesian_2d(min.x..max.x, min.y..max.y)?;
    chart.configure_mesh().disable_mesh().x_desc("metres").draw()?;

    let line = |points: &[Point], style: ShapeStyle| {
        PathElement::new(points.iter().map(|at| (at.x, at.y)).collect::<Vec<_>>(), style)
    };
    chart.draw_series(scene.outline().map(|wall| line(&[wall.from, wall.to], BLACK.into())))?;
    for (label, tracks, style) in [
        ("taught", &run.taught, TAUGHT.stroke_width(6)),
        ("driven", &run.driven, DRIVEN.stroke_width(2)),
    ] {
        chart
            .draw_series(tracks.iter().map(|track| line(track, style)))?
            .label(label)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperLeft)
        .background_style(WHITE)
        .draw()?;
    Ok(page.present()?)
}
