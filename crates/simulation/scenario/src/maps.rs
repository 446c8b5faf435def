//! The atlas and the navigators of a run, and an operator who draws on the map.

use std::sync::Arc;

use atlas::{Atlas, End};
use behaviours::Pilot;
use dispatch::Dispatcher;
use geometry::{Grid, Occupancy, Point, Pose};
use layout::{Route, Shape};
use mapping::Terrain;
use model::{Briefing, Lights, MapReport, Name, PlaceKind, Readings, RouteId};
use navigator::Navigator;
use sim::{Scene, World};

use crate::ScenarioError;
use crate::figures::Figures;
use crate::file::MapSource;
use crate::floor_maps::FloorMaps;
use crate::teaching::{Track, evenly};

/// Floor counts as reachable for a robot that keeps this far from walls.
const REACHABLE_M: f64 = 0.35;
/// Drawn routes are numbered from here, and taught ones from 1.
const FIRST_DRAWN: u64 = 1 << 32;

pub(crate) struct Maps {
    /// For every floor that has none of its own.
    atlas: Atlas,
    pub(crate) floors: FloorMaps,
    pub(crate) lights: Lights,
    /// Where explorers have said that they were on the site's map, and where they really were.
    witnessed: Vec<[Point; 2]>,
}

impl Maps {
    /// `inside` is any spot of the floor.
    pub(crate) fn new(source: Option<MapSource>, scene: &Scene, inside: Point) -> Self {
        let survey = (source == Some(MapSource::Survey)).then(|| Arc::new(scene.survey(inside)));
        Self {
            atlas: Atlas::new(None, 0).replaced(survey),
            floors: FloorMaps::default(),
            lights: Lights::default(),
            witnessed: Vec::new(),
        }
    }

    pub(crate) fn site_map(&self) -> Option<&Grid> {
        self.atlas.edition().map(|edition| &*edition.grid)
    }

    pub(crate) fn map_of(&self, floor: &Name) -> Option<&Grid> {
        self.floors.atlases.get(floor).unwrap_or(&self.atlas).edition().map(|it| &*it.grid)
    }

    /// What an agent does beside a step of its control loop, without the wait.
    pub(crate) fn navigate(
        &mut self,
        (name, floor): (&Name, Option<&Name>),
        (pilot, navigator): (&mut Pilot, &mut Navigator),
        readings: &Readings,
        is_linked: bool,
    ) -> Result<(), ScenarioError> {
        if let Some(bearings) = pilot
            .observation(readings)
            .and_then(|observation| navigator.handle_observation(&observation))
        {
            pilot.handle_bearings(bearings);
        }
        match navigator.poll_report() {
            Some(report) if is_linked => {
                let briefing =
                    self.brief(readings.now.as_millis() as u64, (name, floor), report)?;
                self.floors.send(readings.now, name, floor, briefing);
            }
            Some(_) => navigator.handle_briefing(None),
            None => {}
        }
        if let Some(briefing) = self.floors.receive(readings.now, name) {
            navigator.handle_briefing(Some(briefing));
        }
        Ok(())
    }

    fn brief(
        &mut self,
        now: u64,
        (name, floor): (&Name, Option<&Name>),
        report: MapReport,
    ) -> Result<Briefing, ScenarioError> {
        if !report.surveyed.is_empty() {
            let lamps = ceiling::merge(&self.lights.lamps, &report.surveyed)?;
            self.lights = Lights { revision: self.lights.revision + 1, lamps };
        }
        let lights = self.lights.news_for(report.lights_revision);
        let own = floor.and_then(|floor| self.floors.atlases.get_mut(floor));
        Ok(Briefing { lights, ..own.unwrap_or(&mut self.atlas).handle_report(now, name, report)? })
    }

    pub(crate) fn witness(&mut self, on_map: Point, truth: Point) {
        self.witnessed.push([on_map, truth]);
    }

    /// By least squares over what has been witnessed. A survey lies on the world as it is.
    fn world_from_map(&self) -> Pose {
        let mean = |side: usize| {
            self.witnessed.iter().map(|pair| pair[side]).sum::<Point>()
                / self.witnessed.len().max(1) as f64
        };
        let (from, to) = (mean(0), mean(1));
        let turn = self
            .witnessed
            .iter()
            .map(|[a, b]| Point::new((*a - from).dot(*b - to), (*a - from).perp_dot(*b - to)));
        Pose::new(to.x, to.y, turn.sum::<Point>().to_angle()) * Pose::new(-from.x, -from.y, 0.0)
    }

    /// Judges what exploring from a spot has made, and returns its walls as they lie in the world.
    pub(crate) fn judge(&self, scene: &Scene, from: Point, figures: &mut Figures) -> Vec<Point> {
        let (Some(map), progress) = (self.site_map(), self.atlas.progress()) else {
            return Vec::new();
        };
        let (world_from_map, truth) =
            (self.world_from_map(), Terrain::closed(&scene.survey(from), REACHABLE_M));
        let floor = Vec::from_iter(
            truth.reach([from]).map(|(cell, _)| world_from_map.inverse() * truth.centre(cell)),
        );
        let squares = self
            .witnessed
            .iter()
            .map(|[on_map, truth]| truth.distance_squared(world_from_map * *on_map));
        (figures.maps, figures.seeded_merges) =
            (Some(1 + progress.loose as u32), Some(progress.seeded));
        figures.explored_share =
            Some(floor.iter().filter(|at| map.is_free(**at)).count() as f64 / floor.len() as f64);
        figures.map_error_m =
            Some((squares.sum::<f64>() / self.witnessed.len().max(1) as f64).sqrt());
        map.centres(Occupancy::Occupied).map(|at| world_from_map * at).collect()
    }

    /// Clicks places where they really are, and draws routes between them.
    pub(crate) fn draw(
        &self,
        pairs: &[[Name; 2]],
        world: &World,
        dispatcher: &mut Dispatcher,
    ) -> Result<Vec<Track>, ScenarioError> {
        let (world_from_map, mut tracks) = (self.world_from_map(), Vec::new());
        for places @ [from, to] in pairs {
            let map =
                self.site_map().ok_or(ScenarioError::Invalid("no map has been made to draw on"))?;
            let mut end = |name: &Name| -> Result<End, ScenarioError> {
                let place = world.place(name)?;
                if dispatcher.state().pin(name).is_err() {
                    dispatcher.edit_site().pin_place(
                        name.clone(),
                        place.kind,
                        world_from_map.to(place.pose()),
                    )?;
                }
                Ok(End {
                    pose: dispatcher.state().pin(name)?.1,
                    is_dock: place.kind == PlaceKind::Charger,
                })
            };
            let sketch = atlas::draw_line(map, [end(from)?, end(to)?], &[])
                .map_err(|why| ScenarioError::Drawing(from.clone(), to.clone(), why))?;
            for (places, poses) in
                [(places.clone(), sketch.out), ([to.clone(), from.clone()], sketch.back)]
            {
                let (id, name) = (
                    RouteId(FIRST_DRAWN + tracks.len() as u64),
                    Route::usual_name(&places[0], &places[1])?,
                );
                let route = Route::new(id, name, places, Shape::drawn(&poses, sketch.room_m));
                let points =
                    Vec::from_iter(poses.iter().map(|pose| world_from_map * pose.position()));
                dispatcher.edit_site().draw_route(route.clone(), false)?;
                tracks.push(Track { route, points: evenly(&points) });
            }
        }
        Ok(tracks)
    }
}
