//! An optimiser. It has no port for penalties or a linear solver, so the flow leaves those out.

use tomoflow_sdk::declare::DERIVATIVE;
use tomoflow_sdk::inverse::{Observations, Parameterisation, Solution};
use tomoflow_sdk::{host, prelude::*};

const MOST_HALVINGS: i32 = 10;

pub fn node() -> Node {
    Node::new("acme.descent", "Follows the gradient of χ² until the data are fitted.", run)
        .input(Input::of::<Observations>("data", "What to fit."))
        .input(Input::of::<Parameterisation>("model", "The unknowns.").needs(DERIVATIVE))
        .input(Input::of::<MapHandle>("forward", "From slowness to data.").needs(DERIVATIVE))
        .param(Param::integer("iterations", "The most steps.").min(0).default(20))
        .output(Output::of::<Solution>("solution", "The unknowns at the end."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (data, model): (Observations, Parameterisation) = (call.get("data")?, call.get("model")?);
    let predict = call.get::<MapHandle>("forward")?.after(&model.map)?;
    let (limit, mut unknowns): (usize, _) = (call.get("iterations")?, model.start.to_vec());
    let done =
        |unknowns, steps, why| Ok(outputs! { "solution" => Solution::new(unknowns, steps, why) });
    'steps: for iteration in 0..limit {
        host::check_cancelled()?;
        let (predicted, jacobian) = predict.linearise(&unknowns)?;
        let (_, chi2) = data.rms_and_chi2(&predicted);
        call.progress(iteration, limit, format!("χ² {chi2:.2}"));
        if chi2 <= 1.0 {
            return done(unknowns, iteration, "converged");
        }
        let rows = data.used_rows().filter(|&row| predicted[row].is_finite());
        let mut pull = vec![0.0; predicted.len()];
        for row in rows.clone() {
            pull[row] = (data.values[row] - predicted[row]) / data.errors[row].powi(2);
        }
        let downhill = jacobian.adjoint(&pull)?;
        let image = jacobian.forward(&downhill)?;
        // The best step if the problem were linear.
        let longest = downhill.iter().map(|slope| slope * slope).sum::<f64>()
            / rows
                .map(|row| (image[row] / data.errors[row]).powi(2))
                .sum::<f64>()
                .max(f64::MIN_POSITIVE);
        for step in (0..MOST_HALVINGS).map(|halvings| longest / 2_f64.powi(halvings)) {
            let moved = |at: usize| {
                (unknowns[at] + step * downhill[at]).clamp(model.lower[at], model.upper[at])
            };
            let trial: Vec<f64> = (0..unknowns.len()).map(moved).collect();
            if data.rms_and_chi2(&predict.evaluate(&trial)?).1 < chi2 {
                unknowns = trial;
                continue 'steps;
            }
        }
        return done(unknowns, iteration, "no further descent");
    }
    done(unknowns, limit, "iteration limit")
}
