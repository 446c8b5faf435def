//! Drawings of a site from above.

use std::path::Path;

use geometry::Point;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

const LONGER_SIDE_PX: f64 = 1200.0;
const LABEL_PX: u32 = 36;
const BORDER_M: f64 = 1.5;

pub(crate) type Chart<'a, 'b> =
    ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// Writes an SVG file that holds some points, to one scale in both directions, and has a legend.
pub(crate) fn draw(
    file: &Path,
    points: &[Point],
    content: impl FnOnce(&mut Chart) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let [min, max] = [Point::min, Point::max]
        .map(|extreme| points.iter().copied().reduce(extreme).unwrap_or_default());
    let (min, max) = (min - BORDER_M, max + BORDER_M);
    let size = ((max - min) * LONGER_SIDE_PX / (max - min).max_element()).as_uvec2() + LABEL_PX;
    let page = SVGBackend::new(file, size.into()).into_drawing_area();
    page.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&page)
        .x_label_area_size(LABEL_PX)
        .y_label_area_size(LABEL_PX)
        .build_cartesian_2d(min.x..max.x, min.y..max.y)?;
    chart.configure_mesh().disable_mesh().x_desc("metres").draw()?;
    content(&mut chart)?;
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperLeft)
        .background_style(WHITE)
        .draw()?;
    Ok(page.present()?)
}

/// Adds lines of one style, under a label in the legend.
pub(crate) fn lines(
    chart: &mut Chart,
    label: &str,
    style: ShapeStyle,
    lines: &[Vec<Point>],
) -> anyhow::Result<()> {
    let path = |line: &Vec<Point>| {
        PathElement::new(line.iter().map(|at| (at.x, at.y)).collect::<Vec<_>>(), style)
    };
    if !lines.is_empty() {
        chart
            .draw_series(lines.iter().map(path))?
            .label(label)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    Ok(())
}
