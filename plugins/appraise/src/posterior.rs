//! The posterior covariance C = (GᵀG + LᵀL)⁻¹ and the resolution R = C GᵀG, by their diagonals.

use super::least_squares;
use super::linearised::{self, Linearised};
use super::sparse::{entries, row_of};
use super::{facts, facts_port, fields_port, normal, random, seed_param};
use tomoflow_numerics::dense::Matrix;
use tomoflow_numerics::vector::{add_scaled, product};
use tomoflow_sdk::{host, prelude::*};

/// The most unknowns for which the exact method is chosen, and for which it is allowed.
const SMALL: usize = 7000;
const MOST_EXACT: usize = 12_000;
/// Probes solved at once. It bounds the memory, and fixes the order of the sums.
const BATCH: usize = 16;

const UNDETERMINED: &str = "the data and the regularisers leave some unknowns undetermined, so \
                            their error has no bound; add a regulariser, or raise its weight";

pub fn node() -> Node {
    let help = "The posterior standard deviation and the diagonal of the resolution matrix, for the \
                problem linearised at its solution. The regularisers stand for the prior.";
    let method = "`exact` inverts the normal matrix; `stochastic` solves for random probes. `auto` \
                  is exact up to 7,000 unknowns.";
    let probes = "How many, for the stochastic method. Deviations are good to 1 / √(2 probes).";
    least_squares::with_solver(
        linearised::with_ports(Node::new("appraise.posterior", help, run)),
        1e-4,
    )
    .param(Param::choice("method", &["auto", "exact", "stochastic"], method).default("auto"))
    .param(Param::integer("probes", probes).default(64).min(2).max(100_000))
    .param(
        Param::boolean(
            "resolution",
            "Turn it off to halve the cost of the stochastic method. The resolution is then NaN.",
        )
        .default(true),
    )
    .param(seed_param())
    .param(linearised::scale_param())
    .output(fields_port("`resolution`, `value_err` in the model's unit, and `relative_err`."))
    .output(Output::of::<Table>(
        "parameters",
        "A row for each unknown: `value`, `err`, `resolution`.",
    ))
    .output(facts_port())
}

struct Diagonals {
    resolution: Vec<f64>,
    parameter_variance: Vec<f64>,
    value_variance: Vec<f64>,
}

fn run(call: &Call) -> Result<Record> {
    let (at, method): (_, String) = (Linearised::read(call)?, call.get("method")?);
    let is_exact = method == "exact" || (method == "auto" && at.free.len() <= SMALL);
    let (method, found) =
        if is_exact { ("exact", exact(&at)?) } else { ("stochastic", stochastic(call, &at)?) };
    let fitted: f64 = found.resolution.iter().sum();
    let (source, scale) = at.error_scale(call, fitted.max(0.0))?;
    let deviations = |variances: &[f64]| -> Vec<f64> {
        variances.iter().map(|variance| scale * variance.max(0.0).sqrt()).collect()
    };
    let errors = deviations(&found.value_variance);
    let relative: Vec<f64> =
        errors.iter().zip(&at.values).map(|(error, value)| error / value.abs()).collect();
    let fields = Table::new()
        .with("resolution", on_model(&at, &found.resolution)?)?
        .with("value_err", errors)?
        .with("relative_err", relative)?;
    let parameters = Table::new()
        .with("value", at.parameters.clone())?
        .with("err", deviations(&found.parameter_variance))?
        .with("resolution", found.resolution)?;
    if fitted.is_finite() {
        call.note(format!("{method}: the data resolve {fitted:.1} of {} unknowns", at.free.len()));
    }
    let mut numbers = vec![("resolved_unknowns", fitted), ("error_scale", scale)];
    if !is_exact {
        numbers.push(("posterior_probes", call.get::<usize>("probes")? as f64));
    }
    let facts = facts(&[("posterior_method", method), ("error_scale_from", source)], &numbers)?;
    Ok(outputs! { "fields" => fields, "parameters" => parameters, "facts" => facts })
}

/// Carries a quantity from the unknowns to the model: a mean weighted by |∂ value / ∂ unknown|.
fn on_model(at: &Linearised, of_unknowns: &[f64]) -> Result<Vec<f64>> {
    let matrix = entries(&at.derivative)?;
    let mean = |row: usize| {
        let (sum, total) =
            row_of(&matrix, row).fold((0.0, 0.0), |(sum, total), (column, slope)| {
                (sum + slope.abs() * of_unknowns[column], total + slope.abs())
            });
        if total > 0.0 { sum / total } else { 0.0 }
    };
    Ok((0..matrix.rows()).map(mean).collect())
}

fn exact(at: &Linearised) -> Result<Diagonals> {
    let count = at.free.len();
    ensure_input!(
        count <= MOST_EXACT,
        "{count} unknowns are more than the exact method's {MOST_EXACT}; set `method: stochastic`"
    );
    let mut normal = normal::matrix(&at.parts, count)?;
    (0..count)
        .filter(|&unknown| !at.free[unknown])
        .for_each(|frozen| normal[(frozen, frozen)] = 1.0);
    host::check_cancelled()?;
    let covariance = normal
        .solve_cholesky(&Matrix::identity(count))
        .ok_or_else(|| bad_input!("{UNDETERMINED}"))?;
    // Rounding can let a singular matrix through, with variances that are then all rounding.
    let is_sound = |at: usize| covariance[(at, at)] * normal[(at, at)] < 1e13;
    ensure_input!((0..count).all(is_sound), "{UNDETERMINED}");
    // Calls back with each term of aᵀ C a, for a row a.
    let terms = |matrix: &SparseMatrix, row: usize, visit: &mut dyn FnMut(usize, f64)| {
        for (one, left) in row_of(matrix, row) {
            let shared = covariance.row(one);
            visit(
                one,
                left * row_of(matrix, row).map(|(other, right)| shared[other] * right).sum::<f64>(),
            );
        }
    };
    let (mut resolution, data) = (vec![0.0; count], entries(&at.data)?);
    (0..data.rows()).for_each(|row| terms(&data, row, &mut |one, term| resolution[one] += term));
    let derivative = entries(&at.derivative)?;
    let mut value_variance = vec![0.0; derivative.rows()];
    for (row, variance) in value_variance.iter_mut().enumerate() {
        terms(&derivative, row, &mut |_, term| *variance += term);
    }
    let parameter_variance =
        (0..count).map(|one| f64::from(at.free[one]) * covariance[(one, one)]).collect();
    Ok(Diagonals { resolution, parameter_variance, value_variance })
}

/// C's diagonal is the variance of samples. R's diagonal is v · R v for spikes v of random sign, on
/// lattices so coarse that their responses seldom overlap.
fn stochastic(call: &Call, at: &Linearised) -> Result<Diagonals> {
    let (probes, seed): (usize, usize) = (call.get("probes")?, call.get("seed")?);
    let (system, count) = (at.system(call)?, at.free.len());
    ensure_input!(system.empty_columns.iter().all(|&unknown| !at.free[unknown]), "{UNDETERMINED}");
    let (lattices, is_resolved) = (lattices(at, probes), call.get("resolution")?);
    let solve = |probe: usize| -> Result<[Vec<f64>; 3]> {
        let mut random = random(seed, probe);
        let sample = system.sample(&mut random)?;
        let mut sign = || least_squares::sign(&mut random);
        let spikes: Vec<f64> = lattices.iter().map(|&of| f64::from(of == probe) * sign()).collect();
        let response = match is_resolved {
            true => system.solve(at.data.forward(&spikes)?)?,
            false => vec![f64::NAN; count],
        };
        let values = at.derivative.forward(&sample)?;
        Ok([product(&spikes, &response), product(&sample, &sample), product(&values, &values)])
    };
    let mut sums = Diagonals {
        resolution: vec![0.0; count],
        parameter_variance: vec![0.0; count],
        value_variance: vec![0.0; at.values.len()],
    };
    for first in (0..probes).step_by(BATCH) {
        call.progress(first, probes, "probes");
        for found in host::parallel_map(BATCH.min(probes - first), |probe| solve(first + probe)) {
            let [resolution, parameters, values] = found?;
            add_scaled(&mut sums.resolution, 1.0, &resolution);
            add_scaled(&mut sums.parameter_variance, 1.0 / probes as f64, &parameters);
            add_scaled(&mut sums.value_variance, 1.0 / probes as f64, &values);
        }
    }
    least_squares::warn_if_short(call, system.stopped_short());
    Ok(sums)
}

/// For each unknown, which of at most `probes` interleaved lattices it lies on.
fn lattices(at: &Linearised, probes: usize) -> Vec<usize> {
    let mut lattices: Vec<usize> = (0..at.free.len()).map(|unknown| unknown % probes).collect();
    for block in &at.problem.model.blocks {
        let axes = block.axes.len();
        let period = ((probes as f64).powf(1.0 / axes.max(1) as f64) + 1e-9) as usize;
        for unknown in block.range() {
            lattices[unknown] = (0..axes)
                .fold(0, |lattice, axis| lattice * period + block.position(unknown, axis) % period);
        }
    }
    lattices
}
