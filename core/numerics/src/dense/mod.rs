//! Dense matrices and their factorisations, by faer.
//!
//! faer's generic kernels are slow to compile, so they are instantiated here, once. They run on
//! one thread, which keeps results independent of the thread count.

mod factors;
mod matrix;

pub use factors::Factors;
pub use matrix::{Matrix, Svd};
