//! A prior with features of every size, the smaller the weaker, down to a smoothing length.
//!
//! A block is a sum of the bending modes of a free plate: a constant, a tilt along each axis, and
//! waves. A mode of wavenumber k has the variance k^−(2H + d) in d dimensions, times exp(−(k L / π)²)
//! for the length L. As L shrinks, finer modes open and the coarse ones stay as free as they were.

use crate::penalty::{self, Domain, Lattice};
use std::f64::consts::PI;
use tomoflow_dense::Matrix;
use tomoflow_sdk::inverse::Regulariser;
use tomoflow_sdk::prelude::*;

/// Each axis has a dense matrix of modes.
const LONGEST_AXIS: usize = 2000;
/// Smoothing weakens no mode by more than this, so that rounding errors cost nothing.
const LEAST_PASS: f64 = 1e-3;

pub fn node() -> Node {
    let help = "Expects features of all sizes, the smaller the weaker, and smooths away those under a \
                length. Trends pass freely to the model's edges. It offers its inverse.";
    penalty::with_ports(Node::new("regularise.scales", help, run))
        .param(Param::integer("stage", "Sets the smoothing length: 1 is the model's length, and each stage halves it. By default nothing is smoothed away.").min(1).max(64).optional())
        .param(Param::number("smoothness", "A feature half as large is expected to be 2 to this power times weaker.").default(1.5).min(0).max(3))
        .param(Param::number("layering", "How many times stronger than others the features are that run the model's whole length.").default(1.0).min(1).max(100))
        .param(penalty::anisotropy_param())
        .example(Example::new().set("stage", 3))
}

fn run(call: &Call) -> Result<Record> {
    let domain = Domain::read(call)?;
    let blocks = domain.lattices.iter().map(|lattice| Modes::new(call, lattice));
    let blocks = blocks.collect::<Result<Vec<_>>>()?;
    let (columns, rows) = (domain.unknowns, blocks.iter().map(|block| block.roots.len()).sum());
    let inverse = (rows == columns).then(|| {
        Operator::new(Transform { blocks: blocks.clone(), shape: (rows, columns), inverse: true })
    });
    let operator = Operator::new(Transform { blocks, shape: (rows, columns), inverse: false });
    let shared = domain.regulariser(SparseRows::new(columns).finish());
    Ok(outputs! { "regulariser" => Regulariser { operator, inverse, ..shared } })
}

#[derive(Clone)]
struct Modes {
    offset: usize,
    /// For each axis, the modes as orthonormal columns, and their transpose.
    axes: Vec<[Matrix; 2]>,
    /// The factor on each unknown that makes its square an integral.
    roots: Vec<f64>,
    /// Each mode's standard deviation.
    deviations: Vec<f64>,
}

impl Modes {
    fn new(call: &Call, lattice: &Lattice) -> Result<Self> {
        let block = &lattice.block;
        ensure_input!(
            block.zones.is_none() && block.axes.iter().all(|axis| axis.len() <= LONGEST_AXIS),
            "block `{}` has regions, or an axis of more than {LONGEST_AXIS} unknowns; use regularise.gaussian",
            block.name
        );
        // In coordinates in which features are round and the first axis is 1 long.
        let span = |axis: usize| {
            let knots = &block.axes[axis];
            (knots[knots.len() - 1] - knots[0]).abs() * lattice.scale(axis)
        };
        let long: Vec<usize> = (0..block.axes.len()).filter(|&axis| span(axis) > 0.0).collect();
        let side = |axis: usize| span(axis) / span(long[0]);
        let volume: f64 = long.iter().map(|&axis| side(axis)).product();
        let power = call.get::<f64>("smoothness")? + 0.5 * long.len() as f64;
        let length =
            call.get::<Option<usize>>("stage")?.map_or(0.0, |stage| 0.5_f64.powi(stage as i32 - 1));
        let (layering, last): (f64, _) =
            (call.get("layering")?, block.axes.len().saturating_sub(1));
        let deviation = |mode: usize| {
            let wavenumber = |&axis: &usize| PI * block.position(mode, axis) as f64 / side(axis);
            let squared: f64 = long.iter().map(|axis| (wavenumber(axis) / PI).powi(2)).sum();
            let is_layer = last > 0 && (0..last).all(|axis| block.position(mode, axis) == 0);
            let pass = (-0.5 * squared * length * length).exp().max(LEAST_PASS);
            pass * (1.0 + squared).powf(-0.5 * power) / volume.sqrt()
                * if is_layer { layering } else { 1.0 }
        };
        let axis = |knots: &Array| bending_modes(knots).map(|modes| [modes.transposed(), modes]);
        Ok(Self {
            offset: block.offset,
            axes: block.axes.iter().map(axis).collect::<Result<_>>()?,
            roots: block.range().map(|at| lattice.size_factor(at)).collect(),
            deviations: block.range().map(deviation).collect(),
        })
    }

    /// From values to the modes' amplitudes (`way` 0), or back (1).
    fn rotate(&self, mut values: Vec<f64>, way: usize) -> Vec<f64> {
        // Each product turns the first axis and makes it the last, so the order comes round again.
        for matrices in &self.axes {
            let (count, mut turned) = (matrices[0].rows(), vec![0.0; values.len()]);
            for (at, slice) in values.chunks(values.len() / count).enumerate() {
                let row = matrices[1 - way].row(at);
                for (sums, value) in turned.chunks_mut(count).zip(slice) {
                    sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += value * entry);
                }
            }
            values = turned;
        }
        values
    }
}

/// The eigenvectors of ∫ m″² against ∫ m², from the smoothest, each value times the root of its width.
fn bending_modes(knots: &[f64]) -> Result<Matrix> {
    let count = knots.len();
    if count == 1 {
        return Ok(Matrix::identity(1));
    }
    let place = |at: usize| (knots[at.min(count - 1)] - knots[0]) / (knots[count - 1] - knots[0]);
    let root = |at: usize| (0.5 * (place(at + 1) - place(at.saturating_sub(1)))).sqrt();
    let mut stiffness = Matrix::zeros(count, count);
    for middle in 1..count - 1 {
        let [before, after] = [middle, middle + 1].map(|at| (place(at) - place(at - 1)).recip());
        let terms = [(middle - 1, before), (middle, -before - after), (middle + 1, after)];
        for (one, left) in terms {
            for (other, right) in terms {
                stiffness[(one, other)] +=
                    left * right / (root(one) * root(other) * root(middle).powi(2));
            }
        }
    }
    // Neither a constant nor a tilt bends. Values under 0 tell the two apart, and put them first.
    for one in 0..count {
        for other in 0..count {
            let tilts = 12.0 * (place(one) - 0.5) * (place(other) - 0.5);
            stiffness[(one, other)] -= 500.0 * root(one) * root(other) * (4.0 + tilts);
        }
    }
    let (_, vectors) = stiffness.symmetric_eigen()?;
    Ok(Matrix::from_fn(count, count, |at, mode| vectors[(at, count - 1 - mode)]))
}

/// From the unknowns to the modes' amplitudes over their deviations, or the inverse of that.
struct Transform {
    blocks: Vec<Modes>,
    shape: (usize, usize),
    inverse: bool,
}

impl Transform {
    fn apply(&self, from: &[f64], to: &mut [f64], to_modes: bool) {
        let mut first = 0;
        for block in &self.blocks {
            let root =
                |at: usize| if self.inverse { block.roots[at].recip() } else { block.roots[at] };
            let gain = |at: usize| {
                if self.inverse { block.deviations[at] } else { block.deviations[at].recip() }
            };
            // A square transform keeps each block's rows beside its columns.
            let row = if self.shape.0 == self.shape.1 { block.offset } else { first };
            let (read, write) = if to_modes { (block.offset, row) } else { (row, block.offset) };
            let factor = |at: usize, of_modes: bool| if of_modes { gain(at) } else { root(at) };
            let values = (0..block.roots.len()).map(|at| from[read + at] * factor(at, !to_modes));
            for (at, value) in
                block.rotate(values.collect(), usize::from(!to_modes)).into_iter().enumerate()
            {
                to[write + at] += value * factor(at, to_modes);
            }
            first += block.roots.len();
        }
    }
}

impl LinearOperator for Transform {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.apply(x, y, !self.inverse);
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.apply(y, x, self.inverse);
        Ok(())
    }
}
