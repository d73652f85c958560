//! One frequency in one medium, made ready for any number of sources.

use super::continuation::Continuation;
use super::helmholtz::{Matrix, Unknowns, dispersion, stretches, wavenumber_squared};
use super::{Band, biconjugate};
use crate::cells::Cells;
use crate::lattice::{DEPTH, Lattice};
use crate::propagator::rounded;
use crate::settings::Domain;
use crate::stations::Tap;
use crate::{Demand, Settings};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use tomoflow_geo::memory;
use tomoflow_numerics::fourier::{Complex64, Fourier, fast_length};
use tomoflow_sdk::prelude::*;

/// Bytes of LU factors for each of n unknowns, over log₂ n, as measured.
const FILL: f64 = 250.0;

enum Method {
    Lu(Unknowns, SymbolicLu<usize>),
    Biconjugate(Unknowns),
    OneWay(Fourier),
}

/// What all frequencies and media share.
pub struct Plan {
    pub band: Band,
    /// Whether all frequencies are made ready at once, and kept.
    pub keeps_all: bool,
    /// For one frequency.
    bytes: f64,
    method: Method,
}

impl Plan {
    pub fn new(lattice: &Lattice, settings: &Settings, demand: &Demand) -> Result<Self> {
        let (band, nodes) = (Band::new(demand.highest, demand.duration)?, lattice.nodes() as f64);
        let bytes = nodes
            * match settings.domain {
                Domain::Lu => FILL * nodes.log2(),
                Domain::Biconjugate => 300.0,
                _ => 64.0,
            };
        ensure_fits(lattice, bytes, if demand.gradients { band.omegas.len() } else { 1 })?;
        let method = match settings.domain {
            Domain::Lu => {
                let unknowns = Unknowns::new(lattice);
                let ordering = SymbolicLu::try_new(unknowns.pattern.as_ref())?;
                Method::Lu(unknowns, ordering)
            }
            Domain::Biconjugate => Method::Biconjugate(Unknowns::new(lattice)),
            _ => Method::OneWay(Fourier::new(fast_length(lattice.axes[1].nodes))),
        };
        Ok(Self { band, keeps_all: demand.gradients, bytes, method })
    }

    pub fn ensure_all_fit(&self, lattice: &Lattice) -> Result<()> {
        ensure_fits(lattice, self.bytes, self.band.omegas.len())
    }
}

fn ensure_fits(lattice: &Lattice, bytes: f64, frequencies: usize) -> Result<()> {
    let (nodes, cell) = (lattice.nodes(), rounded(lattice.cell));
    let job =
        format!("solving {frequencies} of the frequencies at once on {nodes} cells of {cell} m");
    memory::ensure_fits(
        bytes * frequencies as f64,
        &job,
        "set `domain` to time, or use a lower band",
    )
}

enum Inverse {
    Lu(Box<Lu<usize, Complex64>>),
    Biconjugate(Matrix),
    OneWay(Continuation),
}

pub struct System {
    pub omega: Complex64,
    inverse: Inverse,
    /// σ along x and depth.
    stretches: [Vec<Complex64>; 2],
}

impl System {
    /// `potential` is from [`Cells::potential`].
    pub fn new(plan: &Plan, cells: &Cells, potential: &[f32], omega: Complex64) -> Result<Self> {
        let stretches = [1, DEPTH].map(|axis| stretches(cells, axis, 0.0, omega));
        let inverse = match &plan.method {
            Method::Lu(unknowns, ordering) => {
                let matrix = unknowns.matrix(cells, potential, omega);
                Inverse::Lu(Box::new(Lu::try_new_with_symbolic(ordering.clone(), matrix.as_ref())?))
            }
            Method::Biconjugate(unknowns) => {
                Inverse::Biconjugate(unknowns.matrix(cells, potential, omega))
            }
            Method::OneWay(fourier) => Inverse::OneWay(Continuation::new(cells, fourier, omega)),
        };
        Ok(Self { omega, inverse, stretches })
    }

    /// Replaces sources at the lattice's nodes by their waves. Only one-way waves have a transpose
    /// that differs.
    pub fn solve(
        &self,
        plan: &Plan,
        fields: &mut [Vec<Complex64>],
        transposed: bool,
    ) -> Result<()> {
        let (Method::Lu(Unknowns { nodes, .. }, _) | Method::Biconjugate(Unknowns { nodes, .. })) =
            &plan.method
        else {
            if let Inverse::OneWay(continuation) = &self.inverse {
                fields.iter_mut().for_each(|field| continuation.apply(field, transposed));
            }
            return Ok(());
        };
        let mut values =
            faer::Mat::from_fn(nodes.len(), fields.len(), |row, column| fields[column][nodes[row]]);
        if let Inverse::Lu(factors) = &self.inverse {
            factors.solve_in_place(values.as_mut());
        }
        for (column, field) in fields.iter_mut().enumerate() {
            let values = values.col_as_slice_mut(column);
            if let Inverse::Biconjugate(matrix) = &self.inverse {
                let scales: Vec<_> = nodes.iter().map(|&node| self.stretch(node).inv()).collect();
                biconjugate::solve(matrix, &scales, values)?;
            }
            field.fill(Complex64::ZERO);
            nodes.iter().zip(values).for_each(|(&node, value)| field[node] = *value);
        }
        Ok(())
    }

    fn stretch(&self, node: usize) -> Complex64 {
        let [along, down] = &self.stretches;
        along[node / down.len()] * down[node % down.len()]
    }

    /// At a node: σₓ σ_z, κ′, and the derivative of ln √κ′ by q.
    pub fn at(&self, cells: &Cells, node: usize) -> [Complex64; 3] {
        if matches!(self.inverse, Inverse::OneWay(_)) {
            return [Complex64::ONE, Complex64::ONE, Complex64::ZERO];
        }

        let [_, slope, bend] = dispersion(wavenumber_squared(cells, node, self.omega));
        [self.stretch(node), slope, 0.5 * bend / slope]
    }

    /// The node, station and weight of each part of some taps. The stencil makes waves too strong
    /// by 1 / κ′, so each end takes √κ′.
    pub fn weights(&self, cells: &Cells, taps: &[Tap]) -> Vec<(usize, usize, Complex64)> {
        let parts = taps.iter().flat_map(|tap| {
            (tap.node..).zip(tap.weights).map(|(node, weight)| (node, tap.station, weight))
        });
        parts
            .map(|(node, station, weight)| {
                (node, station, self.at(cells, node)[1].sqrt() * f64::from(weight))
            })
            .collect()
    }
}
