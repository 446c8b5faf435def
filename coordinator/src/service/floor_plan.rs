//! The picture that a floor's maps are drawn over. It is one sealed file that holds the protocol's message.

use formats::picture;
use formats::sealed::BrokenSeal;
use model::Name;
use prost::Message;
use proto::v1::FloorPlan;
use tonic::Status;
use wire::convert::{finite, parse};

use super::Service;
use crate::inventory::{FLOOR_PLAN_SEAL as SEAL, Item};

const MAX_PICTURE_BYTES: usize = 3_000_000;
const MAX_SIDE_PX: u32 = 8192;

impl Service {
    pub(super) async fn floor_plan(&self, floor: &Name) -> Result<FloorPlan, Status> {
        let broken = |cause: &dyn std::error::Error| {
            Status::data_loss(format!("cannot read the floor plan: {cause}"))
        };
        let _turn = self.maps.lock().await;
        let plan = match self.read_item(&self.item_of(floor, Item::floor_plan).await?).await? {
            Some(file) => FloorPlan::decode(SEAL.open(&file).map_err(|cause| broken(&cause))?)
                .map_err(|cause| broken(&cause))?,
            None => FloorPlan::default(),
        };
        Ok(FloorPlan { floor: floor.to_string(), ..plan })
    }

    pub(super) async fn keep_floor_plan(&self, mut plan: FloorPlan) -> Result<(), Status> {
        let floor = self.floor_meant(&std::mem::take(&mut plan.floor)).await?;
        let _turn = self.maps.lock().await;
        let file = self.item_of(&floor, Item::floor_plan).await?.file;
        // A damaged one may be replaced.
        let old = self.files.read(&file).await?.unwrap_or_default();
        if let Err(newer @ BrokenSeal::Newer(_)) = SEAL.open(&old) {
            return Err(Status::failed_precondition(format!(
                "cannot replace the floor plan: {newer}"
            )));
        }
        if plan.picture.is_empty() {
            return self.keep_single(file, None).await;
        }
        let bytes =
            wire::blocking(move || check(&plan).map(|()| SEAL.close(&plan.encode_to_vec())));
        self.keep_single(file, Some(bytes.await?)).await?;
        self.keep_in_use(&floor).await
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
