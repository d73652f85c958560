//! Traveltime tomography through the shipped flows, driven as a user would.

mod field;
mod geometry;
mod physics;
mod picks;
mod results;
mod settings;
pub mod synthetic;
mod traveltimes;
mod volumes;
