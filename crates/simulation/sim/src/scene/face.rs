//! Upright surfaces.

use std::ops::Range;

use geometry::Segment;
use model::Marker;

/// A flat, upright surface: part of a wall, a side of a box or of a person.
#[derive(Debug, Clone)]
pub(crate) struct Face {
    pub(crate) segment: Segment,
    pub(crate) height_m: Range<f64>,
    pub(crate) finish: Finish,
    /// How much has been cut off its start, which what is painted on it is still measured from.
    pub(crate) start_m: f64,
    /// Painted in order, later ones on top.
    pub(crate) patches: Vec<Patch>,
    /// Of each thing that hangs on it, the index of the patch that is its frame. Its picture is the next.
    pub(crate) hangings: Vec<usize>,
    /// Only markers have a colour.
    pub(crate) colour: Option<Marker>,
}

/// How a surface looks.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Finish {
    /// The share of light that it reflects.
    pub(crate) shade: f32,
    /// How strongly the scene's grain shows, from 0 for smooth paint to 1 for a picture.
    pub(crate) contrast: f32,
    /// Which part of the grain shows, in metres.
    pub(crate) grain_offset_m: f32,
}

impl Finish {
    pub(crate) const fn paint(shade: f32) -> Self {
        Self { shade, contrast: 0.0, grain_offset_m: 0.0 }
    }
}

/// A rectangle on a face, measured from the start of its segment and from the floor.
#[derive(Debug, Clone)]
pub(crate) struct Patch {
    pub(crate) along_m: Range<f64>,
    pub(crate) height_m: Range<f64>,
    pub(crate) finish: Finish,
}

impl Face {
    pub(crate) fn new(segment: Segment, height_m: Range<f64>, finish: Finish) -> Self {
        Self {
            segment,
            height_m,
            finish,
            start_m: 0.0,
            patches: Vec::new(),
            hangings: Vec::new(),
            colour: None,
        }
    }

    /// A part of it, between two shares of its length, that looks as it did.
    pub(crate) fn part(&self, from: f64, to: f64) -> Self {
        let segment = Segment::new(self.segment.at(from), self.segment.at(to));
        Self { segment, start_m: self.start_m + from * self.segment.length(), ..self.clone() }
    }

    /// Whether it stands on the floor, in a robot's way, as a lintel does not.
    pub(crate) fn is_solid(&self) -> bool {
        self.height_m.start == 0.0
    }

    /// Whether it reaches from the floor to the ceiling.
    pub(crate) fn hides_all(&self) -> bool {
        self.is_solid() && self.height_m.end >= super::CEILING_M
    }

    pub(crate) fn add(&mut self, along_m: Range<f64>, height_m: Range<f64>, finish: Finish) {
        self.patches.push(Patch { along_m, height_m, finish });
    }
}
