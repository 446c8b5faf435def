//! Percepts, contexts and a fovea, for following another robot, after Arrabales, Ledezma and Sanchis (2009).
//!
//! The `periphery` takes a sparse look at each segment of a picture. The `context` chooses among the regions that
//! have the leader's colour, and the `fovea` reads those in full. The `workspace` binds each sight to the echoes
//! and touches of the same time and place. A `track` strings the sights of one thing together, which gives it a
//! motion, and `things` decides which track is the leader.
//!
//! The paper finds motion by comparing pictures, so its robot must stop to see any, and it has range from sonar
//! alone. Here a marker's known size gives range too, and motion is a change of place in the frame of odometry.
//! All points are in that frame.

mod context;
mod fovea;
mod percept;
mod periphery;
#[cfg(test)]
mod tests;
mod things;
mod track;
mod window;
mod workspace;

use std::time::Duration;

use geometry::Pose;
use model::{Beam, Colours, Marker, Pinhole};

use self::context::Context;
pub use self::percept::{Percept, Sense};
pub use self::things::Candidate;
use self::things::Things;
use self::window::Window;
use self::workspace::Workspace;

/// A picture in colour, and how it was taken.
#[derive(Debug, Clone, Copy)]
pub struct ColourFrame<'a> {
    /// When it was exposed.
    pub taken: Duration,
    /// The camera's whole view, at any size.
    pub colours: &'a Colours,
    /// The camera, as it pointed.
    pub camera: Pinhole,
    /// Where the robot was then.
    pub odometry: Pose,
}

/// What a robot's senses say at one step.
#[derive(Debug, Clone, Copy)]
pub struct Stimuli<'a> {
    /// The time, which only moves forward.
    pub now: Duration,
    /// Where the robot is.
    pub odometry: Pose,
    /// A picture, if a new one has come.
    pub look: Option<ColourFrame<'a>>,
    /// The latest beams of its sonars and its laser.
    pub beams: &'a [Beam],
    /// Whether its front touches something.
    pub bumper: bool,
}

/// Finds the one moving thing that wears a marker, and keeps hold of it.
#[derive(Debug)]
pub struct Attention {
    colour: Marker,
    reads_whole_frames: bool,
    workspace: Workspace,
    things: Things,
    pictures: u32,
    examined_px: u64,
}

impl Attention {
    /// For a robot of some radius, whose leader wears a marker.
    pub fn new(colour: Marker, radius_m: f64) -> Self {
        Self {
            colour,
            reads_whole_frames: false,
            workspace: Workspace::new(radius_m),
            things: Things::default(),
            pictures: 0,
            examined_px: 0,
        }
    }

    /// The reference to compare with: it has no periphery, and its fovea is the whole of every picture.
    pub fn of_whole_frames(colour: Marker, radius_m: f64) -> Self {
        Self { reads_whole_frames: true, ..Self::new(colour, radius_m) }
    }

    /// Takes in one step's readings.
    pub fn handle_stimuli(&mut self, stimuli: &Stimuli) {
        self.workspace.handle_stimuli(stimuli);
        self.things.handle_time(stimuli.now);
        let Some(look) = stimuli.look.filter(|look| workspace::is_fresh(look.taken, stimuli.now))
        else {
            return;
        };
        let foveae = self.choose_foveae(&look);
        self.examined_px += foveae.iter().map(Window::area_px).sum::<u64>();
        let sights = foveae.iter().flat_map(|window| fovea::sights(&look, *window, self.colour));
        let bound = Vec::from_iter(sights.map(|sight| (sight, self.workspace.bind(sight.percept))));
        self.things.handle_sights(&bound);
    }

    fn choose_foveae(&mut self, look: &ColourFrame) -> Vec<Window> {
        if self.reads_whole_frames {
            return vec![Window::of(look.colours)];
        }
        self.pictures = self.pictures.wrapping_add(1);
        let scan = periphery::scan(look, self.colour, self.pictures);
        self.examined_px += scan.examined_px;
        let context = self.leader().map_or(Context::Search, |leader| Context::Follow(leader.at));
        context.choose(scan.regions, look, self.pictures)
    }

    /// The leader as it is now, while it is in sight and for a second after.
    pub fn leader(&self) -> Option<Percept> {
        self.things.leader()
    }

    /// What else has lately been seen to wear the marker. None of it has been seen to move.
    pub fn candidates(&self) -> impl Iterator<Item = Candidate> {
        self.things.candidates()
    }

    /// The air in front of the robot, by the most trusted sense that has anything to say.
    pub fn room_ahead_m(&self) -> f64 {
        self.workspace.room_ahead_m()
    }

    /// How many pixels have had their colour tested so far, by the periphery and the fovea together.
    pub fn examined_px(&self) -> u64 {
        self.examined_px
    }
}

impl ColourFrame<'_> {
    fn lens(&self) -> Pose {
        self.odometry * self.camera.robot_from_camera
    }

    fn focal_px(&self) -> f64 {
        self.camera.focal_px(self.colours.width())
    }

    /// How far to the left a column looks, for each metre ahead.
    fn slope(&self, x_px: f64) -> f64 {
        (f64::from(self.colours.width()) / 2.0 - x_px) / self.focal_px()
    }

    fn has(&self, colour: Marker, x: u32, y: u32) -> bool {
        self.colours.get_pixel_checked(x, y).and_then(vision::markers::colour) == Some(colour)
    }
}
