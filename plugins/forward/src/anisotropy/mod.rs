//! Thomsen's parameters as fields beside the slowness, for `forward.eikonal` with a `symmetry`.

pub mod found;
pub mod unknowns;

mod given;
mod start;
