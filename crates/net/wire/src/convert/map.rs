//! The types of `maps.proto`.

use std::sync::Arc;

use geometry::{Grid, Occupancy, Point, Pose};
use model::{
    Briefing, FixState, Line, LocalMap, MAX_MAP_SIDE, MapFix, MapReport, Marker, Picture, Square,
    Waypoint,
};
use proto::v1::{self, line, map_report};
use tonic::Status;

use super::{FromWire, ToWire, finite, parse};
use crate::route::{pack_picture, unpack_room};

/// The greys of ROS's map_saver.
const FLOOR: u8 = 254;
const UNKNOWN: u8 = 205;
const WALL: u8 = 0;
/// Further out, coordinates would lose their centimetres in a cell's index.
const MAX_COORDINATE_M: f64 = 1e7;

impl ToWire for Point {
    type Wire = v1::Point;

    fn to_wire(&self) -> v1::Point {
        v1::Point { x: self.x, y: self.y }
    }
}

impl FromWire for Point {
    fn from_wire(v1::Point { x, y }: v1::Point) -> Result<Self, Status> {
        Ok(Self::new(finite(x, "x")?, finite(y, "y")?))
    }
}

impl ToWire for Arc<Grid> {
    type Wire = v1::Grid;

    fn to_wire(&self) -> v1::Grid {
        let grey = |cell: &Occupancy| match cell {
            Occupancy::Free => FLOOR,
            Occupancy::Unknown => UNKNOWN,
            Occupancy::Occupied => WALL,
        };
        let pixels = self.cells.chunks(self.width.max(1)).rev().flatten().map(grey).collect();
        let picture = Picture::from_raw(self.width as u32, self.height() as u32, pixels);
        v1::Grid {
            origin: Some(self.site_from_grid.to_wire()),
            resolution_m: self.resolution_m,
            picture: picture.and_then(|picture| pack_picture(&picture).ok()).unwrap_or_default(),
        }
    }
}

impl FromWire for Arc<Grid> {
    fn from_wire(v1::Grid { origin, resolution_m, picture }: v1::Grid) -> Result<Self, Status> {
        let site_from_grid = Pose::required(origin, "origin")?;
        if !(0.01..=1.0).contains(&resolution_m)
            || site_from_grid.position().length() > MAX_COORDINATE_M
        {
            return Err(Status::invalid_argument(
                "a map's cells are from 0.01 to 1 m, and its origin within 10,000 km",
            ));
        }
        let picture = formats::picture::decode(&picture, MAX_MAP_SIDE as u32).map_err(|why| {
            Status::invalid_argument(format!(
                "a map is a PNG file of at most {MAX_MAP_SIDE} pixels a side: {why}"
            ))
        })?;
        let cell = |grey: &u8| match *grey {
            FLOOR.. => Occupancy::Free,
            WALL => Occupancy::Occupied,
            _ => Occupancy::Unknown,
        };
        let width = picture.width() as usize;
        let cells = picture.chunks(width.max(1)).rev().flatten().map(cell).collect();
        Ok(Self::new(Grid { site_from_grid, resolution_m, width, cells }))
    }
}

impl ToWire for MapFix {
    type Wire = v1::MapFix;

    fn to_wire(&self) -> v1::MapFix {
        v1::MapFix {
            pose: Some(self.pose.to_wire()),
            confidence: self.confidence,
            state: self.state.to_wire().into(),
        }
    }
}

impl FromWire for MapFix {
    fn from_wire(fix: v1::MapFix) -> Result<Self, Status> {
        finite(fix.confidence.into(), "confidence")?;
        Ok(Self {
            state: FixState::from_wire(fix.state())?,
            pose: Pose::required(fix.pose, "pose")?,
            confidence: fix.confidence,
        })
    }
}

/// The protocol counts markers from 1, in the model's order.
impl ToWire for Option<Marker> {
    type Wire = i32;

    fn to_wire(&self) -> i32 {
        self.map_or(0, |marker| marker as i32 + 1)
    }
}

/// A colour that is not known is none.
impl FromWire for Option<Marker> {
    fn from_wire(number: i32) -> Result<Self, Status> {
        Ok(Marker::ALL.into_iter().find(|marker| Some(*marker).to_wire() == number))
    }
}

impl ToWire for MapReport {
    type Wire = v1::MapReport;

    fn to_wire(&self) -> v1::MapReport {
        let sheet = |sheet: &LocalMap| map_report::Sheet {
            id: sheet.id,
            first: sheet.first,
            keys: sheet.keys.to_wire(),
            placement: sheet.placement.map(|(_, pose)| pose.to_wire()),
            frame: sheet.placement.map_or(0, |(frame, _)| frame),
            finished: sheet.is_finished,
        };
        let seen = |(marker, spots): &(Marker, Vec<Point>)| map_report::Seen {
            marker: Some(*marker).to_wire(),
            spots: spots.to_wire(),
        };
        v1::MapReport {
            robot: String::new(),
            marker: self.marker.to_wire(),
            sheet: self.sheet.as_ref().map(sheet),
            position: self.position.as_ref().map(ToWire::to_wire),
            goal: self.goal.as_ref().map(ToWire::to_wire),
            markers: self.markers.iter().map(seen).collect(),
            lights_revision: self.lights_revision,
            surveyed: self.surveyed.to_wire(),
            revision: self.revision,
        }
    }
}

impl FromWire for MapReport {
    fn from_wire(report: v1::MapReport) -> Result<Self, Status> {
        let sheet = |sheet: map_report::Sheet| -> Result<LocalMap, Status> {
            if sheet.keys.len() > LocalMap::MAX_KEYS {
                return Err(Status::invalid_argument(format!(
                    "a report has at most {} keys",
                    LocalMap::MAX_KEYS
                )));
            }
            Ok(LocalMap {
                id: sheet.id,
                first: sheet.first,
                keys: Vec::from_wire(sheet.keys)?,
                placement: Pose::optional(sheet.placement)?.map(|pose| (sheet.frame, pose)),
                is_finished: sheet.finished,
            })
        };
        let mut markers = Vec::new();
        for seen in report.markers.into_iter().take(Marker::ALL.len()) {
            markers.extend(Option::from_wire(seen.marker)?.zip(Some(Vec::from_wire(seen.spots)?)));
        }
        Ok(Self {
            marker: Option::from_wire(report.marker)?,
            sheet: report.sheet.map(sheet).transpose()?,
            position: Point::optional(report.position)?,
            goal: Point::optional(report.goal)?,
            markers,
            revision: report.revision,
            lights_revision: report.lights_revision,
            surveyed: Vec::from_wire(report.surveyed)?,
        })
    }
}

impl ToWire for Briefing {
    type Wire = v1::Briefing;

    fn to_wire(&self) -> v1::Briefing {
        v1::Briefing {
            revision: self.revision,
            grid: self.grid.as_ref().map(ToWire::to_wire),
            frame: self.frame,
            site: self.is_site,
            placement: self.placement.as_ref().map(ToWire::to_wire),
            claims: self.claims.to_wire(),
            seen_at: self.seen_at.to_wire(),
            lights: self.lights.as_ref().map(ToWire::to_wire),
        }
    }
}

impl FromWire for Briefing {
    fn from_wire(briefing: v1::Briefing) -> Result<Self, Status> {
        Ok(Self {
            revision: briefing.revision,
            grid: FromWire::optional(briefing.grid)?,
            frame: briefing.frame,
            is_site: briefing.site,
            placement: Pose::optional(briefing.placement)?,
            claims: Vec::from_wire(briefing.claims)?,
            seen_at: Vec::from_wire(briefing.seen_at)?,
            lights: FromWire::optional(briefing.lights)?,
        })
    }
}

impl ToWire for Square {
    type Wire = u32;

    fn to_wire(&self) -> u32 {
        (*self).into()
    }
}

impl FromWire for Square {
    fn from_wire(number: u32) -> Result<Self, Status> {
        Self::try_from(number).map_err(|why| Status::invalid_argument(why.to_string()))
    }
}

impl ToWire for Line {
    type Wire = v1::Line;

    fn to_wire(&self) -> v1::Line {
        let waypoint = |at: &Waypoint| line::Waypoint {
            along_m: at.along_m,
            pose: Some(at.pose.to_wire()),
            room_m: at.room.0.to_vec(),
        };
        let square = |(square, pose): &(Square, Pose)| line::Square {
            number: square.to_wire(),
            pose: Some(pose.to_wire()),
        };
        v1::Line {
            squares: self.squares.iter().map(square).collect(),
            route_id: self.id.to_string(),
            speed: self.speed,
            waypoints: self.waypoints.iter().map(waypoint).collect(),
        }
    }
}

impl FromWire for Line {
    fn from_wire(line: v1::Line) -> Result<Self, Status> {
        if line.waypoints.len() < 2 || !line.waypoints.is_sorted_by_key(|at| at.along_m) {
            return Err(Status::invalid_argument("a line has at least two waypoints, in order"));
        }
        let waypoint = |at: line::Waypoint| {
            Ok(Waypoint {
                along_m: finite(at.along_m, "along_m")?,
                pose: Pose::required(at.pose, "pose")?,
                room: unpack_room(&at.room_m)?,
            })
        };
        let square = |it: line::Square| {
            Ok((Square::from_wire(it.number)?, Pose::required(it.pose, "pose")?))
        };
        Ok(Self {
            squares: line.squares.into_iter().map(square).collect::<Result<_, Status>>()?,
            id: parse(&line.route_id, "route_id")?,
            speed: finite(line.speed, "speed")?,
            waypoints: line.waypoints.into_iter().map(waypoint).collect::<Result<_, Status>>()?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_crosses_unchanged_with_its_last_row_on_top() {
        let cells = vec![Occupancy::Free, Occupancy::Unknown, Occupancy::Occupied, Occupancy::Free];
        let grid = Arc::new(Grid {
            site_from_grid: Pose::new(1.0, 2.0, 0.5),
            resolution_m: 0.05,
            width: 2,
            cells,
        });
        assert_eq!(
            formats::picture::decode(&grid.to_wire().picture, 2).unwrap().into_raw(),
            [0, 254, 254, 205]
        );
        assert_eq!(Arc::<Grid>::from_wire(grid.to_wire()).unwrap(), grid);
        assert!(
            Arc::<Grid>::from_wire(v1::Grid { resolution_m: f64::NAN, ..grid.to_wire() }).is_err()
        );
    }

    #[test]
    fn markers_keep_their_names() {
        for marker in Marker::ALL {
            let name = v1::Marker::try_from(Some(marker).to_wire()).unwrap().as_str_name();
            assert_eq!(name, format!("MARKER_{marker:?}").to_uppercase());
        }
    }
}
