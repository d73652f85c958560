//! How well Thomsen's parameters are known: the mean of each along the rays, and its error.

use super::layout::Layout;
use super::least_squares::{LeastSquares, warn_if_short, with_solver};
use super::linearised::{self, Linearised};
use tomoflow_geo::{Survey, Velocity, stats};
use tomoflow_numerics::vector::{add_scaled, difference, dot, norm};
use tomoflow_sdk::ndarray::{self, ArrayView2};
use tomoflow_sdk::{host, prelude::*};

pub const FIELDS: [&str; 3] = ["epsilon", "delta", "tilt"];
/// A standard deviation past these leaves a parameter as good as unknown.
const USELESS: [f64; 3] = [0.06, 0.12, 20.0];

/// Rock is less smooth than a penalty supposes, so a standard deviation is the change that raises the
/// objective by a datum's variance and this share of the penalties. The first is for surveys between
/// holes, and the second for others. Both were set on made sites.
const STRUCTURE: [f64; 2] = [0.06, 0.5];
/// A model whose velocity changes along its levels by this share has structure of its own.
const LATERAL_CHANGE: f64 = 0.01;

pub fn node() -> Node {
    let help = "The mean along the rays of each of Thomsen's parameters, and its standard deviation, \
                which allows for all that the velocities could explain in its place.";
    let table =
        "A row for each `parameter`, with its `mean` and `deviation`. That of a given one is NaN.";
    with_solver(linearised::with_ports(Node::new("appraise.thomsen", help, run)), 1e-5)
        .input(Input::of::<Survey>("survey", "The picks."))
        .input(Input::of::<Velocity>(
            "velocity",
            "The result with its coverage, from `forward.predict`.",
        ))
        .input(
            Input::of::<Velocity>("supplied", "A user's model that the penalties pull towards.")
                .optional(),
        )
        .output(Output::of::<Table>("means", table))
}

/// A parameter's mean along the rays, and its gradient with respect to the free unknowns.
pub struct Mean {
    pub value: f64,
    gradient: Vec<f64>,
}

impl Mean {
    pub fn is_given(&self) -> bool {
        norm(&self.gradient) == 0.0
    }

    pub fn may_vary(&self) -> bool {
        self.gradient.iter().filter(|&&one| one != 0.0).count() > 1
    }
}

/// Those of the `FIELDS` that the model has, in that order.
pub fn means(at: &Linearised, model: &Velocity) -> Result<Vec<Mean>> {
    let nodes = model.grid.nodes();
    let coverage = model.coverage.as_ref().map_or(vec![1.0; nodes], |all| all.to_vec());
    let (total, mut first, mut means) = (coverage.iter().sum::<f64>(), 0, Vec::new());
    for field in at.problem.model.fields()? {
        if FIELDS.get(means.len()) == Some(&&*field.name) {
            ensure_input!(field.len == nodes, "`{}` and `velocity` must share a grid", field.name);
            let mut weights = vec![0.0; at.values.len()];
            weights[first..]
                .iter_mut()
                .zip(&coverage)
                .for_each(|(weight, length)| *weight = length / total);
            means.push(Mean {
                value: dot(&weights, &at.values),
                gradient: at.derivative.adjoint(&weights)?,
            });
        }
        first += field.len;
    }
    Ok(means)
}

fn run(call: &Call) -> Result<Record> {
    let (at, survey): (_, Survey) = (Linearised::read(call)?, call.get("survey")?);
    let means = means(&at, &call.get("velocity")?)?;
    let layout = Layout::of(&survey, &at.problem.data);
    let variance =
        at.variance() + STRUCTURE[usize::from(layout != Layout::BetweenHoles)] * at.penalties();
    let deviations =
        host::parallel_map(means.len(), |mean| deviation(call, &at, &means[mean], variance));
    let (deviations, short): (Vec<f64>, Vec<bool>) =
        deviations.into_iter().collect::<Result<_>>()?;
    warn_if_short(call, short.contains(&true));
    let is_seen = layout != Layout::Surface;
    for kind in (0..means.len()).filter(|&kind| !means[kind].is_given()) {
        let (name, deviation, Mean { value, gradient }) =
            (FIELDS[kind], deviations[kind], &means[kind]);
        let model = &at.problem.model;
        let is_bound =
            |&one: &usize| [model.lower[one], model.upper[one]].contains(&at.parameters[one]);
        let held: f64 = (0..gradient.len()).filter(is_bound).map(|one| gradient[one]).sum();
        if !is_seen {
            call.warn(format!(
                "doubtful anisotropy: picks between surface stations cannot tell `{name}` from the depth \
                 and dip of the layers, so its value and its error come from the smoothing alone. Give \
                 `{name}` from a borehole or from samples"
            ));
        } else if held > 0.25 && value.abs() > 0.1 {
            call.warn(format!(
                "doubtful anisotropy: `{name}` has reached {value:.2}, the end of the range in which it is sought. Check \
                 the boreholes' positions and the recorder's delay, or give `{name}`"
            ));
        } else if deviation > USELESS[kind] {
            call.warn(format!(
                "the picks hardly determine `{name}` (± {deviation:.2}). Give it, choose a simpler \
                 `symmetry`, or add rays at other angles"
            ));
        }
    }
    let is_found = means.iter().any(|mean| !mean.is_given());
    if is_found && layout == Layout::SurfaceToHole {
        call.warn(
            "from the surface into a hole, a change of velocity away from the hole can stand in for \
             anisotropy, and the value found follows the smoothing. If the beds are level, raise `smoothing_ratio`",
        );
    }
    if is_found && is_supplied_answer(call, &at)? {
        call.warn(
            "doubtful anisotropy: the `start` or `reference` explains the picks already, and its structure \
             costs nothing. If it comes from an inversion of these picks, the run only repeats that \
             one's anisotropy. Remove it, or set `smooth.of=model`",
        );
    }
    let is_steep = means.get(2).is_some_and(|tilt| tilt.value.to_radians().cos().abs() < 0.5);
    let epsilon = means.first().map_or(0.0, |mean| if is_steep { -mean.value } else { mean.value });
    if is_seen && is_found && epsilon < -0.03 {
        call.warn(
            "steep paths come out faster than level ones. Steep beds or cracks do that, and so do times \
             that are all late: check the zero of time, which `time_shift` moves",
        );
    }
    let table = Table::new()
        .with(
            "parameter",
            Vec::from_iter(FIELDS[..means.len()].iter().map(|name| name.to_string())),
        )?
        .with("mean", Array::from_iter(means.iter().map(|mean| mean.value)))?;
    let deviations = deviations.iter().map(|&one| if is_seen { one } else { f64::INFINITY * one });
    Ok(outputs! { "means" => table.with("deviation", Array::from_iter(deviations))? })
}

/// Whether the penalties pull towards a user's model that has lateral structure, and that fits nearly
/// as well as the solution.
fn is_supplied_answer(call: &Call, at: &Linearised) -> Result<bool> {
    let reference = at.problem.regularisers[..at.problem.weighed]
        .first()
        .and_then(|one| one.reference.as_ref());
    let (Some(model), Some(reference)) = (call.get::<Option<Velocity>>("supplied")?, reference)
    else {
        return Ok(false);
    };
    let level = |depths: ArrayView2<f64>| depths.std(0.0) / depths.mean().unwrap_or(1.0);
    let lateral = stats::median(model.view()?.axis_iter(ndarray::Axis(2)).map(level));
    let mut residuals = at.data.forward(&difference(reference, &at.parameters))?;
    add_scaled(&mut residuals, 1.0, &at.residuals[..at.data.rows()]);
    Ok(lateral > LATERAL_CHANGE && dot(&residuals, &residuals) < 10.0 * at.misfit())
}

/// The standard deviation of gᵀp, and whether the solver stopped short.
///
/// With A the whole system, the x that minimises |A x|² + (w gᵀx − 1)² lies along (AᵀA)⁻¹ g for any
/// w. So the variance gᵀ (AᵀA)⁻¹ g is (gᵀx)² / |A x|².
fn deviation(call: &Call, at: &Linearised, mean: &Mean, variance: f64) -> Result<(f64, bool)> {
    let gradient = &mean.gradient;
    if mean.is_given() {
        return Ok((f64::NAN, false));
    }
    let weight = norm(&at.whole.forward(gradient)?) / dot(gradient, gradient);
    let mut row = SparseRows::new(gradient.len());
    row.push(gradient.iter().map(|one| weight * one).enumerate().filter(|entry| entry.1 != 0.0));
    let stacked = Operator::stacked(vec![row.finish().into(), at.whole.clone()], gradient.len())?;
    let system = LeastSquares::new(call, &stacked, None)?;
    let x = system.solve(vec![1.0])?;
    let deviation = dot(gradient, &x).abs() / norm(&at.whole.forward(&x)?);
    Ok((deviation * variance.sqrt(), system.stopped_short()))
}
