//! What a flow needs to run its inversion again on other data, and the bootstrap made of that.

use super::linearised::{ensure_solves, solution_port};
use super::{facts, facts_port, fields_port, random, seed_param};
use rand::Rng;
use tomoflow_sdk::inverse::{Measure, Norm, Observations, Parameterisation, Regulariser, Solution};
use tomoflow_sdk::ndarray::{Array2, ArrayView1, aview1};
use tomoflow_sdk::prelude::*;

pub fn model_port() -> Input {
    Input::of::<Parameterisation>("model", "The parameterisation that was inverted.")
}

pub fn restart_node() -> Node {
    let help = "Prepares to invert again from a solution, with the weight held at the one chosen. \
                Give the optimiser both outputs, and no `weight`.";
    Node::new("appraise.restart", help, restart)
        .input(model_port())
        .input(solution_port())
        .input(
            Input::of::<Regulariser>("regularisers", "The inversion's penalties.")
                .list()
                .optional(),
        )
        .output(Output::of::<Parameterisation>("model", "The unknowns, starting at the solution."))
        .output(Output::of::<Regulariser>(
            "regulariser",
            "The sum of the penalties, times the weight.",
        ))
        .example(Example::new())
}

fn restart(call: &Call) -> Result<Record> {
    let (model, solution): (Parameterisation, Solution) =
        (call.get("model")?, call.get("solution")?);
    ensure_solves(&solution, &model)?;
    let mut all: Vec<Regulariser> = call.get("regularisers")?;
    let mut sum = if all.len() == 1 { all.remove(0) } else { joined(all, model.start.len())? };
    sum.strength = Some(sum.strength.unwrap_or(1.0) * solution.weight.unwrap_or(1.0));
    let model = Parameterisation { start: solution.parameters, ..model };
    Ok(outputs! { "model" => model, "regulariser" => sum })
}

/// Several penalties as one, whose norm applies each one's reference, norm and strength.
fn joined(all: Vec<Regulariser>, unknowns: usize) -> Result<Regulariser> {
    let mut terms = Vec::new();
    for Regulariser { operator, reference, norm, strength, .. } in &all {
        ensure_input!(operator.columns() == unknowns, "a regulariser was built for another model");
        let origin =
            operator.forward(&reference.clone().unwrap_or_else(|| vec![0.0; unknowns].into()))?;
        terms.push((
            origin,
            norm.clone().unwrap_or_else(Norm::least_squares),
            strength.unwrap_or(1.0),
        ));
    }
    let measure = move |residuals: &Value| -> Result<Value> {
        let residuals: Array = residuals.to()?;
        let (mut value, mut weights, mut slopes) = (0.0, Vec::new(), Vec::new());
        for (origin, norm, strength) in &terms {
            let own: Array =
                residuals[weights.len()..].iter().zip(origin).map(|(at, from)| at - from).collect();
            let measure = norm.measure(&own)?;
            value += strength * measure.value;
            weights.extend(measure.weights.iter().map(|weight| strength * weight));
            slopes.extend((0..own.len()).map(|row| {
                strength
                    * measure
                        .slopes
                        .as_ref()
                        .map_or(measure.weights[row] * own[row], |all| all[row])
            }));
        }
        Ok(Measure { value, weights: weights.into(), slopes: Some(slopes.into()) }.into())
    };
    let norm = Value::from(tomoflow_sdk::Handle::with_method("measure", measure)).to()?;
    let operator = Operator::stacked(
        all.into_iter().map(|regulariser| regulariser.operator).collect(),
        unknowns,
    )?;
    Ok(Regulariser { norm: Some(norm), ..Regulariser::new(operator, None) })
}

pub fn resample_node() -> Node {
    let help = "Draws as many data as are fitted, with replacement, for one round of a bootstrap. \
                A datum drawn n times has its error divided by √n; one never drawn is not fitted.";
    Node::new("appraise.resample", help, resample)
        .input(Input::of::<Observations>("data", "What was fitted."))
        .param(seed_param())
        .param(Param::integer("round", "Each round of one seed draws anew.").default(1).min(1))
        .output(Output::of::<Observations>("data", "The draw."))
        .example(Example::new())
}

fn resample(call: &Call) -> Result<Record> {
    let data: Observations = call.get("data")?;
    let mut random = random(call.get("seed")?, call.get("round")?);
    let (rows, mut draws): (Vec<usize>, _) =
        (data.used_rows().collect(), vec![0.0_f64; data.used.len()]);
    for _ in &rows {
        draws[rows[random.random_range(0..rows.len())]] += 1.0;
    }
    let errors = data
        .errors
        .iter()
        .zip(&draws)
        .map(|(error, draws)| error / draws.max(1.0).sqrt())
        .collect();
    let used = draws.iter().map(|&draws| u8::from(draws > 0.0)).collect();
    Ok(outputs! { "data" => Observations { errors, used, ..data } })
}

/// The model's values: a row for each of the `reruns`.
pub fn models(call: &Call) -> Result<Array2<f64>> {
    let (model, solutions): (Parameterisation, Vec<Solution>) =
        (call.get("model")?, call.get("reruns")?);
    ensure_input!(!solutions.is_empty(), "`reruns` is empty");
    let mut models = Array2::zeros((0, model.map.outputs()));
    for solution in &solutions {
        ensure_solves(solution, &model)?;
        models.push_row(aview1(&model.map.evaluate(&solution.parameters)?))?;
    }
    Ok(models)
}

pub fn scatter_node() -> Node {
    let help = "The standard deviation of the models from the rounds of a bootstrap.";
    Node::new("appraise.scatter", help, scatter)
        .input(model_port())
        .input(
            Input::of::<Solution>(
                "reruns",
                "One for each round. A single one has no scatter: NaN.",
            )
            .list(),
        )
        .output(fields_port("`bootstrap_relative_err`, the deviation over the mean."))
        .output(facts_port())
        .example(Example::new())
}

fn scatter(call: &Call) -> Result<Record> {
    let models = models(call)?;
    let rounds = models.nrows() as f64;
    let relative = |values: ArrayView1<f64>| values.std(1.0) / (values.sum() / rounds).abs();
    let errors: Array = models.columns().into_iter().map(relative).collect();
    let fields = Table::new().with("bootstrap_relative_err", errors)?;
    Ok(outputs! { "fields" => fields, "facts" => facts(&[], &[("bootstrap_rounds", rounds)])? })
}
