//! Regularly sampled arrays with axes and units.

use crate::{Array, record};
use anyhow::{Result, ensure};

record! {
    /// Sample `i` lies at `origin + i * step`.
    #[derive(PartialEq)]
    pub struct Axis {
        pub label: String,
        pub unit: String,
        pub origin: f64,
        pub step: f64,
    }
}

impl Axis {
    /// An axis from its parts.
    pub fn new(label: &str, unit: &str, origin: f64, step: f64) -> Self {
        Self { label: label.to_owned(), unit: unit.to_owned(), origin, step }
    }

    /// Where a sample lies.
    pub fn at(&self, index: usize) -> f64 {
        self.origin + index as f64 * self.step
    }
}

record! {
    /// An array with an axis for each dimension, slowest first: RSF's axis 1 is the last.
    #[derive(PartialEq)]
    pub struct Sampled as "array" checked by Sampled::check {
        pub values: Array,
        pub axes: Vec<Axis>,
        pub label: String,
        pub unit: String,
    }
}

impl Sampled {
    fn check(&self) -> Result<()> {
        let (axes, rank) = (self.axes.len(), self.values.shape().len());
        ensure!(axes == rank, "an array of {rank} dimensions has {axes} axes");
        Ok(())
    }
}
