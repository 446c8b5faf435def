//! A camera's pose in space.

use geometry::{Direction, Point, Pose, Rotation, wrap_angle};
use model::LensOffset;
use nalgebra::{Matrix6, Vector6};

/// The coordinates of a viewpoint, in the order of every vector and matrix of six.
pub(super) const X: usize = 0;
pub(super) const Y: usize = 1;
pub(super) const YAW: usize = 2;
pub(super) const HEIGHT: usize = 3;
pub(super) const PITCH: usize = 4;
pub(super) const ROLL: usize = 5;

/// Where a lens is in a route's frame, and which way it looks.
#[derive(Debug, Clone, Copy)]
pub struct Viewpoint {
    coordinates: Vector6<f64>,
    route_from_camera: Rotation,
    pitch_axis: Direction,
}

impl Viewpoint {
    pub(super) fn new(ground: Pose, height_m: f64, pitch_rad: f64, roll_rad: f64) -> Self {
        Self::at(Vector6::new(ground.x, ground.y, ground.yaw, height_m, pitch_rad, roll_rad))
    }

    fn at(coordinates: Vector6<f64>) -> Self {
        let heading = Rotation::from_rotation_z(coordinates[YAW]);
        let route_from_camera = heading
            * Rotation::from_rotation_y(coordinates[PITCH])
            * Rotation::from_rotation_x(coordinates[ROLL]);
        Self { coordinates, route_from_camera, pitch_axis: heading.y_axis }
    }

    pub(super) fn coordinates(&self) -> &Vector6<f64> {
        &self.coordinates
    }

    /// The pose of the lens, seen from above.
    pub(super) fn ground(&self) -> Pose {
        ground_of(&self.coordinates)
    }

    pub(super) fn position(&self) -> Direction {
        Point::new(self.coordinates[X], self.coordinates[Y]).extend(self.coordinates[HEIGHT])
    }

    pub(super) fn route_from_camera(&self) -> Rotation {
        self.route_from_camera
    }

    pub(super) fn moved(&self, by: &Vector6<f64>) -> Self {
        Self::at(self.coordinates + by)
    }

    /// The same viewpoint in another frame of the same floor.
    pub(super) fn reframed(&self, new_from_old: Pose) -> Self {
        let [.., height_m, pitch_rad, roll_rad]: [f64; 6] = self.coordinates.into();
        Self::new(new_from_old * self.ground(), height_m, pitch_rad, roll_rad)
    }

    pub(super) fn offset_to(&self, other: &Self) -> LensOffset {
        let [.., height_m, pitch_rad, roll_rad]: [f64; 6] = self.to(other).into();
        LensOffset { ground: self.ground().to(other.ground()), height_m, pitch_rad, roll_rad }
    }

    pub(super) fn offset_by(&self, offset: &LensOffset) -> Self {
        let [.., height_m, pitch_rad, roll_rad]: [f64; 6] = self.coordinates.into();
        Self::new(
            self.ground() * offset.ground,
            height_m + offset.height_m,
            pitch_rad + offset.pitch_rad,
            roll_rad + offset.roll_rad,
        )
    }

    /// The change of coordinates that leads to another viewpoint.
    pub(super) fn to(&self, other: &Self) -> Vector6<f64> {
        let mut change = other.coordinates - self.coordinates;
        change[YAW] = wrap_angle(change[YAW]);
        change
    }

    /// The derivatives by each coordinate of something that has these by a shift and by a turn of the camera.
    pub(super) fn by_coordinates(&self, by_shift: Direction, by_turn: Direction) -> Vector6<f64> {
        let (pitch, roll) =
            (by_turn.dot(self.pitch_axis), by_turn.dot(self.route_from_camera.x_axis));
        Vector6::new(by_shift.x, by_shift.y, by_turn.z, by_shift.z, pitch, roll)
    }
}

pub(super) fn ground_of(coordinates: &Vector6<f64>) -> Pose {
    Pose::new(coordinates[X], coordinates[Y], coordinates[YAW])
}

/// The standard deviations of a viewpoint whose coordinates err independently.
#[derive(Debug, Clone, Copy)]
pub(super) struct Deviations {
    pub(super) position_m: f64,
    pub(super) heading_rad: f64,
    pub(super) height_m: f64,
    pub(super) pitch_rad: f64,
    pub(super) roll_rad: f64,
}

impl Deviations {
    pub(super) fn covariance(self) -> Matrix6<f64> {
        let Self { position_m, heading_rad, height_m, pitch_rad, roll_rad } = self;
        let all = Vector6::new(position_m, position_m, heading_rad, height_m, pitch_rad, roll_rad);
        Matrix6::from_diagonal(&all.component_mul(&all))
    }
}
