//! `reflection.model`: any parameterisation of velocity, followed by a block for each reflector.

use crate::stage;
use tomoflow_geo::{Grid, Reflector, Velocity, stats};
use tomoflow_sdk::inverse::{Block, Parameterisation};
use tomoflow_sdk::prelude::*;

/// The default spacing of depth points, in the grid's columns.
const DEFAULT_COLUMNS: f64 = 2.0;
/// An end interval narrower than this share of the spacing joins its neighbour.
const SLIVER: f64 = 0.25;

#[derive(Clone, Copy, PartialEq)]
pub enum SolveFor {
    Both,
    Velocity,
    Reflectors,
}

impl SolveFor {
    pub fn read(call: &Call) -> Result<Self> {
        Ok(match call.get::<String>("solve_for")?.as_str() {
            "velocity" => Self::Velocity,
            "reflectors" => Self::Reflectors,
            _ => Self::Both,
        })
    }
}

pub fn solve_for_param() -> Param {
    let help = "What is unknown. The other part stays exactly as it is given.";
    Param::choice("solve_for", &["both", "velocity", "reflectors"], help).default("both")
}

pub fn node() -> Node {
    let help = "Joins a parameterisation of velocity to depth points, in a block `reflector-N` for \
                each reflector. Moving a depth point moves the reflector smoothly round it.";
    let metres = |name, help| Param::number(name, help).unit("m").positive().optional();
    Node::new("reflection.model", help, run)
        .input(Input::of::<Parameterisation>("cells", "The unknowns of velocity, built on `start`."))
        .input(Input::of::<Velocity>("start", "The start model."))
        .input(Input::of::<Table>("reflectors", "The start's reflectors, at the forward operator's depth points."))
        .param(solve_for_param())
        .param(metres("spacing", "Between the unknown depth points. By default, two of the grid's columns."))
        .param(Param { help: "In place of `spacing`: 1 is a straight reflector, and each stage halves the spacing.".into(), ..stage::number_param().optional() })
        .param(Param::number("shift", "Moves the depth points along the line by its first value, in spacings.").list().optional())
        .param(metres("depth_unit", "The length that counts as 1 in the unknowns. By default each reflector's mean depth, so that they are relative, as the logarithm of slowness is."))
        .output(Output::of::<Parameterisation>("model", "From the unknowns to the slowness at each node, followed by the elevation of each depth point."))
        .check(|call| {
            let both = call.get::<Option<f64>>("spacing")?.and(call.get::<Option<i64>>("stage")?);
            ensure_input!(both.is_none(), "set `spacing` or `stage`, not both");
            Ok(())
        })
        .example(Example::new())
        .example(Example::new().set("stage", 1).set("solve_for", "reflectors"))
}

fn run(call: &Call) -> Result<Record> {
    let (cells, start): (Parameterisation, Velocity) = (call.get("cells")?, call.get("start")?);
    let (table, solve_for, grid) =
        (call.get::<Table>("reflectors")?, SolveFor::read(call)?, &start.grid);
    ensure_input!(
        cells.map.outputs() == grid.nodes() && grid.dimensions() == 2,
        "`cells` and `start` must be built on one grid, under a line"
    );
    let cells = (solve_for != SolveFor::Reflectors).then_some(cells);
    let column = |of: fn(&Parameterisation) -> &Array| {
        cells.as_ref().map_or(Vec::new(), |one| of(one).to_vec())
    };
    let (mut first, mut lower, mut upper) =
        (column(|one| &one.start), column(|one| &one.lower), column(|one| &one.upper));
    let mut blocks = cells.as_ref().map_or(Vec::new(), |cells| cells.blocks.clone());
    let mut shares = vec![Vec::new(); table.rows()];
    for reflector in Reflector::all(&table)?.iter().filter(|_| solve_for != SolveFor::Velocity) {
        let coarse = Reflector::new(reflector.phase, places(call, grid, reflector)?, |x| {
            reflector.elevation(x)
        });
        let burials =
            reflector.x.iter().zip(&reflector.z).map(|(&x, z)| grid.ground.elevation(x, 0.0) - z);
        let depth = stats::median(burials).max(grid.finest_steps()[2]);
        let (offset, given) = (first.len(), call.get::<Option<f64>>("depth_unit")?);
        let unit = given.unwrap_or(depth);
        // Far bounds, as an end that no ray touches may leave the grid, and must not hold the rest.
        for z in &coarse.z {
            first.push(z / unit);
            lower.push((z - grid.thickness()) / unit);
            upper.push((z + grid.thickness()) / unit);
        }
        for (&x, &row) in reflector.x.iter().zip(&reflector.rows) {
            shares[row] =
                coarse.weights(x).map(|(point, weight)| (offset + point, unit * weight)).collect();
        }
        blocks.push(Block {
            name: format!("reflector-{}", reflector.phase),
            unit: format!("{unit:.6} m"),
            offset,
            // Penalties see the same relative depth in any unit.
            stiffness: given.map(|unit| vec![(unit / depth).powi(2); coarse.x.len()].into()),
            axes: vec![coarse.x.into(), vec![depth].into()],
            zones: None,
            anisotropy: None,
        });
    }
    let mut rows = SparseRows::new(first.len());
    shares.into_iter().for_each(|row| rows.push(row));
    let lift = rows.finish();
    let mut base = [start.slowness(), table.numbers("z")?.to_vec()].concat();
    lift.add_forward(
        &first.iter().map(|value| -value).collect::<Vec<_>>(),
        &mut base[grid.nodes()..],
    )?;
    let map = MapHandle::new(Joined { velocity: cells.map(|cells| cells.map), lift, base });
    let model = Parameterisation {
        map,
        start: first.into(),
        lower: lower.into(),
        upper: upper.into(),
        blocks,
    };
    Ok(outputs! { "model" => model })
}

/// Where a reflector's unknown depth points lie.
fn places(call: &Call, grid: &Grid, reflector: &Reflector) -> Result<Vec<f64>> {
    let ((from, to), column) = (reflector.span(), grid.finest_steps()[0]);
    let spacing = match call.get::<Option<usize>>("stage")? {
        Some(number) => stage::length(grid, number),
        None => call.get::<Option<f64>>("spacing")?.unwrap_or(DEFAULT_COLUMNS * column),
    };
    ensure_input!(
        spacing >= column * (1.0 - 1e-6),
        "`spacing` is {spacing} m, but the grid shows nothing finer than {column:.3} m; raise it, or lower `cell_size`"
    );
    let shift = call.get::<Vec<f64>>("shift")?.first().map_or(0.0, |shift| shift.rem_euclid(1.0));
    let intervals = (to - from) / spacing;
    let inner = (0..=intervals as usize)
        .map(|point| point as f64 + shift)
        .filter(|place| intervals > 1.0 + 1e-9 && (SLIVER..=intervals - SLIVER).contains(place));
    Ok([from].into_iter().chain(inner.map(|place| from + place * spacing)).chain([to]).collect())
}

struct Joined {
    /// Absent if velocity is known.
    velocity: Option<MapHandle>,
    /// From all the unknowns to the elevations, less `base`.
    lift: SparseMatrix,
    /// The start's slowness, then the elevations when the unknowns are 0.
    base: Vec<f64>,
}

impl Map for Joined {
    fn shape(&self) -> (usize, usize) {
        (self.base.len(), self.lift.columns())
    }

    fn evaluate(&self, unknowns: &[f64], model: &mut [f64]) -> Result<()> {
        model.copy_from_slice(&self.base);
        let (slowness, elevations) = model.split_at_mut(self.base.len() - self.lift.rows());
        if let Some(velocity) = &self.velocity {
            slowness.copy_from_slice(&velocity.evaluate(&unknowns[..velocity.inputs()])?);
        }
        self.lift.add_forward(unknowns, elevations)
    }

    fn linearise(&self, unknowns: &[f64], model: &mut [f64]) -> Result<Operator> {
        self.evaluate(unknowns, model)?;
        let derivative = self.velocity.as_ref().map(|map| map.linearise(&unknowns[..map.inputs()]));
        let velocity = derivative.transpose()?.map(|(_, derivative)| derivative);
        let (nodes, mut rows) = (model.len() - self.lift.rows(), SparseRows::new(unknowns.len()));
        match velocity.as_ref().map(Operator::matrix).transpose()? {
            Some(Some(matrix)) => (0..nodes).for_each(|node| rows.copy(&matrix, node, 1.0)),
            Some(None) | None => (0..nodes).for_each(|_| rows.end_row()),
        }
        (0..self.lift.rows()).for_each(|row| rows.copy(&self.lift, row, 1.0));
        Ok(match velocity {
            Some(corner) if corner.matrix()?.is_none() => {
                Operator::new(Cornered { corner, rest: rows.finish() })
            }
            _ => rows.finish().into(),
        })
    }
}

/// A matrix, plus an operator that has none in its first rows and columns.
struct Cornered {
    corner: Operator,
    rest: SparseMatrix,
}

impl LinearOperator for Cornered {
    fn shape(&self) -> (usize, usize) {
        self.rest.shape()
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.corner.add_forward(&x[..self.corner.columns()], &mut y[..self.corner.rows()])?;
        self.rest.add_forward(x, y)
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.corner.add_adjoint(&y[..self.corner.rows()], &mut x[..self.corner.columns()])?;
        self.rest.add_adjoint(y, x)
    }
}
