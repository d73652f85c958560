//! `reflection.trade-off`: how well the picks tell a reflector's depth from the velocity above it.
//!
//! With H = GᵀG + LᵀL, the covariance of two linear measures a and b of the unknowns is aᵀ H⁻¹ b.
//! If velocity were known, only the reflectors' block of H would be inverted.

use super::least_squares::{self, LeastSquares};
use super::sparse::diagonal;
use super::{normal, random, seed_param};
use tomoflow_geo::{Grid, Reflector};
use tomoflow_numerics::dense::{Factors, Matrix};
use tomoflow_numerics::robust;
use tomoflow_sdk::inverse::{Observations, Parameterisation, Regulariser, Solver};
use tomoflow_sdk::ndarray::{Array2, aview1};
use tomoflow_sdk::{host, prelude::*};

/// The most unknowns of the exact method. H is dense, and takes 8 n² bytes twice over.
const MOST_EXACT: usize = 7000;
/// The most places along one reflector.
const MOST_PLACES: usize = 40;
const COLUMNS: [&str; 6] =
    ["phase", "x", "z_err", "z_err_known_velocity", "velocity_err", "correlation"];
const NOT_MEASURED: &str = "the trade-off between depth and velocity is not measured";

pub fn node() -> Node {
    let help = "The standard deviation of each reflector's depth, with velocity unknown and with it \
                known, for the problem linearised at the model's start. The regularisers stand for the prior.";
    let method = "`exact` inverts the normal matrix; `stochastic` has the `solver` draw samples. `auto` \
                  is exact up to 7,000 unknowns.";
    let probes = "How many samples. Deviations are good to 1 / √(2 probes).";
    Node::new("reflection.trade-off", help, run)
        .input(Input::of::<Observations>("data", "What was fitted. Errors are scaled up to the misfit."))
        .input(Input::of::<Parameterisation>("joined", "From `reflection.model`, built on the result."))
        .input(Input::of::<MapHandle>("reflections", "The reflection operator."))
        .input(Input::of::<Regulariser>("penalties", "Penalties, which are added up.").list())
        .input(Input::of::<Grid>("grid", "The grid."))
        .input(Input::of::<Table>("reflectors", "The result's reflectors."))
        .input(Input::of::<Solver>("solver", "For the stochastic method. Without it, a large problem is left out with a warning.").optional())
        .param(Param::choice("method", &["auto", "exact", "stochastic"], method).default("auto"))
        .param(Param::integer("probes", probes).default(64).min(2).max(100_000))
        .params([seed_param(), least_squares::tolerance_param(1e-6)])
        .output(Output::of::<Table>("errors", "At some places: `phase, x, z_err, z_err_known_velocity`; `velocity_err`, a share of the mean velocity above; and the `correlation` of that with depth."))
        .example(Example::new())
}

/// The covariances of the measures, with velocity unknown and with it known; `None` if H is singular.
type Covariances = Option<[Array2<f64>; 2]>;

fn run(call: &Call) -> Result<Record> {
    let (model, method): (Parameterisation, String) = (call.get("joined")?, call.get("method")?);
    let (count, has_solver) = (model.start.len(), call.get::<Option<Solver>>("solver")?.is_some());
    let (places, measures) = measures(call, &model)?;
    let is_exact = method == "exact" || (method == "auto" && count <= MOST_EXACT);
    ensure_input!(has_solver || method != "stochastic", "the stochastic method needs a `solver`");
    if count > MOST_EXACT && (is_exact || !has_solver) {
        call.warn(format!("{NOT_MEASURED}: {count} unknowns are more than the exact method's {MOST_EXACT}; use larger cells, or set `appraise`"));
        return errors(&[]);
    }
    let reflectors = model.blocks.iter().filter(|block| block.name.starts_with("reflector-"));
    let first = reflectors.map(|block| block.offset).min().unwrap_or(count);
    let parts = weighted_parts(call, &model)?;
    let found = if is_exact {
        exact(&parts, &measures, first)?
    } else {
        stochastic(call, parts, &measures, first)?
    };
    let Some([joint, known]) = found else {
        call.warn(format!(
            "{NOT_MEASURED}: the picks and the regulariser leave some unknowns undetermined"
        ));
        return errors(&[]);
    };
    let row = |(place, [phase, x]): (usize, [f64; 2])| {
        let (depth, velocity) = (2 * place, 2 * place + 1);
        let [z_err, velocity_err] = [depth, velocity].map(|one| joint[[one, one]].sqrt());
        let correlation = joint[[depth, velocity]] / (z_err * velocity_err);
        [phase, x, z_err, known[[depth, depth]].abs().sqrt(), velocity_err, correlation]
    };
    errors(&places.into_iter().enumerate().map(row).collect::<Vec<_>>())
}

fn errors(rows: &[[f64; 6]]) -> Result<Record> {
    let add = |table: Table, (at, name): (usize, &str)| {
        table.with(name, rows.iter().map(|row| row[at]).collect::<Array>())
    };
    Ok(outputs! { "errors" => COLUMNS.into_iter().enumerate().try_fold(Table::new(), add)? })
}

/// The phase and x of each place, and two rows for each: the derivatives, by the unknowns, of its
/// depth and of the logarithm of the mean velocity above it.
fn measures(call: &Call, model: &Parameterisation) -> Result<(Vec<[f64; 2]>, Array2<f64>)> {
    let (grid, table): (Grid, Table) = (call.get("grid")?, call.get("reflectors")?);
    ensure_input!(
        model.map.outputs() == grid.nodes() + table.rows(),
        "`joined` must be built on this grid and these reflectors"
    );
    let (values, derivative) = model.map.linearise(&model.start)?;
    let (mut places, mut measures) = (Vec::new(), Array2::zeros((0, model.start.len())));
    for reflector in Reflector::all(&table)? {
        for point in (0..reflector.x.len()).step_by(reflector.x.len().div_ceil(MOST_PLACES)) {
            let (x, z) = (reflector.x[point], reflector.z[point]);
            let mut depth = vec![0.0; values.len()];
            depth[grid.nodes() + reflector.rows[point]] = -1.0;
            for measure in [depth, mean_velocity(&grid, &values, x, z)] {
                measures.push_row(aview1(&derivative.adjoint(&measure)?))?;
            }
            places.push([f64::from(reflector.phase), x]);
        }
    }
    Ok((places, measures))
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

/// G, and then L for each penalty.
fn weighted_parts(call: &Call, model: &Parameterisation) -> Result<Vec<Operator>> {
    let (data, forward): (Observations, MapHandle) = (call.get("data")?, call.get("reflections")?);
    ensure_input!(
        forward.outputs() == data.values.len(),
        "the forward operator and the data must come from one survey"
    );
    let (predicted, jacobian) = forward.after(&model.map)?.linearise(&model.start)?;
    let (scale, mut weighting) =
        (robust::error_scale(&data, &predicted), SparseRows::new(predicted.len()));
    data.used_rows().for_each(|row| weighting.push([(row, (scale * data.errors[row]).recip())]));
    let mut parts = vec![Operator::from(weighting.finish()).after(&jacobian)?];
    for Regulariser { operator, strength, .. } in call.get::<Vec<Regulariser>>("penalties")? {
        ensure_input!(
            operator.columns() == model.start.len(),
            "a regulariser was not built for this model"
        );
        let root = strength.unwrap_or(1.0).sqrt();
        parts.push(diagonal(vec![root; operator.rows()]).after(&operator)?);
    }
    Ok(parts)
}

/// The reflectors' unknowns begin at `first`.
fn exact(parts: &[Operator], measures: &Array2<f64>, first: usize) -> Result<Covariances> {
    let normal = normal::matrix(parts, measures.ncols())?;
    let covariances = |from: usize| {
        let (count, rows) = (normal.rows() - from, measures.nrows());
        if count == 0 {
            return Some(Array2::zeros((rows, rows)));
        }
        let block =
            Matrix::from_fn(count, count, |row, column| normal[(from + row, from + column)]);
        let right = Matrix::from_fn(count, rows, |at, measure| measures[[measure, from + at]]);
        let products = right.transpose_times(&Factors::cholesky(&block)?.solve(&right));
        Some(Array2::from_shape_fn((rows, rows), |at| products[at]))
    };
    Ok(covariances(0).zip(covariances(first)).map(Into::into))
}

fn stochastic(
    call: &Call,
    parts: Vec<Operator>,
    measures: &Array2<f64>,
    first: usize,
) -> Result<Covariances> {
    let (probes, seed): (usize, usize) = (call.get("probes")?, call.get("seed")?);
    let (count, penalties) = (measures.ncols(), call.get::<Vec<Regulariser>>("penalties")?);
    let inverse = penalties.iter().find_map(|penalty| penalty.inverse.as_ref());
    let whole = Operator::stacked(parts, count)?;
    let joint = LeastSquares::new(call, &whole, inverse)?;
    if !joint.empty_columns.is_empty() {
        return Ok(None);
    }
    let hold_velocity = diagonal((0..count).map(|unknown| f64::from(unknown >= first)));
    let known = LeastSquares::new(call, &whole.after(&hold_velocity)?, None)?;
    let covariances = |system: &LeastSquares| -> Result<Array2<f64>> {
        let measure = |probe: usize| -> Result<_> {
            Ok(measures.dot(&aview1(&system.sample(&mut random(seed, probe))?)))
        };
        let mut samples = Array2::zeros((0, measures.nrows()));
        for sample in host::parallel_map(probes, measure) {
            samples.push_row(sample?.view())?;
        }
        Ok(samples.t().dot(&samples) / probes as f64)
    };
    let found = [covariances(&joint)?, covariances(&known)?];
    least_squares::warn_if_short(call, joint.stopped_short() || known.stopped_short());
    Ok(Some(found))
}
