//! Traveltimes and rays in a gridded model, and their derivatives with respect to slowness.

pub mod anisotropy;
pub mod bending;
pub mod eikonal;
pub mod geometry;
pub mod integral;
pub mod jacobian;
pub mod reflection;

mod in_order;
mod paths;
