//! rayinvr's layered model, v.in.
//!
//! A layer is three curves along x: the depth of its top, the velocity under its top, and the
//! velocity over its bottom. The depth of the model's base ends the file. A curve is one or more
//! groups of three rows, with up to ten nodes in each:
//!
//! ```text
//!  2    0.00  50.00 100.00    the layer, and x
//!  0    3.10   3.50   2.90    1 if another group follows, and the values
//!          0      1      0    the values that rayinvr may change
//! ```

pub mod read;
pub mod write;

use crate::units::{Quantity, Unit};
use tomoflow_sdk::prelude::*;

/// Points (x, value) in order of x: linear between them, and level beyond.
type Curve = Vec<(f64, f64)>;

const COLUMNS: [&str; 5] = ["layer", "x", "top", "velocity_top", "velocity_bottom"];
const TABLE_HELP: &str = "`layer, x, top, velocity_top, velocity_bottom`: a row for each node of \
    each layer, from 1. `top` is an elevation. The last layer is the base, and has no velocities.";
const NODES_IN_ROW: usize = 10;
/// The characters before a row's first value.
const MARGIN: usize = 3;
/// m/s in a km/s.
const VELOCITY_UNIT: f64 = 1e3;

fn unit_param() -> Param {
    let help = "The unit of x and depth in the file; km if unset. Velocities are always in km/s.";
    Param::choice("length_unit", Quantity::Length.units(), help).optional()
}

/// The metres in the file's unit of length.
fn metres(call: &Call) -> Result<f64> {
    Ok(Quantity::Length.set_in(call)?.map_or(1e3, |unit: Unit| unit.to_si(1.0)))
}
