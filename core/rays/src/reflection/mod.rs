//! Reflection times by Fermat's principle, under a line.
//!
//! One-way waves run from each station to each reflector: as eikonal `fields`, or as `fans` of rays.
//! `fermat` joins two of them where their sum is least.

pub mod fans;
pub mod fermat;
pub mod fields;
pub mod shooting;
