//! The picture that maps are drawn over. It is one sealed file that holds the protocol's message.

use std::io;

use formats::sealed::Seal;
use formats::{durable, picture};
use model::Name;
use prost::Message;
use proto::v1::FloorPlan;
use tonic::Status;
use wire::convert::{finite, parse};

use super::Service;

const FILE: &str = "floor-plan";
const SEAL: Seal = Seal { magic: *b"CICFLOOR", version: 1 };
const MAX_PICTURE_BYTES: usize = 3_000_000;
const MAX_SIDE_PX: u32 = 8192;

impl Service {
    pub(super) async fn floor_plan(&self) -> Result<FloorPlan, Status> {
        let file = self.data.join(FILE);
        let broken = |cause: &dyn std::error::Error| {
            Status::data_loss(format!("cannot read the floor plan: {cause}"))
        };
        wire::blocking(move || match std::fs::read(file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(FloorPlan::default()),
            read => FloorPlan::decode(SEAL.open(&read?).map_err(|cause| broken(&cause))?)
                .map_err(|cause| broken(&cause)),
        })
        .await
    }

    pub(super) async fn keep_floor_plan(&self, plan: FloorPlan) -> Result<(), Status> {
        let file = self.data.join(FILE);
        wire::blocking(move || {
            if plan.picture.is_empty() {
                return Ok(durable::remove(&file)?);
            }
            check(&plan)?;
            Ok(durable::write(&file, &SEAL.close(&plan.encode_to_vec()))?)
        })
        .await?;
        self.fleet.board.revise_site();
        Ok(())
    }
}

/// A pin may name a place that is yet to be taught, or is gone.
fn check(plan: &FloorPlan) -> Result<(), Status> {
    for pin in &plan.pins {
        parse::<Name>(&pin.place, "place")?;
        finite(pin.x_px, "x_px").and(finite(pin.y_px, "y_px"))?;
    }
    let unusable = |cause: String| {
        Status::invalid_argument(format!(
            "a floor plan is a PNG or JPEG file of at most 3 MB and {MAX_SIDE_PX} pixels on a side: {cause}"
        ))
    };
    match plan.picture[..] {
        _ if plan.picture.len() > MAX_PICTURE_BYTES => {
            Err(unusable(format!("this has {} bytes", plan.picture.len())))
        }
        [0x89, b'P', ..] | [0xff, 0xd8, ..] => picture::decode(&plan.picture, MAX_SIDE_PX)
            .map(drop)
            .map_err(|cause| unusable(cause.to_string())),
        _ => Err(unusable("this is neither".to_owned())),
    }
}
