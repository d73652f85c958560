//! Reflection times by Fermat's principle, under a line.
//!
//! One-way waves run from each station to each reflector: as eikonal `fields`, or as `fans` of rays.
//! `fermat` joins two of them where their sum is least, and `operator` makes the map from that.

mod fans;
pub mod fermat;
pub mod fields;
mod operator;
pub mod shooting;

#[cfg(test)]
mod tests;

pub use operator::{eikonal_node, fans_node};
