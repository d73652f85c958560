//! What tomoflow's plugins must agree on: records, surveys, grids, velocity models and rays.
//!
//! Positions are in metres in a local [`Frame`]: x along the line, y across it (0 in 2-D), z up.
//!
//! - A **pick table** has `sx, sz, rx, rz` in the user's coordinates and `t` in seconds, and may
//!   have `sy, ry, err, phase, valid` and any other columns. A missing number is NaN.
//! - A **forward operator** is a map from the slowness (s/m) at each node of a [`Grid`] to the
//!   time of each pick of a [`Survey`]. It may offer the method `"rays"`: slowness to [`Rays`].
//! - A **parameterisation** maps its parameters to that slowness.
//! - With reflections, the slowness is followed by the elevation of each row of a table of
//!   [`Reflector`]s.

mod frame;
mod grid;
mod knots;
mod rays;
mod records;
mod reflector;
mod surface;
mod survey;
mod trace_rows;
mod velocity;
mod wells;

pub mod memory;
pub mod stats;

pub use frame::{Frame, Placement};
pub use grid::{Grid, GridSampler, MOST_NODES};
pub use knots::{Knots, even_steps};
pub use rays::Rays;
pub use records::{Gather, GatherSource, Records};
pub use reflector::Reflector;
pub use surface::Surface;
pub use survey::Survey;
pub use trace_rows::TraceRows;
pub use velocity::Velocity;
pub use wells::{Checkshots, Well, Wells};

/// x, y and elevation, in metres.
pub type Point = [f64; 3];

/// The length of the straight line between two points.
#[inline]
pub fn distance(from: Point, to: Point) -> f64 {
    let [x, y, z] = [to[0] - from[0], to[1] - from[1], to[2] - from[2]];
    (x * x + y * y + z * z).sqrt()
}

/// The point a fraction of the way from one point to another.
#[inline]
pub fn between(from: Point, to: Point, fraction: f64) -> Point {
    std::array::from_fn(|axis| from[axis] + fraction * (to[axis] - from[axis]))
}
