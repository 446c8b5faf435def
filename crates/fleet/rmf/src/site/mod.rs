//! Making a site of a file whose positions are metres.

mod reach;
mod routes;

use std::collections::BTreeMap;

use geometry::{Point, Segment};
use layout::{Doorway, Floor, Landing, Lift, Site};
use model::{Name, RouteId};

use self::routes::Routes;
use crate::file::{self, File};
use crate::graph::Graph;
use crate::names::Names;
use crate::remarks::{Remarks, listed};
use crate::{Car, Drawing, Figures, Import, Level, Mistake, doors, joining, walls};

/// In all levels together, and of one lane. Every half metre becomes a node for traffic.
const MAX_LANES_M: f64 = 30_000.0;
const MAX_LANE_M: f64 = 1000.0;
/// What a site allows.
const MAX_ZONES: usize = 1000;
const SILLS_M: [f64; 2] = [0.3, 4.0];

pub(crate) fn build(
    file: &File,
    graph: Option<u32>,
    first_id: RouteId,
    mut remarks: Remarks,
) -> Result<Import, Mistake> {
    check_lanes(file, graph)?;
    let mut graphs = Vec::from_iter(
        file.levels.iter().map(|level| Graph::new(level, &lanes_of(level, graph), &mut remarks)),
    );
    let vertices = file.levels.iter().flat_map(|level| &level.vertices);
    let mut places = Names::reserving(vertices.filter_map(|vertex| vertex.name.as_ref()));
    let mut site = Site::default();
    add_lifts(file, &mut graphs, &mut site, &mut places, &mut remarks)?;

    let all_doors = file.levels.iter().flat_map(|level| &level.doors);
    let door_names = Names::reserving(all_doors.filter_map(|door| door.name.as_ref()));
    let mut builder =
        Builder { file, graph, site, routes: Routes::new(places, first_id), door_names, remarks };
    let levels =
        file.levels.iter().zip(graphs).map(|(level, graph)| builder.add_level(level, graph));
    let mut levels = levels.collect::<Result<Vec<_>, _>>()?;
    levels.sort_by(|a, b| a.elevation_m.total_cmp(&b.elevation_m));

    let Builder { mut site, routes, mut remarks, .. } = builder;
    site.zones = routes.into_zones();
    if site.zones.len() > MAX_ZONES {
        let cause = format!("there are over {MAX_ZONES} mutex groups and different speed limits");
        return Err(Mistake::new("levels", cause));
    }
    let apart = reach::cut_off(&site);
    if !apart.is_empty() {
        let places = listed(&apart, apart.len());
        remarks.note(format!("no way leads both to and from the other places for: {places}"));
    }
    let (left_out, notes) = remarks.finish();
    Ok(Import { site, levels, left_out, notes })
}

fn lanes_of(level: &file::Level, graph: Option<u32>) -> Vec<&file::Lane> {
    level.lanes.iter().filter(|lane| graph.is_none_or(|graph| lane.graph == graph)).collect()
}

fn check_lanes(file: &File, graph: Option<u32>) -> Result<(), Mistake> {
    let (mut total_m, mut graphs) = (0.0, std::collections::BTreeSet::new());
    for level in &file.levels {
        for (index, lane) in level.lanes.iter().enumerate() {
            let length_m = level.segment(lane.ends).length();
            total_m += length_m;
            graphs.insert(lane.graph);
            if length_m > MAX_LANE_M || total_m > MAX_LANES_M {
                return Err(Mistake::new(
                    format!("{}.lanes[{index}]", level.path),
                    format!(
                        "a lane is at most {MAX_LANE_M} m long, and all together {MAX_LANES_M} m\nhelp: check the scale"
                    ),
                ));
            }
        }
    }
    match graph.filter(|graph| !graphs.contains(graph)) {
        Some(graph) if graphs.is_empty() => {
            Err(Mistake::new("levels", format!("there is no graph {graph}, nor any lane")))
        }
        Some(graph) => {
            let known = listed(&graphs, graphs.len());
            Err(Mistake::new(
                "levels",
                format!("no lane is in graph {graph}\nhelp: the file's graphs are {known}"),
            ))
        }
        None => Ok(()),
    }
}

/// A lift is of use if lanes lead into it on two levels.
fn add_lifts(
    file: &File,
    graphs: &mut [Graph],
    site: &mut Site,
    places: &mut Names,
    remarks: &mut Remarks,
) -> Result<(), Mistake> {
    for lift in &file.lifts {
        let stops = file.levels.iter().zip(&mut *graphs);
        let mut stops = Vec::from_iter(stops.filter_map(|(level, graph)| {
            let car = lift.car_at(&level.name)?;
            Some((&level.name, graph.reaches(&car), car, graph))
        }));
        let is_used = stops.iter().filter(|(_, is_reached, ..)| *is_reached).count() > 1;
        let mut kept = Lift { sill_m: SILLS_M[0], ..Lift::default() };
        for (floor, is_reached, car, graph) in &mut stops {
            graph.set_car(car, (is_used && *is_reached).then_some(&lift.name), remarks);
            let Some((node, _)) = graph.cars.iter().find(|(_, its)| **its == lift.name) else {
                continue;
            };
            let name = Lift::car_name(&lift.name, floor).map_err(|why| {
                Mistake::new(&lift.path, format!("with the name of a level, {why}"))
            })?;
            kept.sill_m = kept.sill_m.max(car.sill_m(graph.nodes[*node].at)).min(SILLS_M[1]);
            let landing = Landing { car: places.give(&name), label: floor.to_string() };
            kept.landings.insert((*floor).clone(), landing);
        }
        match is_used {
            true => _ = site.building.lifts.insert(lift.name.clone(), kept),
            false => remarks.leave_out("lifts that lanes do not reach on two levels", &lift.name),
        }
    }
    Ok(())
}

struct Builder<'a> {
    file: &'a File,
    graph: Option<u32>,
    site: Site,
    routes: Routes,
    door_names: Names,
    remarks: Remarks,
}

impl Builder<'_> {
    fn add_level(&mut self, level: &file::Level, mut graph: Graph) -> Result<Level, Mistake> {
        let (name, elevation_m) = (level.name.clone(), level.elevation_m);
        self.site.building.floors.insert(name.clone(), Floor { elevation_m });
        let (cars, mut fixed) = self.cars_at(&name);
        fixed.extend(level.walls.iter().map(|ends| level.segment(*ends)));
        let car_walls = Vec::from_iter(cars.values().flat_map(Car::walls));
        let all_doors = Vec::from_iter(level.doors.iter().map(|door| level.segment(door.posts)));
        self.connect(level, &mut graph, &[&fixed[..], &car_walls, &all_doors].concat())?;

        let lanes = graph.segments();
        let doors = doors::sort(level, &lanes, &mut self.door_names, &mut self.remarks);
        let (mut walls, breaches) = walls::opened(&fixed, &lanes);
        for Point { x, y } in breaches {
            self.remarks.note(format!(
                "a lane of {name} runs through a wall at {x:.1}, {y:.1}, so the map has a gap there"
            ));
        }
        walls.extend(doors.scenery);
        let solid = [&walls[..], &car_walls, &doors.unused].concat();
        self.routes.add(level, &graph, &solid, &mut self.site, &mut self.remarks);

        let own = lanes_of(level, self.graph);
        self.remarks.leave_out_some("lanes of other graphs", level.lanes.len() - own.len());
        let figures = Figures {
            metres_per_px: level.placing.metres_per_px,
            lanes: own.len(),
            length_m: own.iter().fold(0.0, |sum, lane| sum + level.segment(lane.ends).length()),
            named_vertices: level.vertices.iter().filter(|vertex| vertex.name.is_some()).count(),
            doors: level.doors.len(),
            crossed_doors: doors.passed.len(),
        };
        let doorways = doors.passed.iter().flat_map(|(_, door)| &door.doorways);
        let doorways = Vec::from_iter(doorways.filter_map(|doorway| match doorway {
            Doorway::Between { posts: [from, to], .. } => Some(Segment::new(*from, *to)),
            Doorway::Across(_) => None,
        }));
        self.site.building.doors.extend(doors.passed);
        if walls.is_empty() && !lanes.is_empty() {
            self.remarks.note(format!("{name} has no walls, so it gets no map"));
        }
        let (drawing, unused_doors) = (self.drawing(level), doors.unused);
        Ok(Level {
            name,
            elevation_m,
            figures,
            drawing,
            walls,
            unused_doors,
            cars,
            doorways,
            lanes,
        })
    }

    /// The cars that robots take at a floor, and the sides of the others that stop there.
    fn cars_at(&self, floor: &Name) -> (BTreeMap<Name, Car>, Vec<Segment>) {
        let (mut taken, mut sides) = (BTreeMap::new(), Vec::new());
        for lift in &self.file.lifts {
            let Some(car) = lift.car_at(floor) else { continue };
            match self.site.building.lifts.get(&lift.name).and_then(|it| it.landings.get(floor)) {
                Some(_) => _ = taken.insert(lift.name.clone(), car),
                None => sides.extend(car.sides()),
            }
        }
        (taken, sides)
    }

    fn connect(
        &mut self,
        level: &file::Level,
        graph: &mut Graph,
        obstacles: &[Segment],
    ) -> Result<(), Mistake> {
        let joins = joining::join(graph, obstacles, &mut self.remarks).ok_or_else(|| {
            let cause = format!(
                "its graphs meet at over {} spots\nhelp: import one graph",
                joining::MAX_JOINS
            );
            Mistake::new(format!("{}.lanes", level.path), cause)
        })?;
        if joins > 0 {
            self.remarks
                .note(format!("spots where the graphs of {} were joined: {joins}", level.name));
        }
        for dock in graph.give_docks_one_way_in() {
            self.remarks.note(format!(
                "the charger at {}.vertices[{dock}] has several lanes, which now meet in front of it",
                level.path
            ));
        }
        Ok(())
    }

    fn drawing(&mut self, level: &file::Level) -> Option<Drawing> {
        let file_name = Some(level.drawing.clone()).filter(|name| !name.is_empty())?;
        if level.placing.metres_per_px == 0.0 {
            self.remarks
                .leave_out("drawings that have no scale in the file", file_name.escape_debug());
            return None;
        }
        let own = self
            .site
            .pins
            .iter()
            .filter(|(place, _)| *self.site.building.floor_of(place) == level.name);
        let own =
            Vec::from_iter(own.map(|(place, pose)| (place, level.placing.to_px(pose.position()))));
        let outermost = [Point::X, Point::Y, -Point::X, -Point::Y]
            .into_iter()
            .filter_map(|way| own.iter().max_by(|a, b| a.1.dot(way).total_cmp(&b.1.dot(way))));
        Some(Drawing {
            file_name,
            pins: outermost.map(|(place, px)| ((*place).clone(), *px)).collect(),
        })
    }
}
