//! Robots' runs, and the looks that they offer.

use dispatch::{Dispatcher, StoredLook};
use model::{Camera, Look, RouteId, RunReport};
use proto::v1::OfferLookRequest;
use tonic::Status;
use wire::FromWire;
use wire::convert::parse;
use wire::route::PackedRoute;

use super::Service;
use super::labels::new_route_id;

impl Service {
    /// Returns the sections whose pictures are wanted. With no room on the disk, none are.
    pub(super) async fn take_run(&self, report: RunReport) -> Result<Vec<u32>, Status> {
        let wanted = self.fleet.change(|dispatcher, _| Ok(dispatcher.handle_run(report))).await?;
        let has_room = !wanted.is_empty() && self.files.check_room().await.is_ok();
        Ok(wanted.into_iter().filter(|_| has_room).map(|section| section as u32).collect())
    }

    /// Checks a look and stores its pictures, and only then gives it to the route. Returns why it is not kept, if so.
    pub(super) async fn take_look(
        &self,
        offer: OfferLookRequest,
    ) -> Result<Option<String>, Status> {
        let OfferLookRequest { route_id, section, shows_change, camera, views } = offer;
        let (route, section): (RouteId, _) = (parse(&route_id, "route_id")?, section as usize);
        let view_count = self.fleet.read(move |dispatcher| {
            Ok(dispatcher
                .state()
                .site
                .routes
                .get(&route)
                .map_or(0, |it| it.shape.view_count as usize))
        });
        let view_count = view_count.await?;
        if Look::views_of(section, view_count)
            .is_none_or(|it| it.is_empty() || it.len() != views.len())
        {
            return Ok(Some("the route has no such section now".to_owned()));
        }
        let camera = Camera::required(camera, "camera")?;
        let packed = PackedRoute { id: new_route_id()?, camera, views, panorama: Vec::new() };
        // One at a time, so that a fleet's offers cannot take every core.
        let _turn = self.renewing.lock().await;
        let check =
            move || Ok((layout::check_look(&packed.unpack_look()?, packed.views.len()), packed));
        let (verdict, packed) = wire::blocking(check).await?;
        if let Err(why) = verdict {
            return Ok(Some(why.to_string()));
        }
        let (id, bytes, taught_bytes) =
            (packed.id, packed.picture_bytes(), self.download(route).await?.picture_bytes());
        let upload = self.store_views(packed).await?;
        let add = move |dispatcher: &mut Dispatcher, _| {
            let _kept_even_if_the_robot_leaves = upload;
            let look =
                StoredLook::new(id, (section, view_count), bytes, shows_change, dispatcher.wall());
            Ok(look.is_some_and(|look| dispatcher.handle_look(route, look, taught_bytes)))
        };
        let is_kept = self.fleet.change(add).await?;
        Ok((!is_kept).then(|| "the route has no room for it, or is not renewed".to_owned()))
    }
}
