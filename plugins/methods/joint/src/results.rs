//! What the joint models give together, and what the coupling has cost each fit.

use crate::elastic::{self, LEAST_RATIO, MODULI};
use crate::pair::is_covered;
use tomoflow_geo::{Velocity, stats};
use tomoflow_sdk::inverse::Solution;
use tomoflow_sdk::prelude::*;

/// The share of the nodes at which noise may make Vp/Vs impossible.
const TOLERATED: f64 = 0.02;
/// A coupling that raises a survey's residuals by this factor is at odds with its picks.
const WORST_FIT: f64 = 1.4;

pub fn node() -> Node {
    let help = "Gives the ratio of two velocities and, for P and S, Poisson's ratio and the moduli, \
                where both have rays. It warns if the coupling has spoilt a fit.";
    let fields = "A row for each node: `second_velocity, second_coverage, ratio`; for P and S \
                  `poisson_ratio`, and with a density the moduli, in Pa; and `image`.";
    Node::new("joint.results", help, run)
        .input(Input::of::<Velocity>("velocity", "The first model, with its coverage."))
        .input(Input::of::<Velocity>("second_velocity", "The second.").optional())
        .input(Input::of::<Table>("node_image", "From `joint.image`.").optional())
        .input(Input::of::<bool>("is_elastic", "From `joint.pair`.").optional())
        .input(Input::of::<Table>("predicted", "Each survey's predicted picks.").list())
        .input(
            Input::of::<Table>("predicted_alone", "The same, from its inversion alone.")
                .list()
                .optional(),
        )
        .input(Input::of::<Solution>("solution", "The joint answer."))
        .param(elastic::density_param())
        .output(Output::of::<Table>("joint_fields", fields))
        .output(Output::of::<Solution>(
            "solution",
            "The answer without its weight, as each survey has its own.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (first, mut fields): (Velocity, _) = (call.get("velocity")?, Table::new());
    if let Some(second) = call.get::<Option<Velocity>>("second_velocity")? {
        ensure_input!(first.grid == second.grid, "the two models must be on one grid");
        fields = together(call, &first, &second)?;
    }
    if let Some(image) = call.get::<Option<Table>>("node_image")? {
        fields = fields.with("image", image.numbers("value")?.clone())?;
    }
    let (fits, alone): (Vec<Table>, Vec<Table>) =
        (call.get("predicted")?, call.get("predicted_alone")?);
    for ((joint, alone), name) in fits.iter().zip(&alone).zip(["picks", "second_picks"]) {
        let (joint, alone) = (scatter(joint)?, scatter(alone)?);
        // Errors that are far larger than both fits leave nothing to doubt.
        if joint > WORST_FIT * alone && joint > 0.5 {
            call.warn(format!(
                "doubtful coupling: the residuals of `{name}` are {:.1} times those of its inversion alone, so the \
                 two may not share their structure; check their positions, or lower `coupling`",
                joint / alone
            ));
        }
    }
    Ok(
        outputs! { "joint_fields" => fields, "solution" => Solution { weight: None, ..call.get("solution")? } },
    )
}

/// The robust standard deviation of residual / error.
fn scatter(predicted: &Table) -> Result<f64> {
    let (used, residuals, errors) = (
        predicted.numbers("used")?,
        predicted.numbers("residual")?,
        predicted.numbers("error_used")?,
    );
    Ok(stats::robust_deviation(
        (0..used.len()).filter(|&row| used[row] > 0.0).map(|row| residuals[row] / errors[row]),
    ))
}

fn together(call: &Call, first: &Velocity, second: &Velocity) -> Result<Table> {
    let (vp, vs, nodes) = (&first.values, &second.values, first.grid.nodes());
    let ratio = |node| {
        if is_covered(first, node) && is_covered(second, node) {
            vp[node] / vs[node]
        } else {
            f64::NAN
        }
    };
    let ratios: Array = (0..nodes).map(ratio).collect();
    let mut table = Table::new()
        .with("second_velocity", vs.clone())?
        .with(
            "second_coverage",
            second.coverage.clone().unwrap_or_else(|| vec![f64::NAN; nodes].into()),
        )?
        .with("ratio", ratios.clone())?;
    if call.get::<Option<bool>>("is_elastic")? != Some(true) {
        return Ok(table);
    }
    let where_possible = |value: &dyn Fn(usize) -> f64| -> Array {
        (0..nodes)
            .map(|node| if ratios[node] > LEAST_RATIO { value(node) } else { f64::NAN })
            .collect()
    };
    table = table
        .with("poisson_ratio", where_possible(&|node| elastic::poisson_ratio(ratios[node])))?;
    if let Some(density) = elastic::density(call)? {
        for (at, name) in MODULI.into_iter().enumerate() {
            table = table.with(
                name,
                where_possible(&|node| elastic::moduli(vp[node], vs[node], density)[at]),
            )?;
        }
    }
    let shared = ratios.iter().filter(|ratio| ratio.is_finite()).count();
    let impossible = ratios.iter().filter(|&&ratio| ratio <= LEAST_RATIO).count();
    let words = format!(
        "at {impossible} of {shared} nodes Vp/Vs is under {LEAST_RATIO:.2}, which no rock has, so the elastic properties are blank there"
    );
    if impossible as f64 > TOLERATED * shared as f64 {
        call.warn(format!("doubtful ratio: {words}; look for P arrivals among the S picks, and check that the elevations of both surveys have one datum"));
    } else if impossible > 0 {
        call.note(words);
    }
    Ok(table)
}
