//! Driving by hand, runs and looks, in the types of `robot.proto`.

use geometry::{Point, Pose};
use model::{
    HandOdometry, LensOffset, LookLabel, PictureFault, Recognition, RoutePosition, RunReport,
    SectionReport,
};
use proto::v1::{self, run_report};
use tonic::Status;

use super::{FromWire, ToWire, finite, parse, parse_optional};

impl ToWire for HandOdometry {
    type Wire = v1::HandOdometry;

    fn to_wire(&self) -> Self::Wire {
        v1::HandOdometry { moved: Some(self.moved.to_wire()), unmeasured_m: self.unmeasured_m }
    }
}

impl FromWire for HandOdometry {
    fn from_wire(message: Self::Wire) -> Result<Self, Status> {
        let unmeasured_m = finite(message.unmeasured_m, "unmeasured_m")?;
        Ok(Self { moved: Point::required(message.moved, "moved")?, unmeasured_m })
    }
}

impl ToWire for Recognition {
    type Wire = v1::Recognition;

    fn to_wire(&self) -> Self::Wire {
        let Self { at, pose, error_m, by_hand_m } = *self;
        v1::Recognition { at: Some(at.to_wire()), pose: Some(pose.to_wire()), error_m, by_hand_m }
    }
}

impl FromWire for Recognition {
    fn from_wire(message: Self::Wire) -> Result<Self, Status> {
        Ok(Self {
            at: RoutePosition::required(message.at, "at")?,
            pose: Pose::required(message.pose, "pose")?,
            error_m: finite(message.error_m, "error_m")?.abs(),
            by_hand_m: finite(message.by_hand_m, "by_hand_m")?,
        })
    }
}

impl ToWire for Option<PictureFault> {
    type Wire = v1::PictureFault;

    fn to_wire(&self) -> Self::Wire {
        match self {
            None => v1::PictureFault::Unspecified,
            Some(PictureFault::Dark) => v1::PictureFault::Dark,
            Some(PictureFault::Bare) => v1::PictureFault::Bare,
            Some(PictureFault::Blurred) => v1::PictureFault::Blurred,
        }
    }
}

impl FromWire for Option<PictureFault> {
    fn from_wire(message: Self::Wire) -> Result<Self, Status> {
        Ok(match message {
            v1::PictureFault::Unspecified => None,
            v1::PictureFault::Dark => Some(PictureFault::Dark),
            v1::PictureFault::Bare => Some(PictureFault::Bare),
            v1::PictureFault::Blurred => Some(PictureFault::Blurred),
        })
    }
}

impl ToWire for LensOffset {
    type Wire = v1::LensOffset;

    fn to_wire(&self) -> Self::Wire {
        let Self { ground, height_m, pitch_rad, roll_rad } = *self;
        v1::LensOffset { ground: Some(ground.to_wire()), height_m, pitch_rad, roll_rad }
    }
}

impl FromWire for LensOffset {
    fn from_wire(message: Self::Wire) -> Result<Self, Status> {
        Ok(Self {
            ground: Pose::required(message.ground, "ground")?,
            height_m: finite(message.height_m, "height_m")?,
            pitch_rad: finite(message.pitch_rad, "pitch_rad")?,
            roll_rad: finite(message.roll_rad, "roll_rad")?,
        })
    }
}

/// With the route that it belongs to.
impl ToWire for (model::RouteId, LookLabel) {
    type Wire = v1::LookLabel;

    fn to_wire(&self) -> Self::Wire {
        let (route, LookLabel { id, first_view, is_baseline }) = *self;
        v1::LookLabel {
            look_id: id.to_string(),
            route_id: route.to_string(),
            first_view: first_view as u32,
            baseline: is_baseline,
        }
    }
}

impl FromWire for (model::RouteId, LookLabel) {
    fn from_wire(message: Self::Wire) -> Result<Self, Status> {
        let (id, first_view) = (parse(&message.look_id, "look_id")?, message.first_view as usize);
        Ok((
            parse(&message.route_id, "route_id")?,
            LookLabel { id, first_view, is_baseline: message.baseline },
        ))
    }
}

impl ToWire for RunReport {
    type Wire = v1::RunReport;

    fn to_wire(&self) -> Self::Wire {
        let section = |report: &SectionReport| run_report::Section {
            number: report.section as u32,
            from_m: report.span_m[0],
            to_m: report.span_m[1],
            share: report.share,
            look_id: report.look.map(|id| id.to_string()),
            has_offer: report.has_offer,
            shows_change: report.shows_change,
        };
        v1::RunReport {
            route_id: self.route.to_string(),
            sections: self.sections.iter().map(section).collect(),
        }
    }
}

impl FromWire for RunReport {
    fn from_wire(message: Self::Wire) -> Result<Self, Status> {
        if !message.sections.is_sorted_by(|a, b| a.number < b.number) {
            return Err(Status::invalid_argument("sections come once each, and in order"));
        }
        let section = |section: run_report::Section| {
            Ok::<_, Status>(SectionReport {
                section: section.number as usize,
                span_m: [finite(section.from_m, "from_m")?, finite(section.to_m, "to_m")?],
                share: finite(section.share, "share")?.clamp(0.0, 1.0),
                look: parse_optional(section.look_id.as_deref(), "look_id")?,
                has_offer: section.has_offer,
                shows_change: section.shows_change,
            })
        };
        let sections = message.sections.into_iter().map(section).collect::<Result<_, _>>()?;
        Ok(Self { route: parse(&message.route_id, "route_id")?, sections })
    }
}
