//! A stage's unknowns. They lie on a grid that suits its band, and multiply the finer model so far.

use crate::grids::{self, USUAL_NODES};
use crate::plan::{DENSITY, Plan};
use crate::stages::Stage;
use std::f64::consts::TAU;
use tomoflow_geo::{Grid, Velocity};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Block, Parameterisation, Solution};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::scale;

/// Beside a sharp impedance, velocity has cells this many times as large.
const SMOOTH_VELOCITY: f64 = 8.0;
/// Its penalty is so many times as strong. Otherwise it slows under the last reflector, to make room
/// for whatever comes late in the records.
const STIFF_VELOCITY: f64 = 200.0;
/// The factors by which one stage may change the impedance.
const IMPEDANCE_BOUNDS: (f64, f64) = (0.4, 2.5);
/// Amplitudes resolve less than phases. The damping's cells are at least this share of the band's
/// shortest wavelength, and that of the model's depth.
const DAMPING_CELL: [f64; 2] = [0.5, 0.1];
/// The factor on its penalty. Otherwise it takes up the beds that velocity has not yet resolved.
const STIFF_DAMPING: f64 = 200.0;
/// The bounds of 1 / 2Q at the spectrum's peak.
const DAMPING_BOUNDS: (f64, f64) = (0.0, 0.25);

fn with_model(node: Node) -> Node {
    node.input(Input::of::<Velocity>("velocity", "The model so far.")).example(Example::new())
}

fn with_stage(node: Node) -> Node {
    with_model(node)
        .input(Input::of::<Plan>("waveform_plan", "From `waveform.plan`."))
        .input(Input::of::<Stage>("stage", "The stage."))
}

fn properties_port() -> Input {
    Input::of::<Table>("properties", "Its `damping` and `impedance`, if it has them.")
}

pub fn coarsen_node() -> Node {
    let help = "Samples a model on a grid that is as coarse as a stage's band allows.";
    with_stage(Node::new("waveform.coarsen", help, coarsen))
        .output(Output::of::<Velocity>("coarse", "The start for a parameterisation."))
}

fn resampled(values: &[f64], from: &Grid, to: &Grid) -> Result<Vec<f64>> {
    Operator::from(grids::interpolation(from, to, &|_, _| 1.0)).forward(values)
}

fn coarsen(call: &Call) -> Result<Record> {
    let (model, plan, stage): (Velocity, Plan, Stage) =
        (call.get("velocity")?, call.get("waveform_plan")?, call.get("stage")?);
    let is_smooth = stage.solves("velocity") && plan.alternates();
    let wavelength = plan.slowest / plan.corners[stage.band];
    let grid = grids::coarsened(
        &model.grid,
        wavelength / USUAL_NODES * if is_smooth { SMOOTH_VELOCITY } else { 1.0 },
        plan.least_width,
    )?;
    let values =
        resampled(&model.slowness(), &model.grid, &grid)?.into_iter().map(f64::recip).collect();
    Ok(outputs! { "coarse" => Velocity::new(grid, model.frame, values) })
}

pub fn node() -> Node {
    let help = "Makes the unknowns of a stage: any of velocity, damping and impedance, as fields on \
                the grid of the model so far.";
    with_stage(Node::new("waveform.unknowns", help, run))
        .input(properties_port())
        .input(Input::of::<Velocity>("coarse", "From `waveform.coarsen`."))
        .input(Input::of::<Parameterisation>("coarse_model", "Any parameterisation of that."))
        .output(
            Output::of::<Parameterisation>("medium_model", "For `wave.objective`.")
                .lacks_as("coarse_model"),
        )
}

/// A field that is linear in a value at each node of a grid. `bounds` takes that value's start.
fn on_nodes(
    field: Field,
    matrix: SparseMatrix,
    grid: &Grid,
    start: Vec<f64>,
    bounds: &dyn Fn(f64) -> (f64, f64),
) -> Result<Parameterisation> {
    let axes =
        [grid.y.clone(), grid.x.clone(), grid.depth.clone()][3 - grid.dimensions()..].to_vec();
    let block = Block {
        name: field.name.clone(),
        unit: "1".into(),
        offset: 0,
        axes,
        zones: None,
        anisotropy: None,
        stiffness: None,
    };
    Ok(Parameterisation {
        map: MapHandle::linear(matrix).giving(vec![field])?,
        lower: start.iter().map(|&value| bounds(value).0).collect(),
        upper: start.iter().map(|&value| bounds(value).1).collect(),
        start: start.iter().map(|&value| value.clamp(bounds(value).0, bounds(value).1)).collect(),
        blocks: vec![block],
    })
}

/// Multiplies the penalties on a model.
fn stiffen(model: &mut Parameterisation, factor: f64) {
    for block in &mut model.blocks {
        let own = |at: usize| block.stiffness.as_ref().map_or(1.0, |all| all[at]);
        block.stiffness = Some((0..block.range().len()).map(|at| factor * own(at)).collect());
    }
}

fn run(call: &Call) -> Result<Record> {
    let (model, plan, stage): (Velocity, Plan, Stage) =
        (call.get("velocity")?, call.get("waveform_plan")?, call.get("stage")?);
    let (coarse, properties): (Velocity, Table) = (call.get("coarse")?, call.get("properties")?);
    let (nodes, grid, mut parts) = (model.grid.nodes(), &coarse.grid, Vec::new());
    let spread =
        |factor: &dyn Fn(usize, usize) -> f64| grids::interpolation(grid, &model.grid, factor);
    if stage.solves("velocity") {
        let mut cells: Parameterisation = call.get("coarse_model")?;
        if plan.alternates() {
            stiffen(&mut cells, STIFF_VELOCITY);
        }
        let ratios =
            MapHandle::linear(spread(&|fine, own| coarse.values[own] / model.values[fine]));
        parts.push(Parameterisation {
            map: ratios.giving(vec![Field::slowness(nodes)])?.after(&cells.map)?,
            ..cells
        });
    }
    if stage.solves("impedance") {
        let (impedance, field) =
            (properties.numbers("impedance")?, Field::new("impedance", "kg/m²s", nodes));
        let mut start = resampled(impedance, &model.grid, grid)?;
        scale(&mut start, (DENSITY * plan.usual).recip());
        let matrix = spread(&|fine, own| impedance[fine] / start[own]);
        let bounds = |value: f64| (IMPEDANCE_BOUNDS.0 * value, IMPEDANCE_BOUNDS.1 * value);
        parts.push(on_nodes(field, matrix, grid, start, &bounds)?);
    }
    if stage.solves("damping") {
        // The unknown is α / k = 1 / 2Q, which scatters as strongly as a change in ln slowness does.
        let wavenumber = TAU * plan.spectrum.peak() / plan.usual;
        let step = (DAMPING_CELL[0] * plan.slowest / plan.corners[stage.band])
            .max(DAMPING_CELL[1] * plan.thickness);
        let grid = &grids::coarsened(&model.grid, step, plan.least_width)?;
        let damping = properties
            .optional_numbers("damping")?
            .map_or_else(|| vec![0.0; nodes], |all| all.to_vec());
        let start = resampled(&damping, &model.grid, grid)?
            .iter()
            .map(|alpha| alpha / wavenumber)
            .collect();
        let mut part = on_nodes(
            Field::new("damping", "1/m", nodes),
            grids::interpolation(grid, &model.grid, &|_, _| wavenumber),
            grid,
            start,
            &|_| DAMPING_BOUNDS,
        )?;
        stiffen(&mut part, STIFF_DAMPING);
        parts.push(part);
    }
    Ok(outputs! { "medium_model" => Parameterisation::join(&parts)? })
}

pub fn update_node() -> Node {
    with_model(Node::new("waveform.update", "Puts a stage's answer into the model.", update))
        .input(properties_port())
        .input(Input::of::<Parameterisation>("stage_model", "The unknowns that were inverted."))
        .input(Input::of::<Solution>("stage_solution", "The optimiser's answer."))
        .output(Output::of::<Velocity>("velocity", "The new model."))
        .output(Output::of::<Table>("properties", "Its `damping` and `impedance`, if it has them."))
}

fn update(call: &Call) -> Result<Record> {
    let (mut velocity, mut properties): (Velocity, Table) =
        (call.get("velocity")?, call.get("properties")?);
    let (model, solution): (Parameterisation, Solution) =
        (call.get("stage_model")?, call.get("stage_solution")?);
    let values = model.map.evaluate(&solution.parameters)?;
    let mut rest = &values[..];
    for Field { name, len, .. } in model.fields()? {
        let own = rest.split_off(..len).context("the fields are longer than the model")?;
        match name.as_str() {
            "slowness" => velocity.values = own.iter().map(|slowness| slowness.recip()).collect(),
            "damping" | "impedance" => properties = properties.with(&name, own.to_vec())?,
            _ => {}
        }
    }
    Ok(outputs! { "velocity" => velocity, "properties" => properties })
}
