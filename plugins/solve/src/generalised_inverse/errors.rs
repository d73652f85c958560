//! `solve.truncated-errors`.

use super::decomposition::{Scaled, limit_param};
use tomoflow_numerics::problem::{self, Problem};
use tomoflow_sdk::{Axis, inverse::Solution, prelude::*};

pub fn errors_node() -> Node {
    let help = "The errors and resolution of any optimiser's answer to a small problem, from the \
                singular values that a limit on variance allows.";
    let estimates = "A row an unknown: `value`, `error`, `resolution`, and `total_error`, which \
                     adds the unresolved share of an even spread between the bounds.";
    let apart = "Interchangeable unknowns, such as layers, have equal derivatives when they are \
                 equal, though the data would notice if they parted. They are appraised at least \
                 this share of their range, over their number, apart.";
    problem::with_ports(Node::new("solve.truncated-errors", help, appraise))
        .input(Input::of::<Solution>("solution", "The answer."))
        .param(limit_param())
        .param(Param::number("apart", apart).default(0).min(0).max(1))
        .output(Output::of::<Table>("estimates", estimates))
        .output(Output::of::<Sampled>("resolution", "The resolution matrix."))
        .output(Output::of::<Table>("fitted", "A row a datum: `observed`, `error`, `predicted`."))
        .example(Example::new())
}

/// The values, each lowered if need be to lie a gap below the next larger one.
fn parted(scaled: &Scaled, values: &[f64], share: f64) -> Vec<f64> {
    let (mut values, mut order) = (values.to_vec(), Vec::from_iter(0..values.len()));
    order.sort_by(|&one, &other| values[other].total_cmp(&values[one]));
    for pair in order.windows(2) {
        let (at, gap) = (pair[1], share * scaled.sizes[pair[1]] / order.len() as f64);
        values[at] = values[at].min((values[pair[0]] - gap).max(scaled.problem.model.lower[at]));
    }
    values
}

fn appraise(call: &Call) -> Result<Record> {
    let ((problem, start), solution) = (Problem::read(call)?, call.get::<Solution>("solution")?);
    let scaled = Scaled::read(call, &problem, &start, solution.weight.unwrap_or(1.0))?;
    let (count, data) = (scaled.sizes.len(), &scaled.problem.data);
    ensure_input!(solution.parameters.len() == count, "the solution is not of this model");
    let state = scaled.problem.linearise(solution.parameters.to_vec())?;
    let parted =
        scaled.problem.linearise(parted(&scaled, &state.parameters, call.get("apart")?))?;
    let inverse = scaled.decompose(&parted, scaled.sizes.clone())?;
    let column = |value: &dyn Fn(usize) -> f64| (0..count).map(value).collect::<Array>();
    let error = |at| inverse.error(at, inverse.allowed);
    let unseen =
        |at| scaled.sizes[at] * ((1.0 - inverse.resolution(at, at)).max(0.0) / 12.0).sqrt();
    let estimates = Table::new()
        .with("value", solution.parameters)?
        .with("error", column(&error))?
        .with("resolution", column(&|at| inverse.resolution(at, at)))?
        .with("total_error", column(&|at| error(at).hypot(unseen(at))))?;
    let matrix: Array =
        (0..count * count).map(|at| inverse.resolution(at / count, at % count)).collect();
    let resolution = Sampled {
        values: matrix.reshaped(&[count, count])?,
        axes: ["estimate", "unknown"].map(|label| Axis::new(label, "", 1.0, 1.0)).to_vec(),
        label: "resolution".into(),
        unit: String::new(),
    };
    let fitted = Table::new()
        .with("observed", data.values.clone())?
        .with("error", data.errors.clone())?
        .with("predicted", state.predicted)?;
    Ok(outputs! { "estimates" => estimates, "resolution" => resolution, "fitted" => fitted })
}
