//! `reflection.trade-off`: how well the picks tell a reflector's depth from the velocity above it.
//!
//! With H = GᵀG + LᵀL, the covariance of two linear measures a and b of the unknowns is aᵀ H⁻¹ b.
//! If velocity were known, only the reflectors' block of H would be inverted.

use crate::stage;
use tomoflow_geo::{Grid, Reflector};
use tomoflow_numerics::dense::{Factors, Matrix};
use tomoflow_sdk::inverse::{Observations, Parameterisation, Regulariser};
use tomoflow_sdk::{host, prelude::*};

/// H is dense, and takes 8 n² bytes twice over.
const MOST_UNKNOWNS: usize = 7000;
const MOST_PLACES: usize = 40;
const COLUMNS: [&str; 6] =
    ["phase", "x", "z_err", "z_err_known_velocity", "velocity_err", "correlation"];

pub fn node() -> Node {
    let help = "The standard deviation of each reflector's depth, with velocity unknown and with it \
                known, for the problem linearised at the model's start. The regularisers stand for the prior.";
    Node::new("reflection.trade-off", help, run)
        .input(Input::of::<Observations>("data", "What was fitted. Errors are scaled up to the misfit."))
        .input(Input::of::<Parameterisation>("joined", "From `reflection.model`, built on the result."))
        .input(Input::of::<MapHandle>("reflections", "The reflection operator."))
        .input(Input::of::<Regulariser>("penalties", "Penalties, which are added up.").list())
        .input(Input::of::<Grid>("grid", "The grid."))
        .input(Input::of::<Table>("reflectors", "The result's reflectors."))
        .output(Output::of::<Table>("errors", "At some places: `phase, x, z_err, z_err_known_velocity`; `velocity_err`, a share of the mean velocity above; and the `correlation` of that with depth."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, grid, table): (Parameterisation, Grid, Table) =
        (call.get("joined")?, call.get("grid")?, call.get("reflectors")?);
    let (count, nodes) = (model.start.len(), grid.nodes());
    ensure_input!(
        model.map.outputs() == nodes + table.rows(),
        "`joined` must be built on this grid and these reflectors"
    );
    if count > MOST_UNKNOWNS {
        call.warn(format!("the trade-off between depth and velocity is not measured: {count} unknowns are more than {MOST_UNKNOWNS}; use larger cells"));
        return errors(&[]);
    }
    let (values, derivative) = model.map.linearise(&model.start)?;
    let (mut places, mut measures) = (Vec::new(), Vec::new());
    for reflector in Reflector::all(&table)? {
        for point in (0..reflector.x.len()).step_by(reflector.x.len().div_ceil(MOST_PLACES)) {
            let (x, z) = (reflector.x[point], reflector.z[point]);
            let mut depth = vec![0.0; values.len()];
            depth[nodes + reflector.rows[point]] = -1.0;
            measures.extend([
                derivative.adjoint(&depth)?,
                derivative.adjoint(&mean_velocity(&grid, &values, x, z))?,
            ]);
            places.push([f64::from(reflector.phase), x]);
        }
    }
    let normal = normal_matrix(call, &model)?;
    let reflectors = model.blocks.iter().filter(|block| block.name.starts_with("reflector-"));
    let first = reflectors.map(|block| block.offset).min().unwrap_or(count);
    let (Some(joint), Some(alone)) =
        (solved(&normal, &measures, 0), solved(&normal, &measures, first))
    else {
        call.warn("the trade-off between depth and velocity is not measured: the picks and the regulariser leave some unknowns undetermined");
        return errors(&[]);
    };
    let covariance = |solved: &Matrix, one: usize, other: usize| -> f64 {
        let measure = &measures[one][count - solved.rows()..];
        measure.iter().enumerate().map(|(at, weight)| weight * solved[(at, other)]).sum()
    };
    let row = |(place, [phase, x]): (usize, [f64; 2])| {
        let (depth, velocity) = (2 * place, 2 * place + 1);
        let [z_err, velocity_err] =
            [depth, velocity].map(|one| covariance(&joint, one, one).sqrt());
        let correlation = covariance(&joint, depth, velocity) / (z_err * velocity_err);
        [phase, x, z_err, covariance(&alone, depth, depth).abs().sqrt(), velocity_err, correlation]
    };
    errors(&places.into_iter().enumerate().map(row).collect::<Vec<_>>())
}

fn errors(rows: &[[f64; 6]]) -> Result<Record> {
    let add = |table: Table, (at, name): (usize, &str)| {
        table.with(name, rows.iter().map(|row| row[at]).collect::<Array>())
    };
    Ok(outputs! { "errors" => COLUMNS.into_iter().enumerate().try_fold(Table::new(), add)? })
}

/// The derivative of ln(depth / vertical time) above a point, with respect to the model.
fn mean_velocity(grid: &Grid, model: &[f64], x: f64, z: f64) -> Vec<f64> {
    let (sampler, steps, mut weights) = (grid.sampler(), grid.depth.len(), vec![0.0; model.len()]);
    let (ground, mut sum) = (grid.ground.elevation(x, 0.0), 0.0);
    for step in 0..steps {
        let point = [x, 0.0, z + (ground - z) * (step as f64 + 0.5) / steps as f64];
        sampler.weights(point, |node, weight| {
            weights[node] -= weight;
            sum += weight * model[node];
        });
    }
    weights.iter().map(|weight| weight / sum).collect()
}

/// H⁻¹ times each measure, for the unknowns from `first` on.
fn solved(normal: &Matrix, measures: &[Vec<f64>], first: usize) -> Option<Matrix> {
    let count = normal.rows() - first;
    let right = Matrix::from_fn(count, measures.len(), |at, measure| measures[measure][first + at]);
    if count == 0 {
        return Some(right);
    }
    let part = Matrix::from_fn(count, count, |row, column| normal[(first + row, first + column)]);
    Factors::cholesky(&part).map(|factors| factors.solve(&right))
}

fn normal_matrix(call: &Call, model: &Parameterisation) -> Result<Matrix> {
    let (data, forward): (Observations, MapHandle) = (call.get("data")?, call.get("reflections")?);
    ensure_input!(
        forward.outputs() == data.values.len(),
        "the forward operator and the data must come from one survey"
    );
    let (predicted, jacobian) = forward.after(&model.map)?.linearise(&model.start)?;
    let (data, count) = (stage::scaled_to(&data, &predicted), model.start.len());
    let weight = |row: usize| if data.used[row] != 0 { data.errors[row].powi(-2) } else { 0.0 };
    let mut normal = Matrix::zeros(count, count);
    add_squares(&mut normal, &jacobian, &weight)?;
    for Regulariser { operator, strength, .. } in call.get::<Vec<Regulariser>>("penalties")? {
        ensure_input!(operator.columns() == count, "a regulariser was not built for this model");
        add_squares(&mut normal, &operator, &|_| strength.unwrap_or(1.0))?;
    }
    Ok(normal)
}

/// Adds Aᵀ diag(weight) A.
fn add_squares(
    normal: &mut Matrix,
    operator: &Operator,
    weight: &(dyn Fn(usize) -> f64 + Sync),
) -> Result<()> {
    if let Some(matrix) = operator.matrix()? {
        for row in 0..matrix.rows() {
            let ((columns, values), weight) = (matrix.row(row), weight(row));
            for (&one, left) in columns.iter().zip(values) {
                let (sums, left) = (normal.row_mut(one as usize), weight * left);
                columns
                    .iter()
                    .zip(values)
                    .for_each(|(&other, right)| sums[other as usize] += left * right);
            }
        }
        return Ok(());
    }
    let count = normal.rows();
    let rows = host::parallel_map(count, |one| {
        host::check_cancelled()?;
        let mut image =
            operator.forward(&(0..count).map(|at| f64::from(at == one)).collect::<Vec<_>>())?;
        image.iter_mut().enumerate().for_each(|(row, value)| *value *= weight(row));
        operator.adjoint(&image)
    });
    for (one, row) in rows.into_iter().enumerate() {
        normal.row_mut(one).iter_mut().zip(row?).for_each(|(sum, term)| *sum += term);
    }
    Ok(())
}
