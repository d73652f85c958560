//! Whether two models see the same ground, and whether they are those of P and S waves.

use crate::elastic::{self, LEAST_RATIO};
use tomoflow_geo::{Grid, Velocity, stats};
use tomoflow_sdk::prelude::*;

/// Of the smaller area that rays cover, both must cover this share.
pub const LEAST_OVERLAP: f64 = 0.05;
/// m/s. Only radar is faster.
const FASTEST_SEISMIC: f64 = 1e5;

pub fn node() -> Node {
    let help = "Refuses two models whose rays do not overlap, and tells whether they are those of P and S waves.";
    let waves = "`p-s` if the first picks are P and the second S, or `other`. `auto` takes two seismic surveys for P and S, unless they are about as fast.";
    Node::new("joint.pair", help, run)
        .input(Input::of::<Velocity>("velocity", "The first model, with its coverage."))
        .input(Input::of::<Velocity>("second_velocity", "The second, on the same grid."))
        .param(Param::choice("waves", &["auto", "p-s", "other"], waves).default("auto"))
        .param(elastic::density_param())
        .output(Output::of::<Grid>("grid", "Their grid."))
        .output(Output::of::<bool>("is_elastic", "True for P and S."))
        .check(|call| {
            let is_other = call.get::<String>("waves")? == "other";
            ensure_input!(
                elastic::density(call)?.is_none() || !is_other,
                "`density` is only for P and S; remove it, or `waves`"
            );
            Ok(())
        })
        .example(Example::new().set("waves", "other"))
}

/// Whether a node lies in the ground, and rays pass it.
pub fn is_covered(model: &Velocity, node: usize) -> bool {
    model.grid.is_ground(node) && model.coverage.as_ref().is_some_and(|all| all[node] > 0.0)
}

pub fn covered(model: &Velocity) -> Vec<usize> {
    (0..model.grid.nodes()).filter(|&node| is_covered(model, node)).collect()
}

/// The box round some nodes, in words.
pub fn extent(model: &Velocity, nodes: &[usize]) -> String {
    let span = |axis: usize| {
        let (low, high) = stats::range(
            nodes.iter().map(|&node| model.frame.to_user(model.grid.position(node))[axis]),
        );
        format!("{} = {low:.1} to {high:.1}", ["x", "y", "z"][axis])
    };
    format!("{} m", [0, 1, 2].map(span).join(", "))
}

fn run(call: &Call) -> Result<Record> {
    let (first, second): (Velocity, Velocity) =
        (call.get("velocity")?, call.get("second_velocity")?);
    ensure_input!(first.grid == second.grid, "the two models must be on one grid");
    let (own, other) = (covered(&first), covered(&second));
    let shared: Vec<usize> =
        own.iter().copied().filter(|&node| is_covered(&second, node)).collect();
    ensure_input!(
        shared.len() as f64 > LEAST_OVERLAP * own.len().min(other.len()) as f64,
        "the surveys do not overlap: the rays of the first pass {}, those of the second {}, and they share \
         only {} nodes. Give both in the same coordinates and datum, or invert each alone",
        extent(&first, &own),
        extent(&second, &other),
        shared.len()
    );
    let [usual, second_usual] =
        [&first, &second].map(|model| stats::median(shared.iter().map(|&node| model.values[node])));
    let ratio = stats::median(shared.iter().map(|&node| first.values[node] / second.values[node]));
    let (waves, is_seismic): (String, _) =
        (call.get("waves")?, usual.max(second_usual) < FASTEST_SEISMIC);
    let has_density = elastic::density(call)?.is_some();
    let is_asked = waves == "p-s" || has_density;
    let is_elastic =
        is_asked || (waves == "auto" && is_seismic && ratio.ln().abs() > LEAST_RATIO.ln());
    let found =
        format!("the first picks give about {usual:.0} m/s and the second {second_usual:.0} m/s");
    if is_elastic {
        ensure_input!(
            is_seismic,
            "{found}, so one is radar; `density` and `waves: p-s` are only for P and S"
        );
        ensure_input!(
            ratio > LEAST_RATIO,
            "{found}, but in no rock is S faster than {:.2} times P. Give P as `picks` and S as \
             `second_picks`, or {}set `waves=other` if they are not P and S",
            LEAST_RATIO.recip(),
            if has_density { "remove `density` and " } else { "" }
        );
    } else if waves == "auto" && is_seismic {
        call.warn(format!("{found}, so they are not P and S, and give no Poisson's ratio; `waves=other` confirms that"));
    }
    Ok(outputs! { "grid" => first.grid, "is_elastic" => is_elastic })
}
