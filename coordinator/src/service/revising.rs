//! Splicing a route, and bringing an earlier version of it back.

use std::sync::Arc;
use std::time::Duration;

use dispatch::{Dispatcher, NewVersion, Refusal, RouteEdit, RouteVersion, SiteEditor};
use layout::merge::Ties;
use layout::{Route, Shape, Spliced};
use model::{Name, Order, RouteId};
use proto::v1::call::Action;
use proto::v1::{self, RouteLabel};
use tokio::time::{Instant, timeout_at};
use tonic::Status;
use wire::ToWire;
use wire::route::PackedRoute;

use super::Service;
use super::labels::{Draft, new_route_id};
use super::merging::Origin;
use crate::guard::Credential;
use crate::{inventory, messages};

/// How long an edit waits for robots to be done with the route.
const PATIENCE: Duration = Duration::from_secs(30);

impl Service {
    /// The new route's views are stored before the journal names them, and the old ones are kept.
    pub(super) async fn splice(
        &self,
        credential: &Credential,
        robot: Name,
        name: Name,
    ) -> Result<v1::Route, Status> {
        let link = self.fleet.link(robot.clone()).await?;
        self.check_order(credential, robot.clone(), Order::EndTeaching).await?;
        self.files.check_room().await?;
        let _turn = self.merging.lock().await;
        let look_up = self.fleet.read(move |dispatcher| {
            let route = dispatcher.state().taught_route(&name)?.clone();
            let labels = Vec::from_iter(dispatcher.state().upkeep_of(route.id).looks.labels());
            Ok((route, labels))
        });
        let ((old, labels), stretch_id, id) = (look_up.await?, new_route_id()?, new_route_id()?);
        let _stretch = self.begin_upload(stretch_id).await?;
        link.call(Action::UploadRouteId(stretch_id.to_string())).await?;
        let (stretch, taught) = (self.download(stretch_id).await?, self.download(old.id).await?);
        let mut looks = Vec::new();
        for label in labels {
            looks.extend(self.download(label.id).await.map(|packed| (label, packed)));
        }
        let join = move || {
            let looks = Vec::from_iter(
                looks.iter().filter_map(|(label, it)| Some((*label, it.unpack_look().ok()?))),
            );
            let spliced = layout::splice(&taught.unpack()?, &looks, &stretch.unpack()?, id);
            let Spliced { route, replaced, inserted } =
                spliced.map_err(|why| Status::failed_precondition(why.to_string()))?;
            Ok((PackedRoute::pack(&route)?, Shape::of(&route), replaced, inserted))
        };
        let (packed, mut shape, replaced, inserted) = wire::blocking(join).await?;
        let (view_count, upload) = (packed.views.len(), Arc::new(self.store_views(packed).await?));
        shape.line.retain(|_| !old.shape.line.is_empty());
        let route = Route { id, shape, spliced_from: Some(old.origin()), ..old.clone() };
        let saved =
            self.revise(old.id, route, Ties::default(), RouteEdit::Spliced, move |editor| {
                let _kept_even_if_the_caller_leaves = &upload;
                editor.state().upkeep_of(old.id).looks.after_splice(&replaced, inserted, view_count)
            });
        let saved = saved.await?;
        // The route is safe. A robot that misses this is still teaching, which an operator can end.
        if link.call(Action::Order(Order::EndTeaching.to_wire())).await.is_ok() {
            self.fleet
                .change(move |dispatcher, _| dispatcher.handle_door_mark(&robot, None))
                .await?;
        }
        Ok(saved)
    }

    pub(super) async fn restore_version(
        &self,
        name: Name,
        number: Option<u32>,
    ) -> Result<v1::Route, Status> {
        let _turn = self.merging.lock().await;
        let look_up = self.fleet.read(move |dispatcher| {
            let present = dispatcher.state().route(&name)?.clone();
            let mut versions = dispatcher.state().upkeep_of(present.id).versions.iter();
            let version = versions.rfind(|it| number.is_none_or(|number| it.number == number));
            let which =
                number.map_or("earlier version".to_owned(), |number| format!("version {number}"));
            let missing = || Refusal::Invalid(format!("the route \"{name}\" has no {which}"));
            Ok((present, version.cloned().ok_or_else(missing)?))
        });
        let (present, RouteVersion { route, looks, .. }) = look_up.await?;
        let route = Route { name: present.name.clone(), ..route };
        let ties = if route.origin() == present.origin() {
            self.download(route.id).await.map(|_| Ties::default())?
        } else {
            let [name, from, to] = [&route.name, &route.from, &route.to].map(Name::to_string);
            let label = RouteLabel { name, from, to, replace: true, ..RouteLabel::default() };
            self.await_free(present.name.clone()).await?;
            let mut draft: Draft = self.draft(label, None).await?;
            draft.id = route.id;
            self.merge(draft, Origin::Robot).await?.ties
        };
        self.revise(present.id, route, ties, RouteEdit::Restored, move |_| looks.clone()).await
    }

    /// Puts a route in the place of the one with the id `old`, once no robot has that in its plan.
    async fn revise(
        &self,
        old: RouteId,
        route: Route,
        ties: Ties,
        edit: RouteEdit,
        looks: impl Fn(&SiteEditor) -> dispatch::Looks + Clone + Send + 'static,
    ) -> Result<v1::Route, Status> {
        let at = if route.id == old {
            crate::clock::wall()
        } else {
            self.await_free(route.name.clone()).await?
        };
        let revise = self.fleet.edit_site(move |editor| {
            if editor.state().route(&route.name)?.id != old {
                return Err(Refusal::Invalid(format!(
                    "the route \"{}\" has just been replaced",
                    route.name
                )));
            }
            let (id, looks, keeps_the_old) =
                (route.id, looks(editor), inventory::has_whole_views(editor.state(), old));
            editor.revise_route(NewVersion { route, ties, looks, edit, at, keeps_the_old })?;
            Ok(messages::route(editor.state(), &editor.state().site.routes[&id]))
        });
        revise.await
    }

    /// Waits for a while until no robot has a route in its plan, and returns the time then.
    async fn await_free(&self, name: Name) -> Result<model::Timestamp, Status> {
        let (mut changes, deadline) = (self.fleet.changes(), Instant::now() + PATIENCE);
        loop {
            let name = name.clone();
            let check =
                move |it: &Dispatcher| it.state().check_route_name(&name, true).map(|_| it.wall());
            match self.fleet.read(check).await {
                Err(refusal) if refusal.code() == tonic::Code::FailedPrecondition => {
                    if timeout_at(deadline, changes.changed()).await.is_err()
                        || Instant::now() >= deadline
                    {
                        let help = "close the route with `cicerone route close`, and try again";
                        let cause = refusal.message().lines().next().unwrap_or_default();
                        return Err(Status::failed_precondition(format!("{cause}\nhelp: {help}")));
                    }
                }
                outcome => return outcome,
            }
        }
    }
}
