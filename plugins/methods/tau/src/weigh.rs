//! The penalty's weight for one round of a flow. It starts stiff, and falls from round to round for
//! as long as the residuals stay above the picks' noise.

use tomoflow_geo::{Survey, stats};
use tomoflow_sdk::inverse::{Observations, Parameterisation, Regulariser, WeightRule};
use tomoflow_sdk::prelude::*;

/// The rounds that keep the first weight: until they are done, the misfit comes from the start model.
const FIRST_ROUNDS: usize = 2;
/// The share by which χ² may differ from the noise.
const TOLERANCE: f64 = 0.05;
/// The most that the weight falls in one round, and in all.
const MOST_FALL: [f64; 2] = [10.0, 1000.0];
/// No time is modelled better than this share of itself.
const PRECISION: f64 = 1e-4;
/// Sizes are clipped at this many times their median: four standard deviations.
const CLIP: f64 = 6.0;

pub fn node() -> Node {
    let help = "The weight rule of one round. From the third round on, the weight falls while the \
                residuals exceed the noise: the stated errors, or the picks' own scatter if that is larger or none is stated.";
    Node::new("tau.weigh", help, run)
        .input(Input::of::<Regulariser>("penalties", "The penalty to weigh, and perhaps one that smooths farther along the beds, which takes over while the picks are fitted at the first weight.").list())
        .input(Input::of::<Survey>("survey", "The picks' geometry."))
        .input(Input::of::<Observations>("data", "What is fitted."))
        .input(Input::of::<Parameterisation>(
            "model",
            "The unknowns, which start where the last round ended.",
        ))
        .input(Input::of::<MapHandle>("forward", "From the model to the data."))
        .input(
            Input::of::<Table>("earlier", "This node's `rounds` from the round before.").optional(),
        )
        .param(
            Param::number("stiffest", "The first weight, for noise as large as the errors.")
                .default(1e5)
                .positive(),
        )
        .param(
            Param::number("weight", "A fixed weight in place of the rule.").positive().optional(),
        )
        .param(Param::boolean("apply", "Multiply the penalty by the weight. Turn it off if the optimiser takes `rule`.").default(true))
        .output(Output::of::<Regulariser>("regulariser", "The penalty for this round."))
        .output(Output::of::<Table>(
            "rounds",
            "A row for each round so far: `weight`, and the `chi2` and the `noise` that it met.",
        ))
        .output(Output::of::<WeightRule>("rule", "Gives the weight, or 1 if it is applied already."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, data): (Survey, Observations) = (call.get("survey")?, call.get("data")?);
    let (model, forward): (Parameterisation, MapHandle) =
        (call.get("model")?, call.get("forward")?);
    let predicted = forward.after(&model.map)?.evaluate(&model.start)?;
    ensure_input!(
        [predicted.len(), data.values.len()] == [survey.count(); 2],
        "`data` and `forward` must be built on this survey"
    );
    let (chi2, noise) = fit_and_noise(&survey, &data, &predicted);
    ensure_input!(
        chi2.is_finite(),
        "the model predicts none of the picks; check its velocities and extent"
    );
    let earlier: Option<Table> = call.get("earlier")?;
    let column = |name| {
        earlier.as_ref().map_or(Ok(Vec::new()), |all| all.numbers(name).map(|all| all.to_vec()))
    };
    let [weights, fits, noises] = [column("weight")?, column("chi2")?, column("noise")?];
    let stiffest: f64 = call.get("stiffest")?;
    let stiffness = match weights.last().zip(noises.last()) {
        Some((weight, its_noise)) if weights.len() >= FIRST_ROUNDS => {
            let excess = (chi2 / noise - 1.0) / TOLERANCE;
            let fall = if excess < -1.0 {
                (-excess).min(MOST_FALL[0]).recip()
            } else {
                excess.clamp(1.0, MOST_FALL[0])
            };
            (weight / its_noise / fall).clamp(stiffest / MOST_FALL[1], stiffest)
        }
        _ => stiffest,
    };
    let fixed: Option<f64> = call.get("weight")?;
    let weight = fixed.unwrap_or(stiffness * noise);
    call.note(format!("chi² starts at {:.2} times the noise; weight {weight:.2e}", chi2 / noise));
    let mut penalties: Vec<Regulariser> = call.get("penalties")?;
    ensure_input!((1..=2).contains(&penalties.len()), "give one or two `penalties`");
    // Longer filters do harm where velocity cuts across the beds, so the shorter ones must fit first.
    let is_fitted = chi2 < (1.0 + TOLERANCE) * noise;
    let has_fallen = fixed.is_none() && stiffness < (1.0 - TOLERANCE) * stiffest;
    let penalty =
        penalties.swap_remove(if is_fitted && !has_fallen { penalties.len() - 1 } else { 0 });
    let (applied, left) = if call.get("apply")? { (weight, 1.0) } else { (1.0, weight) };
    let strength = Some(applied * penalty.strength.unwrap_or(1.0));
    let and = |before: Vec<f64>, now: f64| [before, vec![now]].concat();
    let rounds = Table::new()
        .with("weight", and(weights, weight))?
        .with("chi2", and(fits, chi2))?
        .with("noise", and(noises, noise))?;
    Ok(outputs! {
        "regulariser" => Regulariser { strength, ..penalty },
        "rounds" => rounds,
        "rule" => WeightRule::fixed(left),
    })
}

/// χ², and what noise alone would give. Second differences along a gather remove a smooth misfit,
/// and leave six times the variance of the picks' scatter.
fn fit_and_noise(survey: &Survey, data: &Observations, predicted: &[f64]) -> (f64, f64) {
    let mut picks: Vec<usize> =
        data.used_rows().filter(|&pick| predicted[pick].is_finite()).collect();
    let gather = |pick: usize| (survey.phases[pick], survey.source(pick));
    let place = |pick: usize| (gather(pick), survey.receiver(pick), data.values[pick]);
    picks.sort_by(|&a, &b| place(a).partial_cmp(&place(b)).unwrap_or(std::cmp::Ordering::Equal));
    let residual = |pick: usize| (data.values[pick] - predicted[pick]) / data.errors[pick];
    let triples = picks.windows(3).filter(|three| gather(three[0]) == gather(three[2]));
    let difference =
        |three: &[usize]| residual(three[0]) - 2.0 * residual(three[1]) + residual(three[2]);
    let scatter = mean_square(triples.map(difference).collect()) / 6.0;
    let precision = |&pick: &usize| PRECISION * data.values[pick] / data.errors[pick];
    let least = mean_square(picks.iter().map(precision).collect());
    let stated =
        if data.errors_are_assumed == Some(true) && scatter.is_finite() { 0.0 } else { 1.0 };
    (
        mean_square(picks.iter().map(|&pick| residual(pick)).collect()),
        scatter.max(least).max(stated),
    )
}

/// With stray values left out; NaN if there are no values.
fn mean_square(mut values: Vec<f64>) -> f64 {
    let limit = CLIP * stats::median(values.iter().map(|value| value.abs()));
    values.retain(|value| value.abs() <= limit);
    values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64
}
