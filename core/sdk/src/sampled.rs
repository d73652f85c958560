//! Regularly sampled arrays with axes and units.

use crate::{Array, record};
use anyhow::{Result, ensure};
use ndarray::{ArrayView2, ArrayView3};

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

    /// The fractional index of a coordinate: the inverse of [`Self::at`].
    #[inline]
    pub fn place(&self, coordinate: f64) -> f64 {
        (coordinate - self.origin) / self.step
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
    /// Gives axes to an [`Array`], a vector or an `ndarray` array. Fails unless each dimension has one.
    pub fn new(values: impl Into<Array>, axes: Vec<Axis>, label: &str, unit: &str) -> Result<Self> {
        let sampled = Self { values: values.into(), axes, label: label.into(), unit: unit.into() };
        sampled.check().map(|()| sampled)
    }

    /// The values of an array of two axes, with no copy.
    pub fn view2(&self) -> Result<ArrayView2<'_, f64>> {
        self.values.view2()
    }

    /// The values of an array of three axes, with no copy.
    pub fn view3(&self) -> Result<ArrayView3<'_, f64>> {
        self.values.view3()
    }

    fn check(&self) -> Result<()> {
        let (axes, rank) = (self.axes.len(), self.values.shape().len());
        ensure!(axes == rank, "an array of {rank} dimensions has {axes} axes");
        Ok(())
    }
}
