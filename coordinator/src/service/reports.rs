//! Reports.

use proto::v1::reports_server::Reports;
use proto::v1::{FleetReport, GetReportRequest};
use tonic::{Request, Response, Status};

use super::{Answer, Service};
use crate::messages;

#[tonic::async_trait]
impl Reports for Service {
    async fn get_report(&self, request: Request<GetReportRequest>) -> Answer<FleetReport> {
        let (since, until) = (
            request.get_ref().since_ms.unwrap_or(0),
            request.get_ref().until_ms.unwrap_or(u64::MAX),
        );
        if until <= since {
            return Err(Status::invalid_argument("the report would end before it begins"));
        }
        let copy = self.fleet.read(|dispatcher| {
            Ok((dispatcher.totals(), dispatcher.wall(), dispatcher.time_zone().clone()))
        });
        let (totals, now, zone) = copy.await?;
        if since > now {
            return Err(Status::invalid_argument("the report would begin in the future"));
        }
        let sum = wire::blocking(move || {
            let report = totals.report(since..until.min(now + 1), &zone);
            Ok((messages::report(&report, now), report.spots))
        });
        let (report, spots) = sum.await?;
        let spots = self
            .fleet
            .read(move |dispatcher| Ok(messages::trouble_spots(dispatcher, &spots)))
            .await?;
        Ok(Response::new(FleetReport { spots, ..report }))
    }
}
