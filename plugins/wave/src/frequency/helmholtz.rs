//! The equation at one frequency, as a complex symmetric matrix with nine entries in a row.
//!
//! With Kₓ = −δₓ (1/σₓ) δₓ for the stretch σ of the absorbing layers, and q = (k h)²,
//!
//! A = σ_z Kₓ + σₓ K_z − Kₓ K_z / 6 + σₓ σ_z (V − κ(q)).
//!
//! To fourth order this stencil is the same in all directions, so its error is a function κ of the
//! wavenumber alone, and is put on the diagonal. A wider stencil would fill the factors.

use crate::cells::Cells;
use crate::ground::LEAST_BURIAL;
use crate::lattice::{DEPTH, Lattice};
use faer::sparse::{SparseColMat, SymbolicSparseColMat};
use tomoflow_numerics::fourier::Complex64;

pub type Matrix = SparseColMat<usize, Complex64>;

/// κ(q), the stencil's mean over all directions, and its first two derivatives.
pub fn dispersion(q: Complex64) -> [Complex64; 3] {
    let [b, c, d] = [-1.0 / 12.0, 1.0 / 288.0, -9.04e-5];
    [
        q * (1.0 + q * (b + q * (c + q * d))),
        1.0 + q * (2.0 * b + q * (3.0 * c + q * 4.0 * d)),
        2.0 * b + q * (6.0 * c + q * 12.0 * d),
    ]
}

/// q at a node, for an angular frequency.
pub fn wavenumber_squared(cells: &Cells, node: usize, omega: Complex64) -> Complex64 {
    let wavenumber = omega * f64::from(cells.slowness[node]);
    let damping = cells.damping.as_ref().map_or(0.0, |damping| f64::from(damping[node]));
    cells.lattice().cell.powi(2) * wavenumber * (wavenumber - Complex64::new(0.0, 2.0 * damping))
}

/// σ at each place on an axis, shifted by so many cells.
pub fn stretches(cells: &Cells, axis: usize, shift: f64, omega: Complex64) -> Vec<Complex64> {
    let (axis, rate) = (&cells.lattice().axes[axis], cells.layout.fastest / cells.lattice().cell);
    let stretch =
        |node: usize| 1.0 + rate * axis.absorption(node as f64 + shift) / (Complex64::I * omega);
    (0..axis.nodes).map(stretch).collect()
}

/// The nodes that carry waves, and which of them are neighbours.
pub struct Unknowns {
    pub nodes: Vec<usize>,
    pub pattern: SymbolicSparseColMat<usize>,
    /// The ground's level in each column.
    levels: Vec<f64>,
}

/// A node and its neighbours, in order, each with its steps along x and depth counted from −1.
fn around(node: usize, levels: usize) -> impl Iterator<Item = (usize, [usize; 2])> {
    (0..9).map(move |at| (node + at / 3 * levels + at % 3 - levels - 1, [at / 3, at % 3]))
}

impl Unknowns {
    pub fn new(lattice: &Lattice) -> Self {
        let (levels, mut nodes) = (lattice.ground_levels(), Vec::new());
        let mut numbers = vec![None; lattice.nodes()];
        lattice.each_live(|node, [_, ix, iz]| {
            if iz as f64 - levels[ix] >= LEAST_BURIAL {
                numbers[node] = Some(nodes.len());
                nodes.push(node);
            }
        });
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for &node in &nodes {
            rows.extend(around(node, lattice.levels()).filter_map(|(other, _)| numbers[other]));
            starts.push(rows.len());
        }
        let pattern =
            SymbolicSparseColMat::new_checked(nodes.len(), nodes.len(), starts, None, rows);
        Self { nodes, pattern, levels }
    }

    /// `potential` is the part of V that density makes, or is empty.
    pub fn matrix(&self, cells: &Cells, potential: &[f32], omega: Complex64) -> Matrix {
        let height = cells.lattice().levels();
        let [along, down] = [1, DEPTH].map(|axis| stretches(cells, axis, 0.0, omega));
        let [x_rows, z_rows] = [1, DEPTH].map(|axis| {
            let [before, after] = [-0.5, 0.5].map(|shift| stretches(cells, axis, shift, omega));
            let row = |(before, after): (&Complex64, &Complex64)| {
                [-before.inv(), before.inv() + after.inv(), -after.inv()]
            };
            before.iter().zip(&after).map(row).collect::<Vec<_>>()
        });
        let burial = |node: usize| (node % height) as f64 - self.levels[node / height];
        let mut values = Vec::with_capacity(self.pattern.row_idx().len());
        for (unknown, &node) in self.nodes.iter().enumerate() {
            let (ix, iz) = (node / height, node % height);
            let [kappa, ..] = dispersion(wavenumber_squared(cells, node, omega));
            let by_density = potential.get(node).map_or(0.0, |&one| f64::from(one));
            let (mut diagonal, mut centre) = (along[ix] * down[iz] * (by_density - kappa), 0);
            let mut neighbours =
                self.pattern.row_idx_of_col(unknown).map(|row| self.nodes[row]).peekable();
            for (other, [x, z]) in around(node, height) {
                let (x_part, z_part) = (x_rows[ix][x], z_rows[iz][z]);
                let mut entry = -x_part * z_part / 6.0;
                entry += if z == 1 { down[iz] * x_part } else { Complex64::ZERO };
                entry += if x == 1 { along[ix] * z_part } else { Complex64::ZERO };
                if neighbours.next_if_eq(&other).is_some() {
                    centre = if other == node { values.len() } else { centre };
                    values.push(entry);
                } else {
                    // A node in the air lies on the line through this one and 0 on the ground.
                    diagonal += entry * burial(other).min(0.0) / burial(node);
                }
            }
            values[centre] += diagonal;
        }
        Matrix::new(self.pattern.clone(), values)
    }
}
