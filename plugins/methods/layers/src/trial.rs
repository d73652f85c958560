//! `layers.trial`: what one count of layers has achieved, and whether to try more.

use crate::attempts::{self, Counts};
use crate::boreholes::{self, Tie};
use crate::layers::{Layers, Wave};
use crate::times::{Times, refinement_param};
use tomoflow_geo::{Knots, Survey, stats};
use tomoflow_numerics::robust::clipped_misfit;
use tomoflow_sdk::anyhow::Error;
use tomoflow_sdk::inverse::{Block, Observations, Parameterisation, Regulariser, Solution};
use tomoflow_sdk::prelude::*;

/// An interface that reflects nothing needs this jump in velocity, and this many picks from the
/// layer under it: a count, and a share of all.
const LEAST_JUMP: f64 = 1.15;
const FEWEST_PICKS: (f64, f64) = (4.0, 0.01);
/// The shares of the rays' points that lie under a layer's range of velocities.
const RANGE: [f64; 2] = [0.05, 0.9];
/// A block's new weight: unknowns added to both sides of the ratio, so that one that the picks
/// hardly see keeps its own; a power, as one step of the iteration falls short; and a limit.
const STEADYING: f64 = 1.0;
const OVERSHOOT: f64 = 1.5;
const MOST_CHANGE: f64 = 20.0;

record! {
    /// Why an interface cannot be believed.
    pub struct Flaw {
        pub interface: usize,
        pub reason: String,
    }
}

record! {
    /// One inversion for layers.
    pub struct Trial as "layer-trial" {
        pub start: Layers,
        pub layers: Layers,
        /// The standard deviation of each of their values.
        pub errors: Array,
        pub solution: Solution,
        /// The clipped χ², and the number of unknowns that the picks resolve.
        pub chi2: f64,
        pub resolved: f64,
        /// The expected χ² of a pick left out.
        pub score: f64,
        /// For each layer, the fitted picks whose rays go no deeper.
        pub picks: Array,
        /// For each interface and column, the fitted rays that touch it there.
        pub hits: Array,
        /// For each layer, the least and greatest velocity that rays often meet.
        pub velocity_ranges: Array,
        pub predicted: Array,
        /// For each pick, the deepest layer that its ray enters; NaN unless it is fitted.
        pub deepest: Array,
        /// For each block of unknowns, the weight on its penalty that the picks call for.
        pub weights: Array,
        pub flaw: Option<Flaw>,
    }
}

record! {
    pub struct Trials as "layer-trials" {
        pub tried: Vec<Trial>,
    }
}

pub fn node() -> Node {
    let help = "Scores an inversion for layers by generalised cross-validation, tests each interface, \
                and adds it to those tried before.";
    Node::new("layers.trial", help, run)
        .input(Input::of::<Survey>("survey", "The picks."))
        .input(Input::of::<Observations>("observations", "Their times."))
        .input(Input::of::<Layers>("layered", "The start."))
        .input(Input::of::<Parameterisation>("layer_model", "The unknowns."))
        .input(Input::of::<Solution>("layer_solution", "The optimiser's answer."))
        .input(Input::of::<Table>("posterior", "The `fields` of `appraise.posterior`."))
        .input(Input::of::<Table>("posterior_facts", "Its `facts`."))
        .input(Input::of::<Table>("posterior_unknowns", "Its `parameters`."))
        .input(Input::of::<Regulariser>("layer_penalties", "The regularisers.").list().optional())
        .input(boreholes::port().optional())
        .input(Input::of::<Trials>("earlier_trials", "Those with fewer layers.").optional())
        .param(Counts::param())
        .param(refinement_param())
        .output(Output::of::<Trials>("layer_trials", "All so far."))
        .output(Output::of::<bool>("ended", "True once more layers are not worth trying."))
        .example(Example::new())
}

/// The generalised cross-validation score of a fit that resolves so many unknowns.
pub fn score(chi2: f64, resolved: f64, picks: f64) -> f64 {
    chi2 / (1.0 - resolved / picks).max(0.01).powi(2)
}

fn run(call: &Call) -> Result<Record> {
    let (survey, data): (Survey, Observations) = (call.get("survey")?, call.get("observations")?);
    let (start, solution): (Layers, Solution) = (call.get("layered")?, call.get("layer_solution")?);
    let values = call.get::<Parameterisation>("layer_model")?.map.evaluate(&solution.parameters)?;
    ensure_input!(values.len() == start.values.len(), "the unknowns were built on another start");
    let layers = Layers { values: values.into(), ..start.clone() };
    let errors = call.get::<Table>("posterior")?.numbers("value_err")?.clone();
    let resolved =
        call.get::<Table>("posterior_facts")?.numbers("resolved_unknowns")?.first().copied();
    let resolved = resolved
        .filter(|_| errors.len() == layers.values.len() && data.used.len() == survey.count());
    let resolved = resolved
        .ok_or_else(|| bad_input!("the posterior and the picks must be those of this inversion"))?;
    let rays = Times::read(call, &survey, &start)?.rays(&layers.values)?;
    let (columns, knots) = (layers.grid.x.len(), Knots::new(&layers.grid.x));
    let (mut picks, mut hits) =
        (vec![0.0; layers.count()], vec![0.0; (layers.count() - 1) * columns]);
    let mut velocities = vec![Vec::new(); layers.count()];
    for (_, ray) in data.used_rows().map(|pick| &rays[pick]) {
        picks[ray.deepest] += 1.0;
        ray.velocities.iter().for_each(|&(layer, velocity)| velocities[layer].push(velocity));
        for &(interface, x) in &ray.touches {
            let (column, along) = knots.locate(x);
            hits[(interface - 1) * columns + column + along.round() as usize] += 1.0;
        }
    }
    let (count, ties) = (data.used_rows().count() as f64, Tie::read(call, &layers)?);
    let predicted: Array = rays.iter().map(|ray| ray.0).collect();
    let deepest = rays.iter().zip(data.used.iter());
    let deepest = deepest
        .map(|(ray, &used)| if used == 0 { f64::NAN } else { ray.1.deepest as f64 })
        .collect();
    let chi2 = clipped_misfit(&data, &predicted).powi(2);
    let range = |all: &Vec<f64>| RANGE.map(|share| stats::quantile(all.iter().copied(), share));
    let velocity_ranges = velocities.iter().flat_map(range).collect();
    let miss = |tie: &Tie| {
        Some((layers.scatter * (tie.modelled(&layers)? - tie.depth) / tie.error).powi(2))
    };
    let score = score(chi2 + ties.iter().filter_map(miss).sum::<f64>() / count, resolved, count);
    let flaw = (1..layers.count()).find_map(|interface| {
        Some(Flaw { interface, reason: flaw(&layers, interface, &picks, &hits)? })
    });
    let weights = block_weights(call, &solution, chi2 / (1.0 - resolved / count).max(0.01))?;
    let (picks, hits, found) = (picks.into(), hits.into(), layers.count());
    let mut tried =
        call.get::<Option<Trials>>("earlier_trials")?.map_or(Vec::new(), |all| all.tried);
    tried.push(Trial {
        start,
        layers,
        errors,
        solution,
        chi2,
        resolved,
        score,
        picks,
        hits,
        velocity_ranges,
        predicted,
        deepest,
        weights,
        flaw,
    });
    let ended = attempts::replay(&tried, Counts::read(call, &ties)?).is_none();
    call.note(format!(
        "{found} layers: chi² {chi2:.2}, and {score:.2} expected of a pick left out"
    ));
    Ok(outputs! { "layer_trials" => Trials { tried }, "ended" => ended })
}

/// For each block, the weight on its penalty under which the picks are most probable (MacKay, 1992):
/// that which makes the weighted penalty equal to the unknowns resolved times the picks' variance.
fn block_weights(call: &Call, solution: &Solution, variance: f64) -> Result<Array> {
    let (model, penalties): (Parameterisation, Vec<Regulariser>) =
        (call.get("layer_model")?, call.get("layer_penalties")?);
    let unknowns: Table = call.get("posterior_unknowns")?;
    let resolution = unknowns.numbers("resolution")?;
    ensure_input!(
        resolution.len() == model.start.len(),
        "the posterior must be that of this inversion"
    );
    let factor = |block: &Block| {
        let mut parameters = model.start.to_vec();
        parameters[block.range()].copy_from_slice(&solution.parameters[block.range()]);
        let mut penalty = 0.0;
        for one in &penalties {
            let value = |parameters: &[f64]| {
                Ok::<_, Error>(one.norm_or_default().measure(&one.residuals(parameters)?)?.value)
            };
            penalty += solution.weight.unwrap_or(1.0)
                * one.strength.unwrap_or(1.0)
                * (value(&parameters)? - value(&model.start)?).max(0.0);
        }
        // The block's mean is not penalised.
        let resolved = (resolution[block.range()].iter().sum::<f64>() - 1.0).max(0.0);
        let factor = ((resolved + STEADYING) / (penalty / variance + STEADYING)).powf(OVERSHOOT);
        Ok(solution.weight.unwrap_or(1.0) * factor.clamp(MOST_CHANGE.recip(), MOST_CHANGE))
    };
    model.blocks.iter().map(factor).collect::<Result<Vec<f64>>>().map(Array::from)
}

/// The median, where rays touch an interface, of the velocity under it over that above it.
fn jump(layers: &Layers, interface: usize, hits: &[f64]) -> f64 {
    let columns = layers.grid.x.len();
    let is_open = |&column: &usize| {
        let [above, own, below] = [0, 1, 2].map(|at| layers.top(interface + at - 1, column));
        hits[(interface - 1) * columns + column] > 0.0
            && (above < own || interface == 1)
            && own < below
    };
    stats::median((0..columns).filter(is_open).map(|column| {
        let velocity = |layer| layers.velocity(layer, column, layers.top(interface, column));
        velocity(interface) / velocity(interface - 1)
    }))
}

fn flaw(layers: &Layers, interface: usize, picks: &[f64], hits: &[f64]) -> Option<String> {
    let is_labelled = |wave: Wave| wave.reaches == interface;
    if layers.waves().any(is_labelled) {
        return None;
    }
    let (jump, own) = (jump(layers, interface, hits), picks[interface]);
    if own < FEWEST_PICKS.0.max(FEWEST_PICKS.1 * picks.iter().sum::<f64>()) {
        Some(format!("only {own} picks come from layer {}", interface + 1))
    } else if jump >= LEAST_JUMP {
        None
    } else {
        Some(format!("velocity hardly jumps at interface {interface}"))
    }
}
