//! From the user's map coordinates to those along the line, and back.

use crate::Point;
use tomoflow_sdk::record;

record! {
    /// The local origin and x axis, in the user's coordinates. Elevation is the same in both.
    #[derive(Copy, Default, PartialEq)]
    pub struct Frame {
        pub origin_x: f64,
        pub origin_y: f64,
        /// From the user's x axis to the local one, anticlockwise, in radians.
        pub rotation: f64,
    }
}

record! {
    /// Where the axes of a grid from a file lie on the map.
    #[derive(Copy, Default, PartialEq)]
    pub struct Placement as "placement" {
        /// Absent if the file does not say. Its axes are then those of the survey.
        pub frame: Option<Frame>,
    }
}

impl Frame {
    /// A local point in the user's coordinates.
    pub fn to_user(&self, [x, y, z]: Point) -> Point {
        let (sin, cos) = self.rotation.sin_cos();
        [self.origin_x + x * cos - y * sin, self.origin_y + x * sin + y * cos, z]
    }

    /// A user's point in local coordinates.
    pub fn to_local(&self, [x, y, z]: Point) -> Point {
        let (sin, cos) = self.rotation.sin_cos();
        let (x, y) = (x - self.origin_x, y - self.origin_y);
        [x * cos + y * sin, y * cos - x * sin, z]
    }
}
