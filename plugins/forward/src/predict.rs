//! The times, rays and coverage of a model, by any forward operator.

use tomoflow_geo::{Rays, Survey, Velocity, stats};
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new("forward.predict", "Predicts each pick in a model, and measures the rays' coverage.", run)
        .input(Input::of::<Survey>("survey", "The picks to predict."))
        .input(Input::of::<MapHandle>("forward", "A forward operator on the model's grid."))
        .input(Input::of::<Velocity>("velocity", "The model."))
        .input(Input::of::<Observations>("observations", "What was fitted, and with what errors.").optional())
        .param(Param::boolean("coverage", "Trace rays and measure coverage, which needs a derivative.").default(true))
        .param(
            Param::number("outlier_limit", "A residual is an outlier past this many standard deviations, both as stated and as the residuals scatter.")
                .default(4.0)
                .positive(),
        )
        .output(Output::of::<Table>("predicted", "The pick table with `used`, `predicted`, `residual`, `error_used` and `outlier`, and `spreading` if the operator offers it."))
        .output(Output::of::<Velocity>("velocity", "The model with its coverage by the used picks."))
        .output(Output::of::<Rays>("rays", "The paths; all empty if the operator offers none."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, forward): (Survey, MapHandle) = (call.get("survey")?, call.get("forward")?);
    let mut velocity: Velocity = call.get("velocity")?;
    let observations: Option<Observations> = call.get("observations")?;
    let (slowness, count) = (Array::from(velocity.slowness()), survey.count());
    ensure_input!(
        (forward.outputs(), forward.inputs()) == (count, slowness.len())
            && observations.as_ref().is_none_or(|data| data.values.len() == count),
        "the forward operator, the model and the observations must come from one survey and one grid"
    );
    let used: Vec<f64> = match (&observations, survey.picks.optional_numbers("valid")?) {
        (Some(data), _) => data.used.iter().map(|&flag| f64::from(flag)).collect(),
        (None, Some(valid)) => valid.iter().map(|&flag| f64::from(flag != 0.0)).collect(),
        (None, None) => vec![1.0; count],
    };
    let mut rays = None;
    let mut predicted = if call.get("coverage")? {
        let (predicted, jacobian) = forward.linearise(&slowness)?;
        velocity.coverage = Some(jacobian.adjoint(&used)?.into());
        rays = forward
            .call("rays", &slowness.clone().into())?
            .map(|rays| rays.to::<Rays>())
            .transpose()?;
        predicted
    } else {
        forward.evaluate(&slowness)?
    };
    (0..count).filter(|&pick| survey.is_outside(pick)).for_each(|pick| predicted[pick] = f64::NAN);
    let rays = rays.unwrap_or_else(|| Rays::new(&vec![Vec::new(); count], 0));
    if rays.failed > 0 {
        call.warn(format!(
            "{} of {count} rays did not reach their source and were closed by a straight line; the \
             model is too rough for the solver's grid",
            rays.failed
        ));
    }
    // Picks that are not fitted have been reported already.
    let is_lost = |&(time, used): &(&f64, &f64)| *used > 0.0 && !time.is_finite();
    let unpredicted = predicted.iter().zip(used.iter()).filter(is_lost).count();
    if unpredicted > 0 {
        call.warn(format!("the forward operator gives no time for {unpredicted} of {count} picks"));
    }
    let used: Vec<f64> = used
        .iter()
        .zip(&predicted)
        .map(|(used, time)| used * f64::from(time.is_finite()))
        .collect();
    let mut table =
        survey.picks.clone().with("used", used.clone())?.with("predicted", predicted.clone())?;
    if let Some(spreading) = forward.call("spreading", &slowness.into())? {
        let known =
            |(spreading, time): (&f64, &f64)| if time.is_finite() { *spreading } else { f64::NAN };
        table = table.with(
            "spreading",
            Array::from_iter(spreading.to::<Array>()?.iter().zip(&predicted).map(known)),
        )?;
    }
    if let Some(observed) = survey.picks.optional_numbers("t")? {
        let residuals: Vec<f64> =
            observed.iter().zip(&predicted).map(|(t, predicted)| t - predicted).collect();
        table = table.with("residual", residuals.clone())?;
        if let Some(data) = observations {
            let outliers = outliers(&residuals, &data.errors, &used, call.get("outlier_limit")?);
            table = table.with("error_used", data.errors)?.with("outlier", outliers)?;
        }
    }
    Ok(outputs! { "predicted" => table, "velocity" => velocity, "rays" => rays })
}

/// Stated errors are often guesses, so a pick must also stand out from the others' scatter.
fn outliers(residuals: &[f64], errors: &[f64], used: &[f64], limit: f64) -> Vec<f64> {
    let size =
        |row: usize| if used[row] > 0.0 { (residuals[row] / errors[row]).abs() } else { f64::NAN };
    let scatter = stats::robust_deviation((0..used.len()).map(size));
    (0..used.len()).map(|row| f64::from(size(row) > limit * scatter.max(1.0))).collect()
}
