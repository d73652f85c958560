//! The eikonal equation |∇T| = s, or its `anisotropic` form, in two or three dimensions.
//!
//! The model is sampled on a rectangular `lattice`; `sweep` finds the times from several origins
//! at once, `second_order` corrects them, and `trace` follows them back from each receiver.

mod anisotropic;
mod field;
mod gradient;
mod ground;
mod lattice;
mod queue;
mod second_order;
mod solver;
mod stencil;
mod sweep;
mod trace;

use tomoflow_numerics::lanes;

pub use field::Field;
pub use solver::{Purpose, Solver};
