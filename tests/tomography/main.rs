//! Traveltime tomography through the shipped flows, driven as a user would.

#[path = "../support/mod.rs"]
mod support;

mod field;
mod geometry;
mod physics;
mod picks;
mod results;
mod settings;
mod shared_libraries;
mod synthetic;
mod traveltimes;
mod volumes;
