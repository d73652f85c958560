//! Traveltime tomography through the shipped flows, driven as a user would.

pub mod anisotropy;
mod checks;
mod defaults;
mod field;
mod geometry;
mod physics;
mod picks;
mod results;
mod seabed;
mod settings;
pub mod synthetic;
mod traveltimes;
mod volumes;
