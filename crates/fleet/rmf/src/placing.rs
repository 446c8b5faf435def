//! From the pixels of each level's drawing to metres in one frame, by the rules of Open-RMF's own reader.

use geometry::{Point, Pose};

use crate::Mistake;
use crate::file::{File, Level};
use crate::remarks::Remarks;

/// Nothing is further from the origin along either axis.
const MAX_EXTENT_M: f64 = 2000.0;
/// Marks that are nearer to each other than this give no scale.
const LEAST_APART_PX: f64 = 1e-3;

/// Where a drawing lies.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Placing {
    /// Of the top left corner.
    site_from_drawing: Pose,
    /// 0 if that is not known.
    pub(crate) metres_per_px: f64,
}

impl Placing {
    fn to_site(self, px: Point) -> Point {
        self.site_from_drawing * (y_up(px) * self.metres_per_px)
    }

    pub(crate) fn to_px(self, at: Point) -> Point {
        y_up(self.site_from_drawing.inverse() * at / self.metres_per_px)
    }
}

fn y_up(px: Point) -> Point {
    Point::new(px.x, -px.y)
}

pub(crate) fn to_metres(file: &mut File, remarks: &mut Remarks) -> Result<(), Mistake> {
    if file.is_in_pixels {
        for index in 0..file.levels.len() {
            file.levels[index].placing = placing(file, index, remarks)?;
        }
        for level in &mut file.levels {
            level.vertices.iter_mut().for_each(|it| it.at = level.placing.to_site(it.at));
        }
        for lift in &mut file.lifts {
            lift.middle = file.levels[lift.level].placing.to_site(lift.middle);
        }
    }
    let is_astray = |at: Point| !at.abs().cmple(Point::splat(MAX_EXTENT_M)).all();
    let vertices = file.levels.iter().filter_map(|level| {
        let index = level.vertices.iter().position(|vertex| is_astray(vertex.at))?;
        Some(format!("{}.vertices[{index}]", level.path))
    });
    let lifts = file.lifts.iter().filter(|lift| is_astray(lift.middle)).map(|it| it.path.clone());
    vertices.chain(lifts).next().map_or(Ok(()), |path| {
        Err(Mistake::new(path, format!("it is over {MAX_EXTENT_M} m from the origin")))
    })
}

fn placing(file: &File, index: usize, remarks: &mut Remarks) -> Result<Placing, Mistake> {
    let (level, reference) = (&file.levels[index], &file.levels[file.reference]);
    let unscaled = |level: &Level, help: &str| {
        let cause = format!("nothing gives the level's scale\nhelp: add {help}");
        Mistake::new(format!("{}.measurements", level.path), cause)
    };
    let scale = measured(reference)?.ok_or_else(|| unscaled(reference, "a measurement"))?;
    if index == file.reference {
        return Ok(Placing { metres_per_px: scale, ..Placing::default() });
    }
    if let Some(placing) = by_fiducials(level, reference, scale) {
        return Ok(placing);
    }
    let metres_per_px = match measured(level)? {
        Some(own) => own,
        None if level.vertices.is_empty() => return Ok(Placing::default()),
        None => {
            let help = format!("two fiducials that {} has too, or a measurement", reference.name);
            return Err(unscaled(level, &help));
        }
    };
    remarks.note(format!(
        "{} shares fewer than two fiducials with {}, so it may not lie above that, and lifts may miss it",
        level.name, reference.name
    ));
    Ok(Placing { metres_per_px, ..Placing::default() })
}

/// The mean metres a pixel.
fn measured(level: &Level) -> Result<Option<f64>, Mistake> {
    let mut sum = 0.0;
    for (index, (ends, length_m)) in level.measurements.iter().enumerate() {
        let length_px = level.segment(*ends).length();
        if length_px < LEAST_APART_PX || !length_px.is_finite() {
            let path = format!("{}.measurements[{index}]", level.path);
            return Err(Mistake::new(path, "its two ends give no length"));
        }
        sum += length_m / length_px;
    }
    Ok((sum > 0.0).then(|| sum / level.measurements.len() as f64))
}

/// Each pair of shared fiducials gives a scale and a turn, and their means count.
fn by_fiducials(level: &Level, reference: &Level, reference_scale: f64) -> Option<Placing> {
    let shared = Vec::from_iter(
        level
            .fiducials
            .iter()
            .filter_map(|(name, own)| Some((y_up(*own), y_up(*reference.fiducials.get(name)?)))),
    );
    let (mut ratios, mut turn) = (Vec::new(), Point::ZERO);
    for (index, first) in shared.iter().enumerate() {
        for second in &shared[..index] {
            let (own, theirs) = (second.0 - first.0, second.1 - first.1);
            if own.length().min(theirs.length()) >= LEAST_APART_PX {
                ratios.push(own.length() / theirs.length());
                turn += Point::from_angle(theirs.to_angle() - own.to_angle());
            }
        }
    }
    let metres_per_px = reference_scale * ratios.len() as f64 / ratios.iter().sum::<f64>();
    let turned = Pose::new(0.0, 0.0, turn.to_angle());
    let shifts = shared
        .iter()
        .map(|(own, theirs)| *theirs * reference_scale - turned * (*own * metres_per_px));
    let shift = shifts.sum::<Point>() / shared.len() as f64;
    let site_from_drawing = Pose::new(shift.x, shift.y, turned.yaw);
    metres_per_px.is_normal().then_some(Placing { site_from_drawing, metres_per_px })
}
