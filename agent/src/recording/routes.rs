//! The routes and looks that a recording has brought so far, for a pilot that replays it.

use std::collections::HashMap;
use std::sync::Arc;

use behaviours::{Course, CourseLook, FollowerKind};
use model::{Line, LookLabel, RouteId};
use proto::v1::RouteChunk;
use tonic::Status;
use wire::convert::parse;
use wire::route::PackedRoute;

pub(super) struct RecordedRoutes {
    follower: FollowerKind,
    /// The pictures that have come and have not been prepared, and whose are coming.
    chunks: HashMap<RouteId, Vec<RouteChunk>>,
    coming: Option<RouteId>,
    courses: HashMap<RouteId, Arc<Course>>,
    looks: HashMap<RouteId, CourseLook>,
}

impl RecordedRoutes {
    pub(super) fn new(follower: FollowerKind) -> Self {
        let (chunks, courses, looks) = Default::default();
        Self { follower, chunks, coming: None, courses, looks }
    }

    pub(super) fn take_chunk(&mut self, chunk: RouteChunk) -> Result<(), Status> {
        if let Some(header) = &chunk.header {
            self.chunks.remove(self.coming.insert(parse(&header.route_id, "route_id")?));
        }
        let id = self.coming.ok_or_else(|| Status::data_loss("some views lack their header"))?;
        self.chunks.entry(id).or_default().push(chunk);
        Ok(())
    }

    pub(super) fn take_line(&mut self, line: &Line) {
        self.courses.insert(line.id, Course::on_map(line).into());
    }

    pub(super) fn course(
        &mut self,
        id: RouteId,
        looks: &[(RouteId, LookLabel)],
    ) -> Result<Arc<Course>, Status> {
        let lacks = |id: RouteId| Status::data_loss(format!("it lacks the views of route {id}"));
        if let Some(packed) = self.newly_come(id)? {
            let course = Course::new(&packed.unpack()?, self.follower);
            self.courses
                .insert(id, course.map_err(|why| Status::data_loss(why.to_string()))?.into());
        }
        let course = self.courses.get(&id).cloned().ok_or_else(|| lacks(id))?;
        let look = |&(_, label): &(RouteId, LookLabel)| {
            if let Some(packed) = self.newly_come(label.id)? {
                self.looks
                    .extend(course.prepare(&packed.unpack_look()?, label).map(|it| (label.id, it)));
            }
            self.looks.get(&label.id).cloned().ok_or_else(|| lacks(label.id))
        };
        let looks = looks.iter().map(look).collect::<Result<Vec<_>, _>>()?;
        Ok(if looks.is_empty() { course } else { course.with_looks(&looks).into() })
    }

    fn newly_come(&mut self, id: RouteId) -> Result<Option<PackedRoute>, Status> {
        self.chunks.remove(&id).map(PackedRoute::from_chunks).transpose()
    }
}
