//! The matched view against time.

use std::path::Path;

use anyhow::Context;
use model::{Fix, FixState};
use plotters::coord::Shift;
use plotters::prelude::*;

const WIDTH_PX: u32 = 1000;
/// The height of each route's panel.
const PANEL_PX: u32 = 360;
const LABEL_PX: u32 = 48;
const TEXT: (&str, u32) = ("sans-serif", 16);
/// Each state's colour and radius. From Okabe and Ito's palette, which colour-blind eyes tell apart.
const DOTS: [(FixState, RGBColor, u32); 3] = [
    (FixState::Tracking, RGBColor(0, 114, 178), 3),
    (FixState::Uncertain, RGBColor(230, 159, 0), 3),
    (FixState::Lost, RGBColor(150, 150, 150), 2),
];

/// Draws a panel for each route, given as its name and its number of views, in order of id.
pub(super) fn fixes(file: &Path, routes: &[(&str, usize)], fixes: &[Fix]) -> anyhow::Result<()> {
    let mut svg = String::new();
    {
        let size = (WIDTH_PX, PANEL_PX * routes.len() as u32);
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        page.fill(&WHITE)?;
        for ((id, route), panel) in (0..).zip(routes).zip(page.split_evenly((routes.len(), 1))) {
            draw_route(&panel, id, *route, fixes)?;
        }
    }
    std::fs::write(file, svg).with_context(|| format!("cannot write {}", file.display()))
}

fn draw_route(
    panel: &DrawingArea<SVGBackend, Shift>,
    id: u64,
    (name, views): (&str, usize),
    fixes: &[Fix],
) -> anyhow::Result<()> {
    let mut chart = ChartBuilder::on(panel)
        .caption(name, TEXT)
        .margin(LABEL_PX / 4)
        .x_label_area_size(LABEL_PX)
        .y_label_area_size(3 * LABEL_PX / 2)
        .build_cartesian_2d(0..fixes.len(), 0..views)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_mesh().label_style(TEXT).x_desc("repeated image").y_desc("taught view").draw()?;
    for (state, colour, radius) in DOTS {
        let dot = move |at| Circle::new(at, radius, colour.filled());
        let here = (0..).zip(fixes).filter(|(_, fix)| (fix.route.0, fix.state) == (id, state));
        chart
            .draw_series(here.map(|(image, fix)| dot((image, fix.view))))?
            .label(state.to_string())
            .legend(move |at| Circle::new(at, radius, colour.filled()));
    }
    let mut legend = chart.configure_series_labels();
    Ok(legend.position(SeriesLabelPosition::UpperLeft).label_font(TEXT).draw()?)
}
