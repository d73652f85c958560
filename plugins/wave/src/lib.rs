//! Modelling of waves, and its derivatives.
//!
//! The equation is s² uₜₜ + 2 α s uₜ − ρ ∇·(∇u / ρ) = f(t) δ(x − source), for slowness s, damping α
//! and density ρ. [`Waves`] lays a lattice for it, and gives a [`Propagator`] for each medium.

mod averaging;
mod cells;
mod frequency;
mod ground;
mod lattice;
mod nodes;
mod objective;
mod propagator;
mod recording;
mod settings;
mod shot;
mod stations;
mod stencil;
mod time;
mod wavelet;

#[cfg(test)]
mod tests;

pub use propagator::{AdjointSource, Demand, Gradient, Medium, Propagator, Waves};
pub use settings::{Domain, Settings};
pub use shot::{Sampling, Sensor, Shot};
pub use wavelet::Wavelet;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    let nodes = nodes::all().into_iter().chain(objective::nodes());
    nodes.fold(Plugin::new("wave", env!("CARGO_PKG_VERSION")), Plugin::node)
}
