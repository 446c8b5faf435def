//! The missions that a site under load has behind it: storing them, and finding them all again.

use std::path::Path;
use std::time::Instant;

use anyhow::ensure;
use coordinator::Coordinator;
use drill::{Random, Warehouse};
use jiff::tz::TimeZone;
use model::{MissionRequest, Step};
use proto::v1::{ListMissionsRequest, MissionRef, MissionState};
use rand::{RngExt, SeedableRng};
use wire::{FromWire, ToWire};

use crate::client::Client;

/// So many go into one entry of the journal.
const BATCH: u32 = 1000;
/// A batch goes between this many of the stops, and the next has one other. The dispatcher then has the ways to them at
/// hand, whereas finding two for each of a million missions would take hours.
const STOPS_AT_ONCE: usize = 64;

/// What has been measured, by name.
type Figures = Vec<(&'static str, serde_json::Value)>;

/// Deliveries that were cancelled, each with a request id. Their ids count from 1.
pub(super) struct Past<'a> {
    pub(super) warehouse: &'a Warehouse,
    pub(super) count: u32,
}

impl Past<'_> {
    /// Stores the site, and then the missions.
    pub(super) fn store(&self, data: &Path) -> anyhow::Result<()> {
        let mut coordinator = Coordinator::open(data, TimeZone::UTC)?;
        coordinator.amend(|dispatcher, _| self.warehouse.sketch.teach(dispatcher))??;
        for first in (1..=self.count).step_by(BATCH as usize) {
            let ids = first..=self.count.min(first.saturating_add(BATCH - 1));
            coordinator.amend(|dispatcher, now| {
                ids.into_iter().try_for_each(|id| {
                    let id = dispatcher.handle_submit(now, self.request(id.into())?)?;
                    anyhow::Ok(dispatcher.handle_cancel(now, id)?)
                })
            })??;
            coordinator.archive()?;
        }
        Ok(())
    }

    /// Fails unless a coordinator has every one as it was stored. Returns how long it takes to answer about them.
    pub(super) async fn check(&self, client: &mut Client) -> anyhow::Result<Figures> {
        let before_id = Some(u64::from(self.count) + 1);
        let (began, mut after_id) = (Instant::now(), 0);
        while after_id < self.count.into() {
            let request = ListMissionsRequest { after_id, before_id, ..Default::default() };
            let page = client.missions.list_missions(request).await?.into_inner().missions;
            ensure!(!page.is_empty(), "the missions after {after_id} are missing");
            for mission in page {
                after_id += 1;
                let is_cancelled = mission.state() == MissionState::Cancelled;
                let by = mission.by.as_deref().map(str::parse).transpose()?;
                let request =
                    MissionRequest { by, ..MissionRequest::required(mission.request, "request")? };
                let is_it = mission.id == after_id && request == self.request(after_id)?;
                ensure!(is_it && is_cancelled, "mission {after_id} is missing, or has changed");
            }
        }
        let mut figures = vec![
            ("past_missions_read", after_id.into()),
            ("reading_all_s", began.elapsed().as_secs_f64().into()),
        ];
        if self.count > 0 {
            figures.extend(self.time_the_oldest(client).await?);
        }
        Ok(figures)
    }

    async fn time_the_oldest(&self, client: &mut Client) -> anyhow::Result<Figures> {
        let ms = |began: Instant| (1000.0 * began.elapsed().as_secs_f64()).into();
        let began = Instant::now();
        let shown = client.missions.get_mission(MissionRef { id: 1 }).await?.into_inner();
        let showing = ("showing_the_oldest_ms", ms(began));
        ensure!(!shown.timeline.is_empty(), "mission 1 has lost its timeline");

        // A text can be in any mission, so this search goes through them all.
        let (began, text) = (Instant::now(), self.request(1)?.request_id.map(|it| it.to_string()));
        let request = ListMissionsRequest { text, newest_first: true, ..Default::default() };
        let found = client.missions.list_missions(request).await?.into_inner().missions;
        let searching = ("searching_all_ms", ms(began));
        ensure!(found.iter().map(|it| it.id).eq([1]), "a search does not find mission 1 alone");

        let began = Instant::now();
        let again = client.missions.submit_mission(self.request(1)?.to_wire()).await?.into_inner();
        let repeating = ("repeating_the_oldest_ms", ms(began));
        ensure!(again.id == 1, "a repeat of mission 1 has become mission {}", again.id);
        Ok(vec![showing, searching, repeating])
    }

    /// As the first administrator would have submitted it.
    fn request(&self, id: u64) -> anyhow::Result<MissionRequest> {
        let mut random = Random::seed_from_u64(id);
        let request_id = format!("order-{:016x}", random.random::<u64>());
        let (stops, first) = (&self.warehouse.stops, (id / u64::from(BATCH)) as usize);
        let ends = rand::seq::index::sample(&mut random, STOPS_AT_ONCE, 2).into_iter();
        let mut delivery = self.warehouse.delivery(&mut random);
        let goals = delivery.steps.iter_mut().filter(|step| matches!(step, Step::Go(_)));
        for (goal, end) in goals.zip(ends) {
            *goal = Step::Go(stops[(first + end) % stops.len()].clone());
        }
        Ok(MissionRequest {
            request_id: Some(request_id.parse()?),
            by: Some(cli::credentials::ADMIN_TOKEN.parse()?),
            ..delivery
        })
    }
}
