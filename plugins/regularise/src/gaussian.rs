//! Smoothing applied to the operator: the model is `reference + S u`, and the penalty is ∫ u² dV.
//!
//! S is a few passes of (I − a ∂²)⁻¹ along each axis. Each has a kernel of variance 2a, and
//! together they near a Gaussian. Unlike a Gaussian, S has an exact and sparse inverse.

use crate::penalty::{self, Domain, Lattice};
use tomoflow_sdk::inverse::Regulariser;
use tomoflow_sdk::prelude::*;

/// The default length, as a share of the side of a block scaled so that features are round.
const DEFAULT_SHARE: f64 = 0.03;
/// If S⁻¹ magnifies more than this, rounding errors swamp the penalty.
const MOST_GAIN: f64 = 1e13;

pub fn node() -> Node {
    let help = "Builds the model from Gaussian bumps, by smoothing the operator. Gauss-Newton then needs few linear iterations.";
    let length = |name, help| Param::number(name, help).unit("m").positive().optional();
    penalty::with_ports(Node::new("regularise.gaussian", help, run))
        .param(length("length", "The kernel's standard deviation along the line. By default it follows `thickness` and the model's anisotropy, or is 3 % of the model's size."))
        .param(length("thickness", "Its standard deviation in depth. By default it follows `length`."))
        .param(Param::integer("passes", "1 gives an exponential kernel, and more come nearer to a Gaussian.").default(2).min(1).max(4))
}

fn run(call: &Call) -> Result<Record> {
    let (domain, passes): (_, usize) = (Domain::read(call)?, call.get("passes")?);
    let (length, thickness) = (call.get("length")?, call.get("thickness")?);
    let (mut filters, mut roots) = (Vec::new(), vec![0.0; domain.unknowns]);
    for lattice in &domain.lattices {
        filters.extend(block_filters(lattice, length, thickness, passes)?);
        lattice.block.range().for_each(|at| roots[at] = lattice.size_factor(at));
    }
    let mut rows = SparseRows::new(roots.len());
    (0..roots.len()).filter(|&at| roots[at] > 0.0).for_each(|at| rows.push([(at, roots[at])]));
    let mut matrix = rows.finish();
    for filter in &filters {
        let factor = filter.matrix(roots.len());
        matrix = (0..passes).fold(matrix, |matrix, _| matrix.times(&factor));
    }
    let square = matrix.rows() == roots.len();
    let inverse = square.then(|| Operator::new(Smoother { filters, passes, roots }));
    Ok(outputs! { "regulariser" => Regulariser { inverse, ..domain.regulariser(matrix) } })
}

fn block_filters(
    lattice: &Lattice,
    length: Option<f64>,
    thickness: Option<f64>,
    passes: usize,
) -> Result<Vec<AxisFilter>> {
    let Some(last) = lattice.block.axes.len().checked_sub(1) else { return Ok(Vec::new()) };
    // Both in the lattice's coordinates, where features are round.
    let along = length.map(|length| length * lattice.scale(0));
    let down = thickness.map(|thickness| thickness * lattice.scale(last));
    let mut default = DEFAULT_SHARE;
    loop {
        let filter = |axis: usize| {
            let given = if axis == last && last > 0 { down.or(along) } else { along.or(down) };
            AxisFilter::new(lattice, axis, given.unwrap_or(default).powi(2) / (2 * passes) as f64)
        };
        let filters: Vec<AxisFilter> = (0..=last).map(filter).collect();
        if filters.iter().map(AxisFilter::gain).product::<f64>().powi(passes as i32) <= MOST_GAIN {
            return Ok(filters);
        }
        ensure_input!(
            along.or(down).is_none() && default > 1e-9,
            "the smoothing spans too many cells of block `{}` to be undone exactly; lower `length`, `thickness` or `passes`, or use larger cells",
            lattice.block.name
        );
        default *= 0.8;
    }
}

/// T = I − a ∂² along one axis of a block, as W⁻¹ A: W holds the cells' widths, and A is symmetric
/// and tridiagonal. Nothing flows through an edge or between zones, so constants pass unchanged.
struct AxisFilter {
    offset: usize,
    stride: usize,
    widths: Vec<f64>,
    /// Minus A's entry between each unknown and the next.
    links: Vec<f64>,
    /// D of A = L D Lᵀ.
    pivots: Vec<f64>,
}

impl AxisFilter {
    fn new(lattice: &Lattice, axis: usize, a: f64) -> Self {
        let block = &lattice.block;
        let link = |at: usize| {
            block
                .next(at, axis)
                .map_or(0.0, |(_, distance)| a / (distance.abs() * lattice.scale(axis)))
        };
        let mut filter = Self {
            offset: block.offset,
            stride: block.stride(axis),
            widths: block.range().map(|at| lattice.width(at, axis)).collect(),
            links: block.range().map(link).collect(),
            pivots: Vec::new(),
        };
        for at in 0..filter.widths.len() {
            let before = at.checked_sub(filter.stride);
            let eliminated =
                before.map_or(0.0, |before| filter.links[before].powi(2) / filter.pivots[before]);
            filter.pivots.push(filter.diagonal(at) - eliminated);
        }
        filter
    }

    fn link_before(&self, at: usize) -> f64 {
        at.checked_sub(self.stride).map_or(0.0, |before| self.links[before])
    }

    fn diagonal(&self, at: usize) -> f64 {
        self.widths[at] + self.links[at] + self.link_before(at)
    }

    /// The most by which T magnifies.
    fn gain(&self) -> f64 {
        (0..self.widths.len())
            .map(|at| 2.0 * self.diagonal(at) / self.widths[at] - 1.0)
            .fold(1.0, f64::max)
    }

    /// T, with ones on the diagonal outside the block.
    fn matrix(&self, unknowns: usize) -> SparseMatrix {
        let mut rows = SparseRows::new(unknowns);
        for row in 0..unknowns {
            let Some(at) = row.checked_sub(self.offset).filter(|&at| at < self.widths.len()) else {
                rows.push([(row, 1.0)]);
                continue;
            };
            let entries = [
                (row.wrapping_sub(self.stride), -self.link_before(at)),
                (row, self.diagonal(at)),
                (row + self.stride, -self.links[at]),
            ];
            let present = entries.into_iter().filter(|(_, entry)| *entry != 0.0);
            rows.push(present.map(|(column, entry)| (column, entry / self.widths[at])));
        }
        rows.finish()
    }

    fn weigh(&self, values: &mut [f64]) {
        values[self.offset..]
            .iter_mut()
            .zip(&self.widths)
            .for_each(|(value, width)| *value *= width);
    }

    /// Multiplies by A⁻¹.
    fn solve(&self, values: &mut [f64]) {
        let (values, stride) = (&mut values[self.offset..][..self.widths.len()], self.stride);
        for at in 0..values.len() {
            if at >= stride {
                values[at] += self.links[at - stride] * values[at - stride];
            }
            values[at] /= self.pivots[at];
        }
        for at in (0..values.len() - stride).rev() {
            values[at] += self.links[at] / self.pivots[at] * values[at + stride];
        }
    }
}

/// The inverse of the penalty's matrix, diag(roots) · Π T.
struct Smoother {
    filters: Vec<AxisFilter>,
    passes: usize,
    roots: Vec<f64>,
}

impl Smoother {
    fn each_pass(&self) -> impl DoubleEndedIterator<Item = &AxisFilter> {
        self.filters.iter().flat_map(|filter| std::iter::repeat_n(filter, self.passes))
    }
}

impl LinearOperator for Smoother {
    fn shape(&self) -> (usize, usize) {
        (self.roots.len(), self.roots.len())
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let mut values: Vec<f64> = x.iter().zip(&self.roots).map(|(x, root)| x / root).collect();
        for filter in self.each_pass() {
            filter.weigh(&mut values);
            filter.solve(&mut values);
        }
        y.iter_mut().zip(values).for_each(|(y, value)| *y += value);
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let mut values = y.to_vec();
        for filter in self.each_pass().rev() {
            filter.solve(&mut values);
            filter.weigh(&mut values);
        }
        x.iter_mut().zip(values).zip(&self.roots).for_each(|((x, value), root)| *x += value / root);
        Ok(())
    }
}
