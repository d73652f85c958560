//! Convolution and polynomial division on the helix (Claerbout, 1998), with a filter for each sample.
//!
//! The columns of a section are joined end to end, so that a 2-D filter is a causal 1-D one:
//! `y[i] = Σ a[i][lag] · x[i − lag]`. Zeros pad the start of the helix. A coefficient that would
//! wrap round the top or the bottom is 0, which pads each column without storing the pad.

use tomoflow_sdk::{anyhow::ensure, host, prelude::*, vector::add_scaled};

/// 800 MB.
const MOST_COEFFICIENTS: f64 = 1e8;
/// Coefficients this far under the leading one are dropped, as subnormal numbers are slow.
const NEGLIGIBLE: f64 = 1e-40;

pub struct Helix {
    /// The longest lag.
    reach: usize,
    /// Each sample's filter, from its longest lag to lag 0.
    coefficients: Vec<f64>,
}

impl Helix {
    /// Filters that are all 0.
    pub fn new(samples: usize, reach: usize) -> Result<Self> {
        ensure_input!(
            samples as f64 * (reach + 1) as f64 <= MOST_COEFFICIENTS,
            "{samples} unknowns with filters of {} coefficients are too many; use larger cells, or a coarser parameterisation such as `model.splines`",
            reach + 1
        );
        Ok(Self { reach, coefficients: vec![0.0; samples * (reach + 1)] })
    }

    /// The minimum-phase filters A with AᵀA = Σ RᵀR over some matrices R, by Cholesky's
    /// elimination from the last sample. This is Bauer's spectral factorisation, which also holds
    /// where the spectrum varies in space. As |A x|² = Σ |R x|², division is as bounded as R is definite.
    pub fn factorise(matrices: &[&SparseMatrix]) -> Result<Self> {
        let rows = || matrices.iter().flat_map(|all| (0..all.rows()).map(|row| all.row(row)));
        let span = |at: &[u32]| Some(at.iter().max()? - at.iter().min()?);
        let reach = rows().filter_map(|(columns, _)| span(columns)).max().unwrap_or(0) as usize;
        let mut helix = Self::new(matrices[0].columns(), reach)?;
        for (columns, values) in rows() {
            for (&sample, left) in columns.iter().zip(values) {
                for (&other, right) in columns.iter().zip(values).filter(|(at, _)| **at <= sample) {
                    helix.add(sample as usize, other as usize, left * right);
                }
            }
        }
        for sample in (0..helix.len()).rev() {
            if sample % 1024 == 0 {
                host::check_cancelled()?;
            }
            helix.eliminate(sample)?;
        }
        Ok(helix)
    }

    fn eliminate(&mut self, sample: usize) -> Result<()> {
        let (reach, width) = (self.reach, self.reach + 1);
        let (earlier, rest) = self.coefficients.split_at_mut(sample * width);
        let filter = &mut rest[..width];
        let pivot = filter[reach];
        ensure!(pivot > 0.0, "the filters have no stable inverse; raise `damping`");
        let scale = pivot.sqrt().recip();
        for value in filter.iter_mut() {
            *value = if value.abs() < NEGLIGIBLE * pivot { 0.0 } else { *value * scale };
        }
        for lag in (1..=reach.min(sample)).filter(|lag| filter[reach - lag] != 0.0) {
            let other = &mut earlier[(sample - lag) * width..][lag..width];
            add_scaled(other, -filter[reach - lag], filter);
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.coefficients.len() / (self.reach + 1)
    }

    /// Adds to the coefficient with which a sample's filter reads itself or an earlier sample.
    pub fn add(&mut self, sample: usize, read: usize, value: f64) {
        self.coefficients[sample * (self.reach + 1) + self.reach - (sample - read)] += value;
    }

    fn filters(&self) -> std::slice::ChunksExact<'_, f64> {
        self.coefficients.chunks_exact(self.reach + 1)
    }

    fn padded(&self, values: &[f64]) -> Vec<f64> {
        [&vec![0.0; self.reach], values].concat()
    }

    /// A x.
    pub fn convolve(&self, x: &[f64]) -> Vec<f64> {
        let x = self.padded(x);
        self.filters().zip(x.windows(self.reach + 1)).map(|(filter, x)| dot(filter, x)).collect()
    }

    /// Aᵀ y.
    pub fn correlate(&self, y: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.reach + y.len()];
        for (sample, filter) in self.filters().enumerate() {
            add_scaled(&mut x[sample..], y[sample], filter);
        }
        x.split_off(self.reach)
    }

    /// A⁻¹ y.
    pub fn divide(&self, y: &[f64]) -> Vec<f64> {
        let (mut x, reach) = (self.padded(y), self.reach);
        for (sample, filter) in self.filters().enumerate() {
            let predicted = dot(&filter[..reach], &x[sample..sample + reach]);
            x[sample + reach] = (y[sample] - predicted) / filter[reach];
        }
        x.split_off(reach)
    }

    /// A⁻ᵀ x.
    pub fn divide_adjoint(&self, x: &[f64]) -> Vec<f64> {
        let (mut y, reach) = (self.padded(x), self.reach);
        for (sample, filter) in self.filters().enumerate().rev() {
            let value = y[sample + reach] / filter[reach];
            y[sample + reach] = value;
            add_scaled(&mut y[sample..], -value, &filter[..reach]);
        }
        y.split_off(reach)
    }

    /// The convolution's entries.
    pub fn matrix(&self) -> SparseMatrix {
        let mut rows = SparseRows::new(self.len());
        for (sample, filter) in self.filters().enumerate() {
            let present = filter.iter().enumerate().filter(|(_, value)| **value != 0.0);
            rows.push(present.map(|(at, &value)| (sample + at - self.reach, value)));
        }
        rows.finish()
    }
}

/// In eight running sums, which the compiler can keep in vector registers.
fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<8>(), right.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (left, right) in left.iter().zip(right) {
        sums = std::array::from_fn(|lane| sums[lane] + left[lane] * right[lane]);
    }
    sums.iter().sum::<f64>() + left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum::<f64>()
}
