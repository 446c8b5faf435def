//! A drawing of the merged network.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::ensure;
use geometry::Point;
use model::Name;
use plotters::prelude::*;
use proto::v1::{
    GetLayoutRequest, ListJunctionsRequest, ListPlacesRequest, ListZonesRequest, PlaceKind,
    RouteLine, Stretch, zone,
};
use tokio_stream::StreamExt;

use crate::client::Client;
use crate::plan_view::{draw, lines};

const ROUTE: RGBColor = RGBColor(40, 90, 160);
const CLOSED: RGBColor = RGBColor(200, 60, 20);
const SHARED: RGBColor = RGBColor(170, 220, 170);
const ZONE: RGBColor = RGBColor(250, 215, 130);
/// Frames are drawn side by side, this far apart.
const FRAME_GAP_M: f64 = 4.0;
const DISC_SIDES: u32 = 36;

struct Line {
    route: proto::v1::Route,
    points: Vec<Point>,
}

pub(super) async fn write(
    client: &mut Client,
    file: &Path,
    floor: Option<Name>,
) -> anyhow::Result<()> {
    let layout = client.site.get_layout(GetLayoutRequest {}).await?.into_inner();
    let mut route_lines: Vec<RouteLine> = layout.collect::<Result<_, _>>().await?;
    if let Some(floor) = floor {
        route_lines.retain(|line| line.floor == floor.as_str());
        ensure!(
            !route_lines.is_empty(),
            "no route is on a floor \"{floor}\"\nhelp: `cicerone route list` shows each route's floor"
        );
    }
    let laid = side_by_side(route_lines);
    let listed =
        client.site.list_places(ListPlacesRequest { all: true }).await?.into_inner().places;
    let waypoints = BTreeSet::from_iter(
        listed.into_iter().filter(|it| it.kind() == PlaceKind::Waypoint).map(|it| it.name),
    );
    let junctions =
        client.site.list_junctions(ListJunctionsRequest {}).await?.into_inner().junctions;
    let zones = client.site.list_zones(ListZonesRequest {}).await?.into_inner().zones;

    let ends = laid.iter().flat_map(|line| {
        [(&line.route.from, line.points.first()), (&line.route.to, line.points.last())]
    });
    let waysides = laid.iter().flat_map(|Line { route, points }| {
        let index = |along_m: f64| {
            (along_m / route.length_m * points.len().saturating_sub(1) as f64).round() as usize
        };
        route.waysides.iter().map(move |it| (&it.place, points.get(index(it.along_m))))
    });
    let places: BTreeMap<&String, Point> =
        ends.chain(waysides).filter_map(|(place, at)| Some((place, *at?))).collect();
    let shared: Vec<_> =
        junctions.iter().filter_map(|junction| part(&laid, junction.first.as_ref()?)).collect();
    let outline = |area: &zone::Area| match area {
        zone::Area::Along(stretch) => part(&laid, stretch),
        zone::Area::Group(_) => None,
        zone::Area::Around(disc) => {
            let rim = (0..=DISC_SIDES).map(|side| {
                Point::from_angle(std::f64::consts::TAU * f64::from(side) / f64::from(DISC_SIDES))
            });
            rim.map(|way| Some(places.get(&disc.place)? + way * disc.radius_m)).collect()
        }
    };
    let zones: Vec<_> = zones.iter().filter_map(|zone| outline(zone.area.as_ref()?)).collect();
    let routes = |closed| {
        laid.iter()
            .filter(|line| line.route.closed == closed)
            .map(|line| line.points.clone())
            .collect::<Vec<_>>()
    };
    draw(file, &[routes(false), routes(true), zones.clone()].concat().concat(), |chart| {
        lines(chart, "zone", ZONE.stroke_width(18), &zones)?;
        lines(chart, "junction", SHARED.stroke_width(10), &shared)?;
        lines(chart, "route", ROUTE.stroke_width(2), &routes(false))?;
        lines(chart, "closed route", CLOSED.stroke_width(2), &routes(true))?;
        let marker = |(name, at): (&&String, &Point)| {
            EmptyElement::at((at.x, at.y))
                + Circle::new((0, 0), 5, BLACK.filled())
                + Text::new(name.to_string(), (8, -20), ("sans-serif", 18))
        };
        chart.draw_series(
            places.iter().filter(|(name, _)| !waypoints.contains(**name)).map(marker),
        )?;
        Ok(())
    })
}

fn side_by_side(mut lines: Vec<RouteLine>) -> Vec<Line> {
    lines.sort_by_key(|line| line.frame);
    let (mut laid, mut left_m) = (Vec::new(), 0.0);
    for frame in lines.chunk_by(|a, b| a.frame == b.frame) {
        let xs = || frame.iter().flat_map(|line| &line.poses).map(|pose| pose.x);
        let shift_m = left_m - xs().fold(f64::MAX, f64::min);
        left_m = xs().fold(f64::MIN, f64::max) + shift_m + FRAME_GAP_M;
        let points = |line: &RouteLine| {
            line.poses.iter().map(|pose| Point::new(pose.x + shift_m, pose.y)).collect()
        };
        laid.extend(frame.iter().map(|line| Line {
            route: line.route.clone().unwrap_or_default(),
            points: points(line),
        }));
    }
    laid
}

/// Rounded outwards, so that a single spot shows too.
fn part(laid: &[Line], stretch: &Stretch) -> Option<Vec<Point>> {
    let Line { route, points } = laid.iter().find(|line| line.route.name == stretch.route)?;
    let last = points.len().checked_sub(1)?;
    let index = |along_m: f64| (along_m / route.length_m * last as f64) as usize;
    points
        .get(
            index(stretch.from_m()).min(last.saturating_sub(1))
                ..=(index(stretch.to_m()) + 1).min(last),
        )
        .map(<[Point]>::to_vec)
}
