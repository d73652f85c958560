//! `check.model`: whether a model can be the ground.

use crate::arrivals::Arrivals;
use crate::fit::Residuals;
use crate::velocities::{FOOT, Limits};
use crate::{Doubt, is_doubted, speed, water};
use tomoflow_geo::stats::{median, range};
use tomoflow_geo::{Survey, Velocity};
use tomoflow_sdk::inverse::Solution;
use tomoflow_sdk::prelude::*;

/// The share of the rays' length, or of their time, that may lie in impossible ground.
const TOLERATED: f64 = 0.02;
/// Metres. A survey under this size sees only shallow rock.
const SHALLOW: f64 = 1500.0;
/// m/s. Shallow rock is seldom faster than the first, and even fresh gabbro is under the second.
const FASTEST_SHALLOW: [f64; 2] = [6300.0, 7200.0];
/// The share of the rays' length that may lie in faster rock.
const TOLERATED_SHALLOW: f64 = 0.25;

pub fn node() -> Node {
    let help = "Checks a model. Warns of velocities that no ground has, of water that was inverted \
                as rock, of shots that disagree with their reciprocals, of groups of picks that are not fitted, and of errors so large that the \
                model has stayed at its start.";
    Node::new("check.model", help, run)
        .input(Input::of::<Velocity>("velocity", "The model. With coverage, only where rays pass."))
        .input(Input::of::<Survey>("survey", "The picks and their geometry."))
        .input(
            Input::of::<Table>("predicted", "From `forward.predict`, to check the fit.").optional(),
        )
        .input(
            Input::of::<Table>("delays", "The stations' delays, if they were fitted.").optional(),
        )
        .input(Input::of::<Velocity>("start", "The start model.").optional())
        .input(Input::of::<Solution>("solution", "The optimiser's answer.").optional())
        .output(Output::of::<Velocity>("velocity", "The same."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, survey): (Velocity, Survey) = (call.get("velocity")?, call.get("survey")?);
    let arrivals = Arrivals::new(&survey)?;
    let too_fast = || (!is_doubted(call)).then(|| in_feet(call, &model, &arrivals))?;
    let mut doubts = vec![impossible(&model).or_else(too_fast), water::unstated(&model, &survey)];
    let solution: Option<Solution> = call.get("solution")?;
    let has_run = solution.as_ref().is_none_or(|one| one.iterations > 0);
    let has_ended = solution.is_some_and(|one| one.stop_reason != "iteration limit");
    // A fault that has been named explains a poor fit.
    let is_open = has_run && !is_doubted(call) && doubts.iter().all(Option::is_none);
    if let Some(table) = call.get::<Option<Table>>("predicted")?.filter(|_| is_open)
        && let Some(residuals) = Residuals::new(&survey, &table)?
    {
        let start = call.get::<Option<Velocity>>("start")?.filter(|_| has_ended);
        let change = start.map(|start| change(&model, &start));
        let has_delays = call.get::<Option<Table>>("delays")?.is_some();
        let doubt = residuals.shifted_shots(call, &arrivals, has_delays);
        let doubt = doubt.or_else(|| residuals.unfitted_group());
        doubts.push(doubt.or_else(|| residuals.left_at_start(change?)));
    }
    doubts.into_iter().flatten().for_each(|doubt| doubt.raise(call));
    Ok(outputs! { "velocity" => model })
}

/// Each node in the ground that rays pass, with their length there.
fn covered(model: &Velocity) -> impl Iterator<Item = (usize, f64)> + Clone {
    let length = |node: usize| model.coverage.as_ref().map_or(1.0, |coverage| coverage[node]);
    let nodes = (0..model.grid.nodes()).map(move |node| (node, length(node)));
    nodes.filter(|&(node, length)| length > 0.0 && model.grid.is_ground(node))
}

/// The RMS of ln(velocity / start) along the rays.
fn change(model: &Velocity, start: &Velocity) -> f64 {
    let start = start.interpolator();
    let log = |node: usize| (model.values[node] / start(model.grid.position(node))).ln();
    let squares: f64 = covered(model).map(|(node, length)| length * log(node).powi(2)).sum();
    (squares / covered(model).map(|(_, length)| length).sum::<f64>()).sqrt()
}

/// Velocities that deep rock has, over much of a shallow survey. Rare ones get a plain warning.
fn in_feet(call: &Call, model: &Velocity, arrivals: &Arrivals) -> Option<Doubt> {
    let longest = range(arrivals.all().map(|arrival| arrival.offset)).1;
    let is_ground = Limits::of(median(arrivals.velocities()), longest) == Limits::GROUND;
    if !(is_ground && model.coverage.is_some() && longest < SHALLOW) {
        return None;
    }
    let length_over = |limit: f64| -> f64 {
        covered(model).filter(|&(node, _)| model.values[node] > limit).map(|node| node.1).sum()
    };
    let [rare, doubtful] = FASTEST_SHALLOW.map(|limit| {
        let share = length_over(limit) / length_over(0.0);
        (share > TOLERATED_SHALLOW).then(|| {
            format!(
                "{:.0} % of the rays' length is in ground faster than {}, which is rare so near the \
                 surface. If the positions are in feet, set `length_unit=ft`; for records, give \
                 them in a `geometry` table with `geometry_unit=ft`. Otherwise look for early picks",
                100.0 * share,
                speed(limit)
            )
        })
    });
    rare.filter(|_| doubtful.is_none()).into_iter().for_each(|text| call.warn(text));
    doubtful.map(|text| Doubt("velocities", text))
}

fn impossible(model: &Velocity) -> Option<Doubt> {
    let nodes: Vec<(f64, f64)> =
        covered(model).map(|(node, length)| (model.values[node], length)).collect();
    let (low, high) = model.grid.bounds();
    let size = (high[0] - low[0]).max(high[2] - low[2]);
    let limits = Limits::of(median(nodes.iter().map(|node| node.0)), size);
    // Fast ground counts by the length of ray in it, and slow ground by the time.
    let share = |is_in: &dyn Fn(f64) -> bool, power: i32| {
        let weight = |&(velocity, length): &(f64, f64)| length / velocity.powi(power);
        let part: f64 = nodes.iter().filter(|node| is_in(node.0)).map(weight).sum();
        part / nodes.iter().map(weight).sum::<f64>()
    };
    let (slowest, fastest) = range(nodes.iter().map(|node| node.0));
    let (velocity, remedy) = if share(&|velocity| velocity < limits.slowest, 1) > TOLERATED {
        (slowest, "Look for times that are all late (`delay`, `time_shift`), and check the units")
    } else if share(&|velocity| velocity > limits.fastest, 0) <= TOLERATED {
        return None;
    } else if limits == Limits::GROUND && limits.hold(fastest * FOOT) {
        let remedy = "If the positions are in feet, set `length_unit=ft`. Otherwise look for early \
                      picks or wrong positions, or set `max_velocity`";
        (fastest, remedy)
    } else {
        (
            fastest,
            "Check `time_unit` and `length_unit`, and look for early picks or wrong positions",
        )
    };
    let (found, reason) = (speed(velocity), limits.against(velocity));
    Some(Doubt("velocities", format!("the model reaches {found}, and {reason}. {remedy}")))
}
