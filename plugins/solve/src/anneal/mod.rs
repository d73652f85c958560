//! Very fast simulated annealing (Ingber, 1989), and the joining of a search's stages.

mod cooling;
mod search;
mod space;
mod stages;

#[cfg(test)]
mod tests;

use crate::lbfgs;
use cooling::Cooling;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use search::{Annealing, REACHED};
use space::Space;
use stages::Progress;
use std::sync::Arc;
use tomoflow_sdk::driver::{self, Descent, Limits, Optimiser, Problem};
use tomoflow_sdk::inverse::{Solution, Trial, Verdict, WeightRule};
use tomoflow_sdk::prelude::*;

pub use stages::node as best_node;

/// With more free unknowns than this, a search from a random point is hopeless. Fewer are too
/// many where a penalty ties each to its neighbours.
const MANY_UNKNOWNS: usize = 100;
const MANY_PENALISED: usize = 25;
/// For L-BFGS from the model's start, which finds the weight, or a start for many unknowns.
const DESCENT: Limits =
    Limits { iterations: 500, tolerance: Some(0.005), window: 5, trial_steps: 20 };

pub fn node() -> Node {
    let help = "Searches all of the space between the bounds by very fast simulated annealing. It \
                needs no start and no derivative, and suits up to a few tens of unknowns. Its history \
                has a row for each gain. A weight rule is first run with L-BFGS, and with more than \
                100 free unknowns, or 25 under a regulariser, the search starts where L-BFGS ends.";
    let earlier = "An earlier answer to this problem. It is passed on at no cost if its χ² is \
                   what a best fit can expect: `target` × (1 − free unknowns / data). If not, the search \
                   starts anew with other random numbers.";
    let target = "Stop when the objective per datum, which is χ² for least squares, falls to this. \
                  If unset it is 1, or 0 if the errors are only assumed.";
    driver::with_ports(Node::new("solve.vfsa", help, run), &[])
        .input(Input::of::<Solution>("earlier", earlier).optional())
        .param(Param::integer("seed", "The same seed gives the same search.").default(1).min(0))
        .param(
            Param::integer("run", "Runs with one seed and different numbers are independent.")
                .default(1)
                .min(0)
                .max(1e9),
        )
        .param(Param::number("target", target).min(0).optional())
        .param(
            Param::integer("evaluations", "The most forward evaluations.")
                .default(100_000)
                .min(1)
                .max(1e9),
        )
        .param(
            Param::integer(
                "attempts",
                "How many searches share `evaluations` evenly, of which this is one.",
            )
            .default(1)
            .min(1),
        )
        .param(
            Param::integer("reserve", "Evaluations of its share to leave for a later stage.")
                .default(0)
                .min(0),
        )
        .param(
            Param::choice(
                "start",
                &["random", "model"],
                "A random point between the bounds, or the model's own start.",
            )
            .default("random"),
        )
        .param(
            Param::boolean(
                "ordered",
                "Keep the unknowns in the order of size that they have in the model's start.",
            )
            .default(false),
        )
        .params(cooling::params())
        .check(|call| budget(call).map(drop))
        .example(Example::new().set("evaluations", 5))
}

fn budget(call: &Call) -> Result<usize> {
    let (all, attempts, reserve): (usize, usize, usize) =
        (call.get("evaluations")?, call.get("attempts")?, call.get("reserve")?);
    ensure_input!(
        all / attempts > reserve,
        "{all} evaluations leave none for annealing, as each of {attempts} attempts reserves \
         {reserve}; raise `evaluations`, or lower `attempts`"
    );
    Ok(all / attempts - reserve)
}

fn run(call: &Call) -> Result<Record> {
    let problem = Arc::new(Problem::read(call)?);
    let model = &problem.model;
    let assumed = problem.data().is_some_and(|data| data.errors_are_assumed == Some(true));
    let target = call.get::<Option<f64>>("target")?.unwrap_or(f64::from(!assumed));
    let mut random = ChaCha8Rng::seed_from_u64(call.get::<usize>("seed")? as u64);
    random.set_stream((call.get::<usize>("run")? as u64) << 32);
    if let Some(earlier) = call.get::<Option<Solution>>("earlier")? {
        ensure_input!(
            earlier.parameters.len() == model.start.len(),
            "`earlier` is an answer to another problem"
        );
        let (spent, score) = Progress::of(&earlier)?.last();
        let free = model.lower.iter().zip(model.upper.iter()).filter(|(low, high)| low < high);
        let count = problem.data().map(|data| data.used_rows().count());
        let share = count.map(|all| all.saturating_sub(free.count()).max(1) as f64 / all as f64);
        if score.chi2 <= target * share.unwrap_or(1.0) {
            let history = Some(Progress::from(0, score).table()?);
            let same = Solution::new(earlier.parameters.to_vec(), 0, REACHED);
            return Ok(
                outputs! { "solution" => Solution { history, weight: earlier.weight, ..same } },
            );
        }
        random.set_stream(random.get_stream() + spent as u64);
    }
    let mut space = Space::read(call, &problem, random)?;
    let limit = if space.free.is_empty() { 1 } else { budget(call)? };
    let cooling = Cooling::read(call, model.start.len(), space.free.len(), limit)?;
    let rule =
        driver::weight_rule(call, &problem)?.map(|rule| settled(&problem, rule)).transpose()?;
    let mut at_random = call.get::<String>("start")? == "random";
    if space.free.len()
        > if problem.regularisers.is_empty() { MANY_UNKNOWNS } else { MANY_PENALISED }
    {
        let mut doubt = format!("{} free unknowns are too many for annealing", space.free.len());
        if at_random && let Ok(mut descent) = descent(&problem) {
            driver::run_prelude(&problem, &mut descent, DESCENT, rule.clone())?;
            (space.start, at_random) = (descent.parameters().to_vec().into(), false);
            doubt += ", so it starts where L-BFGS ends, and will hardly improve on that";
        }
        call.warn(format!("{doubt}; use fewer, or `solve.gauss-newton`"));
    }
    let mut annealing = Annealing::new(&problem, space, cooling, at_random, target, limit)?;
    // The search itself stops at its limit, in its own words.
    let limits = Limits { iterations: limit + 1, tolerance: None, ..DESCENT };
    Ok(outputs! { "solution" => driver::run_with(call, &problem, &mut annealing, limits, rule)? })
}

fn descent(problem: &Arc<Problem>) -> Result<Descent> {
    Descent::new(problem.clone(), lbfgs::rule(lbfgs::USUAL_MEMORY))
}

/// The rule's choice, as a fixed weight. Annealing cannot follow a changing weight.
fn settled(problem: &Arc<Problem>, rule: WeightRule) -> Result<WeightRule> {
    let weight = if let Some(Verdict { weight, settled: true, .. }) = rule.first()? {
        weight
    } else if let Ok(mut descent) = descent(problem) {
        driver::choose_weight(problem, &mut descent, DESCENT, rule)?
    } else {
        // Only a rule that does not look at the fit settles on so poor a one.
        let hopeless = Trial { weight: 1.0, chi2: f64::MAX, penalty: 1.0, freedom: 0.0 };
        let verdict = rule.choose(&[hopeless])?;
        ensure_input!(
            verdict.settled,
            "a weight is chosen by descent, which finds no gradient at this model's start; use `weight.fixed`"
        );
        verdict.weight
    };
    Ok(WeightRule::fixed(weight))
}
