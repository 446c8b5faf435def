//! Floor tape and its coded squares, as a camera sees them, after Cherubini et al. (2007).
//!
//! [`extract`] finds the edges in one picture, projects them onto the floor, and makes lines and squares of them. A
//! [`Tracker`] keeps those that several pictures agree on. A [`Net`] says what a robot that looks for a square does
//! next, and [`sheet`] gives the squares to print.

mod edges;
mod floor;
mod lines;
mod net;
#[cfg(test)]
mod painted;
mod sheet;
mod squares;
mod tracker;

use geometry::{Pose, Segment};
use model::{Picture, Pinhole, Square};

use self::floor::Floor;
pub use self::floor::Reach;
pub use self::net::{Action, Event, Net};
pub use self::sheet::sheet;
pub use self::tracker::{Crossing, Tracker};

/// What one picture shows, in the robot's frame.
#[derive(Debug, Clone, Default)]
pub struct Landmarks {
    /// The middle of each straight run of tape, gaps included.
    pub lines: Vec<Segment>,
    /// Each square that was read beyond doubt. It faces the way of its arrow.
    pub squares: Vec<(Square, Pose)>,
}

/// Finds the tape and the squares in a picture.
pub fn extract(picture: &Picture, camera: Pinhole) -> Landmarks {
    let Some(floor) = Floor::new(picture, camera) else { return Landmarks::default() };
    let edges = edges::find(&floor);
    let (lines, squares) = (lines::find(&edges, &floor), squares::find(&edges, &floor));
    let mount = camera.robot_from_camera;
    Landmarks {
        lines: lines.iter().map(|line| Segment::new(mount * line.from, mount * line.to)).collect(),
        squares: squares.into_iter().map(|(square, pose)| (square, mount * pose)).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::painted::CAMERA;

    #[test]
    fn noise_of_any_size_shows_no_square_to_any_camera() {
        let odd = [0.0, 1e-9, 10.0, f64::NAN].map(|height_m| Pinhole { height_m, ..CAMERA });
        let wide = Pinhole { field_of_view_rad: 2.6, ..CAMERA };
        for (width, height) in [(0, 0), (1, 1), (5, 900), (900, 5), (9, 9), (33, 17), (352, 264)] {
            let picture = Picture::from_fn(width, height, |x, y| [painted::hash(x, y)].into());
            let tilted = [-2.0, -0.4, 0.37, 2.0].map(|horizon| Pinhole { horizon, ..CAMERA });
            for camera in odd.into_iter().chain(tilted).chain([CAMERA, wide]) {
                assert_eq!(extract(&picture, camera).squares, []);
            }
        }
    }
}
