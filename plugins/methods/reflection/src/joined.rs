//! `reflection.model`: any parameterisation of velocity, followed by a block for each reflector.

use crate::stage;
use tomoflow_geo::{Grid, Reflector, Velocity, stats};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Block, Parameterisation};
use tomoflow_sdk::prelude::*;

/// The default spacing of depth points, in the grid's columns.
const DEFAULT_COLUMNS: f64 = 2.0;
/// An end interval narrower than this share of the spacing joins its neighbour.
const NARROWEST: f64 = 0.25;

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
        .output(Output::of::<Parameterisation>("model", "From the unknowns to two fields: `slowness` at each node, and `reflectors`, the elevation of each depth point."))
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
    let slowness = match solve_for {
        SolveFor::Reflectors => known(start.slowness()),
        _ => cells,
    };
    let elevations = match solve_for {
        SolveFor::Velocity => known(table.numbers("z")?.to_vec()),
        _ => depth_points(call, grid, &table)?,
    };
    let named = |part: Parameterisation, field: Field| -> Result<_> {
        Ok(Parameterisation { map: part.map.giving(vec![field])?, ..part })
    };
    let parts = [
        named(slowness, Field::slowness(grid.nodes()))?,
        named(elevations, Field::new("reflectors", "m", table.rows()))?,
    ];
    Ok(outputs! { "model" => Parameterisation::join(&parts)? })
}

/// Values with no unknowns.
fn known(values: Vec<f64>) -> Parameterisation {
    let mut rows = SparseRows::new(0);
    values.iter().for_each(|_| rows.end_row());
    let none = || Array::from(Vec::new());
    let map = MapHandle::new(Affine { matrix: rows.finish(), constant: values });
    Parameterisation { map, start: none(), lower: none(), upper: none(), blocks: Vec::new() }
}

/// The unknown depth points of each reflector, and the map from them to the table's elevations.
fn depth_points(call: &Call, grid: &Grid, table: &Table) -> Result<Parameterisation> {
    let (mut start, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
    let (mut blocks, mut shares) = (Vec::new(), vec![Vec::new(); table.rows()]);
    for reflector in &Reflector::all(table)? {
        let coarse = Reflector::new(reflector.phase, places(call, grid, reflector)?, |x| {
            reflector.elevation(x)
        });
        let burials =
            reflector.x.iter().zip(&reflector.z).map(|(&x, z)| grid.ground.elevation(x, 0.0) - z);
        let depth = stats::median(burials).max(grid.finest_steps()[2]);
        let (offset, given) = (start.len(), call.get::<Option<f64>>("depth_unit")?);
        let unit = given.unwrap_or(depth);
        // The bounds are wide, since an end of the reflector that no ray touches may leave the grid.
        for z in &coarse.z {
            start.push(z / unit);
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
    let mut rows = SparseRows::new(start.len());
    shares.into_iter().for_each(|row| rows.push(row));
    // The start gives the table's own elevations, with any detail between the unknown points.
    let (matrix, mut constant) = (rows.finish(), table.numbers("z")?.to_vec());
    matrix.add_forward(&start.iter().map(|value| -value).collect::<Vec<_>>(), &mut constant)?;
    let map = MapHandle::new(Affine { matrix, constant });
    Ok(Parameterisation {
        map,
        start: start.into(),
        lower: lower.into(),
        upper: upper.into(),
        blocks,
    })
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
    let inner = (0..=intervals as usize).map(|point| point as f64 + shift).filter(|place| {
        intervals > 1.0 + 1e-9 && (NARROWEST..=intervals - NARROWEST).contains(place)
    });
    Ok([from].into_iter().chain(inner.map(|place| from + place * spacing)).chain([to]).collect())
}

/// x ↦ matrix x + constant.
struct Affine {
    matrix: SparseMatrix,
    constant: Vec<f64>,
}

impl Map for Affine {
    fn shape(&self) -> (usize, usize) {
        self.matrix.shape()
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        y.copy_from_slice(&self.constant);
        self.matrix.add_forward(x, y)
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        self.evaluate(x, y).map(|()| self.matrix.clone().into())
    }
}
