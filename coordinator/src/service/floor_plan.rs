//! The picture that maps are drawn over. It is one sealed file that holds the protocol's message.

use formats::picture;
use formats::sealed::{BrokenSeal, Seal};
use model::Name;
use prost::Message;
use proto::v1::FloorPlan;
use tonic::Status;
use wire::convert::{finite, parse};

use super::Service;
use crate::files::FLOOR_PLAN;

const SEAL: Seal = Seal { magic: *b"CICFLOOR", version: 1 };
const MAX_PICTURE_BYTES: usize = 3_000_000;
const MAX_SIDE_PX: u32 = 8192;

impl Service {
    pub(super) async fn floor_plan(&self) -> Result<FloorPlan, Status> {
        let broken = |cause: &dyn std::error::Error| {
            Status::data_loss(format!("cannot read the floor plan: {cause}"))
        };
        let Some(file) = self.files.read(FLOOR_PLAN).await? else {
            return Ok(FloorPlan::default());
        };
        FloorPlan::decode(SEAL.open(&file).map_err(|cause| broken(&cause))?)
            .map_err(|cause| broken(&cause))
    }

    pub(super) async fn keep_floor_plan(&self, plan: FloorPlan) -> Result<(), Status> {
        // A damaged one may be replaced.
        let old = self.files.read(FLOOR_PLAN).await?.unwrap_or_default();
        if let Err(newer @ BrokenSeal::Newer(_)) = SEAL.open(&old) {
            return Err(Status::failed_precondition(format!(
                "cannot replace the floor plan: {newer}"
            )));
        }
        if plan.picture.is_empty() {
            self.files.remove(FLOOR_PLAN).await?;
        } else {
            let file =
                wire::blocking(move || check(&plan).map(|()| SEAL.close(&plan.encode_to_vec())));
            self.files.write(FLOOR_PLAN, file.await?).await?;
        }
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
