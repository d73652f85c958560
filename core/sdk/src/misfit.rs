//! Misfits on gathers: measures of how traces differ that need not be a norm of their difference.

use crate::{Array, Handle, handle_type, record};
use anyhow::{Result, ensure};

record! {
    /// The traces of one gather, as recorded and as modelled. Each array is trace by sample.
    pub struct Gather checked by Gather::check {
        pub observed: Array,
        pub predicted: Array,
        /// The time between samples, in seconds.
        pub interval: f64,
        /// A factor on each sample of both: 1 over its error, or 0 to mute it. 1 if absent.
        pub weights: Option<Array>,
    }
}

impl Gather {
    fn check(&self) -> Result<()> {
        let shape = self.observed.shape();
        let alike = self.weights.iter().chain([&self.predicted]).all(|one| one.shape() == shape);
        ensure!(
            matches!(shape, [_, samples] if *samples > 0) && alike && self.interval > 0.0,
            "a gather needs arrays of one shape, trace by sample, and a positive interval"
        );
        Ok(())
    }

    /// The length of a trace.
    pub fn samples(&self) -> usize {
        self.observed.shape()[1]
    }

    /// Values for each sample, times the weights.
    pub fn weighted(&self, values: &[f64]) -> Vec<f64> {
        let weights = self.weights.as_ref();
        weights.map_or_else(|| values.to_vec(), |weights| crate::vector::product(values, weights))
    }
}

record! {
    /// How far a gather's predicted traces are from those observed.
    pub struct Comparison {
        pub value: f64,
        /// The derivative of the value with respect to each predicted sample.
        pub adjoint_source: Array,
    }
}

/// Compares the traces of a gather. Its method is `"compare"`.
#[derive(Clone, Debug)]
pub struct Misfit(Handle);

handle_type!(Misfit as "misfit");

impl Misfit {
    /// A misfit from its function.
    pub fn new(compare: impl Fn(&Gather) -> Result<Comparison> + Send + Sync + 'static) -> Self {
        Self(Handle::with_method("compare", move |gather| Ok(compare(&gather.to()?)?.into())))
    }

    /// Compares one gather.
    pub fn compare(&self, gather: Gather) -> Result<Comparison> {
        let count = gather.predicted.len();
        let comparison: Comparison = self.0.require("compare", gather)?.to()?;
        ensure!(
            comparison.adjoint_source.len() == count,
            "a misfit's adjoint source must have a value for each of the {count} samples"
        );
        Ok(comparison)
    }
}
