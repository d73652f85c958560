//! Backus and Gilbert's averages (1968, 1970). Data combined with coefficients a give the mean
//! relative change of slowness under the kernel A = Gᵀa. At each point a minimises
//!
//! ```text
//! spread + λ |a|²,   spread = c ∫ r^(d+1) A² dV,   subject to ∫ A dV = 1
//! ```
//!
//! in d dimensions. The power makes the spread a length, and c makes it the diameter of a uniform
//! disc or ball; in one dimension this is their 12 ∫ r² A² dr. No regulariser takes part.

use super::least_squares::{self, LeastSquares};
use super::linearised::{self, Linearised};
use super::sparse::{diagonal, entries, row_of};
use super::{fields_port, places};
use std::f64::consts::PI;
use tomoflow_geo::{Grid, Velocity, distance, stats};
use tomoflow_numerics::vector::{dot, norm};
use tomoflow_sdk::{host, prelude::*};

/// The factors on `error` along a trade-off curve, and which of them is 1.
const CURVE: [f64; 5] = [0.0625, 0.25, 1.0, 2.0, 4.0];
const CHOSEN: usize = 2;

pub fn node() -> Node {
    let help = "Backus-Gilbert averaging kernels: the narrowest average of the model round a point \
                that the data alone give, with its spread in metres and its error.";
    let error = "The trade-off: a relative error of this size costs as much as one cell of spread. \
                 A smaller one gives wider and surer averages.";
    let lattice = "About how many more points to spread over the rays, for a map of the spread.";
    least_squares::with_solver(
        linearised::with_ports(Node::new("appraise.backus-gilbert", help, run)),
        1e-3,
    )
    .input(places::velocity_port())
    .param(places::points_param())
    .param(Param::number("error", error).default(0.02).min(1e-6).max(10))
    .param(Param::integer("lattice", lattice).default(40).min(0).max(10_000))
    .param(linearised::scale_param())
    .check(places::check_points)
    .output(fields_port("`kernel_1` and so on, weights that sum to 1, and each node's `volume`."))
    .output(Output::of::<Table>(
        "averages",
        "`x, y, z, point, spread, relative_err`: each point, then the lattice as point 0.",
    ))
    .output(Output::of::<Table>(
        "trade_off",
        "`point, spread, relative_err` for several values of `error`.",
    ))
    .example(Example::new().set("lattice", 0))
}

struct Average {
    kernel: Vec<f64>,
    spread: f64,
    error: f64,
    stopped_short: bool,
}

fn run(call: &Call) -> Result<Record> {
    let (at, forward): (_, MapHandle) = (Linearised::read(call)?, call.get("forward")?);
    let model = places::velocity(call, at.values.len())?;
    let (points, error): (_, f64) = (places::chosen(call, &model)?, call.get("error")?);
    let (_, scale) = at.error_scale(call, 0.0)?;
    let per_share = diagonal(at.values.iter().map(|value| value / scale.max(f64::EPSILON)));
    let by_datum =
        entries(&at.weighting.after(&forward.linearise(&at.values)?.1)?.after(&per_share)?)?;
    let sensitivity = transposed(&by_datum, model.grid.nodes());
    let lattice = lattice(&model, call.get("lattice")?);
    let curves = points.iter().flat_map(|&node| CURVE.map(|factor| (node, factor * error, true)));
    let tasks = curves.chain(lattice.iter().map(|&node| (node, error, false))).collect();
    let found = host::parallel_each(tasks, |(node, error, keep_kernel): (usize, f64, bool)| {
        let found = average(call, &model.grid, &sensitivity, node, error)?;
        Ok(if keep_kernel { found } else { Average { kernel: Vec::new(), ..found } })
    });
    let found: Vec<Average> = found.into_iter().collect::<Result<_>>()?;
    least_squares::warn_if_short(call, found.iter().any(|average| average.stopped_short));

    let (curves, mapped) = found.split_at(points.len() * CURVE.len());
    let chosen = || curves.iter().skip(CHOSEN).step_by(CURVE.len());
    let volumes: Vec<f64> =
        (0..model.grid.nodes()).map(|node| places::volume(&model.grid, node)).collect();
    let mut fields = Table::new().with("volume", volumes)?;
    for (number, average) in (1..).zip(chosen()) {
        fields = fields.with(&format!("kernel_{number}"), average.kernel.clone())?;
    }
    let listed = |table: Table, rows: Vec<(usize, &Average)>| {
        table
            .with("point", rows.iter().map(|row| row.0 as f64).collect::<Array>())?
            .with("spread", rows.iter().map(|row| row.1.spread).collect::<Array>())?
            .with("relative_err", rows.iter().map(|row| row.1.error).collect::<Array>())
    };
    let averages = listed(
        places::located(&model, &[points, lattice].concat())?,
        (1..).zip(chosen()).chain(mapped.iter().map(|average| (0, average))).collect(),
    )?;
    let numbers = (0..curves.len()).map(|row| row / CURVE.len() + 1);
    let trade_off = listed(Table::new(), numbers.zip(curves).collect())?;
    Ok(outputs! { "fields" => fields, "averages" => averages, "trade_off" => trade_off })
}

/// The first columns of a matrix, as rows.
fn transposed(matrix: &SparseMatrix, columns: usize) -> SparseMatrix {
    let mut lists = vec![Vec::new(); columns];
    for row in 0..matrix.rows() {
        for (column, value) in row_of(matrix, row).filter(|entry| entry.0 < columns) {
            lists[column].push((row, value));
        }
    }
    let mut rows = SparseRows::new(matrix.rows());
    lists.into_iter().for_each(|list| rows.push(list));
    rows.finish()
}

/// `sensitivity` has a row for each node and a column for each datum.
fn average(
    call: &Call,
    grid: &Grid,
    sensitivity: &SparseMatrix,
    centre: usize,
    error: f64,
) -> Result<Average> {
    let (dimensions, data) = (grid.dimensions() as f64, sensitivity.columns());
    let constant = if grid.dimensions() == 2 { 5.0 * PI } else { 56.0 * PI / 9.0 };
    let cell = places::volume(grid, centre).powf(dimensions.recip());
    // A kernel within one cell is still about a cell wide.
    let penalty = |node: usize| {
        let square =
            distance(grid.position(node), grid.position(centre)).powi(2) + cell * cell / 6.0;
        constant * square.powf((dimensions + 1.0) / 2.0) / places::volume(grid, node)
    };
    let penalties: Vec<f64> = (0..grid.nodes()).map(penalty).collect();
    let operator: Operator = sensitivity.clone().into();
    let sums = operator.adjoint(&vec![1.0; grid.nodes()])?;
    // The constraint is the first row. Its weight changes only the length of a, which is then set.
    let mut rows = SparseRows::new(data);
    rows.push(sums.iter().map(|sum| sum * cell.sqrt()).enumerate());
    for node in (0..grid.nodes()).filter(|&node| !sensitivity.row(node).0.is_empty()) {
        rows.copy(sensitivity, node, penalties[node].sqrt());
    }
    (0..data).for_each(|datum| rows.push([(datum, cell.sqrt() / error)]));
    let system = LeastSquares::new(call, &rows.finish().into(), None)?;
    let mut coefficients = system.solve(vec![1.0])?;
    let total = dot(&coefficients, &sums);
    ensure_input!(
        total > 0.0,
        "the data do not depend on the mean slowness, so they give no average"
    );
    tomoflow_numerics::vector::scale(&mut coefficients, total.recip());
    let kernel = operator.forward(&coefficients)?;
    let spread =
        kernel.iter().zip(&penalties).map(|(weight, penalty)| penalty * weight * weight).sum();
    Ok(Average {
        kernel,
        spread,
        error: norm(&coefficients),
        stopped_short: system.stopped_short(),
    })
}

/// Farthest-point sampling of the covered nodes. Each axis is divided by the root of its span.
fn lattice(model: &Velocity, count: usize) -> Vec<usize> {
    let (covered, grid) = (places::covered(model), &model.grid);
    let span = |axis: usize| {
        let (low, high) = stats::range(covered.iter().map(|&node| grid.position(node)[axis]));
        (high - low).max(f64::EPSILON).sqrt()
    };
    let spans = [span(0), span(1), span(2)];
    let place = |node: usize| std::array::from_fn(|axis| grid.position(node)[axis] / spans[axis]);
    let (mut gaps, mut nodes) = (vec![f64::INFINITY; covered.len()], Vec::new());
    for _ in 0..count.min(covered.len()) {
        let widest = (0..gaps.len()).max_by(|&one, &other| gaps[one].total_cmp(&gaps[other]));
        let next = covered[widest.unwrap_or(0)];
        for (gap, &node) in gaps.iter_mut().zip(&covered) {
            *gap = gap.min(distance(place(node), place(next)));
        }
        nodes.push(next);
    }
    nodes.sort_unstable();
    nodes
}
