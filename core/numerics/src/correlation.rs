//! The correlation R = exp(−|Δx| / length − |Δz| / thickness) within each block of unknowns.
//!
//! Along an axis it is a Markov chain, xᵢ = ρ xᵢ₋₁ + √(1 − ρ²) uᵢ. So R = S Sᵀ, where S is a
//! recursion and S⁻¹ is sparse, exactly and on any spacing. Zones are independent.

use tomoflow_sdk::inverse::{Block, Parameterisation};
use tomoflow_sdk::prelude::*;

/// Neighbours that are more alike would make S⁻¹ lose its digits.
const MOST_ALIKE: f64 = 1.0 - 1e-6;

/// How far the correlation reaches.
#[derive(Clone, Copy)]
pub enum Length {
    Metres(f64),
    /// Of each block's longest axis.
    Share(f64),
}

impl Length {
    pub fn param(help: &str, share: f64) -> Param {
        let default = match share {
            0.0 => "none".into(),
            _ => format!("{:.0} % of each block's size; 0 for none", 100.0 * share),
        };
        let help = format!(
            "{help} In depth it is shorter by the model's anisotropy. By default, {default}."
        );
        Param::number("length", &help).unit("m").min(0).optional()
    }

    pub fn read(call: &Call, share: f64) -> Result<Self> {
        Ok(call.get::<Option<f64>>("length")?.map_or(Self::Share(share), Self::Metres))
    }
}

/// S, times a standard deviation for each unknown.
#[derive(Clone)]
pub struct Root {
    /// For each axis: an unknown, the next, and their correlation, in the unknowns' order.
    chains: Vec<Vec<(usize, usize, f64)>>,
    pub deviations: Vec<f64>,
}

impl Root {
    pub fn new(model: &Parameterisation, length: Length) -> Self {
        let chains = model
            .blocks
            .iter()
            .flat_map(|block| (0..block.axes.len()).map(move |axis| chain(block, axis, length)));
        Self { chains: chains.collect(), deviations: vec![1.0; model.start.len()] }
    }

    /// The inverse, which turns correlated unknowns into independent ones of variance 1.
    pub fn whitening(&self) -> SparseMatrix {
        let count = self.deviations.len();
        let scaling = SparseMatrix::diagonal(self.deviations.iter().map(|at| at.recip()).collect());
        self.chains
            .iter()
            .rev()
            .fold(scaling, |so_far, chain| whitening(count, chain.iter().copied()).times(&so_far))
    }
}

/// The inverse of one chain's recursion among `count` values.
pub fn whitening(count: usize, links: impl Iterator<Item = (usize, usize, f64)>) -> SparseMatrix {
    let mut before = vec![None; count];
    links.for_each(|(from, to, alike)| before[to] = Some((from, alike)));
    let mut rows = SparseRows::new(count);
    for (at, before) in before.into_iter().enumerate() {
        match before {
            Some((from, alike)) => rows.push([(from, -alike / own(alike)), (at, 1.0 / own(alike))]),
            None => rows.push([(at, 1.0)]),
        }
    }
    rows.finish()
}

/// The share of a value that its neighbour does not explain.
fn own(alike: f64) -> f64 {
    (1.0 - alike * alike).sqrt()
}

fn chain(block: &Block, axis: usize, length: Length) -> Vec<(usize, usize, f64)> {
    let spans = block.axes.iter().filter_map(|knots| Some((knots.last()? - knots[0]).abs()));
    let length = match length {
        Length::Metres(length) => length,
        Length::Share(share) => share * spans.fold(0.0, f64::max),
    };
    let is_depth = axis > 0 && axis + 1 == block.axes.len();
    let length = length / block.anisotropy.filter(|_| is_depth).unwrap_or(1.0);
    let link = |at: usize| {
        let (next, distance) = block.next(at, axis).filter(|_| length > 0.0)?;
        Some((at, next, (-distance.abs() / length).exp().min(MOST_ALIKE)))
    };
    block.range().filter_map(link).collect()
}

impl LinearOperator for Root {
    fn shape(&self) -> (usize, usize) {
        (self.deviations.len(), self.deviations.len())
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let mut values = x.to_vec();
        for &(from, to, alike) in self.chains.iter().flatten() {
            values[to] = alike * values[from] + own(alike) * values[to];
        }
        y.iter_mut().zip(values).zip(&self.deviations).for_each(|((y, at), size)| *y += size * at);
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let mut values = crate::vector::product(y, &self.deviations);
        for &(from, to, alike) in self.chains.iter().flatten().rev() {
            values[from] += alike * values[to];
            values[to] *= own(alike);
        }
        crate::vector::add_scaled(x, 1.0, &values);
        Ok(())
    }
}
