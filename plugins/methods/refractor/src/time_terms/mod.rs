//! `refractor.time-terms`: the delays of all stations at once, as a problem for any optimiser.

mod forward;
mod layout;
pub mod results;
pub mod statics;

use crate::branches::{Branches, Curves};
use crate::lattice::Lattice;
use crate::picks::{Arrivals, thicknesses, vertical_slowness};
use forward::TimeTerms;
use layout::Layout;
use tomoflow_geo::stats;
use tomoflow_sdk::inverse::{Block, Observations, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

/// The most nodes of an interface: by default, and with `cell_size`.
const USUAL_NODES: usize = 900;
const MOST_NODES: usize = 100_000;
/// Bounds, as factors on a layer's usual thickness and slowness.
const THICKNESS_BOUNDS: [f64; 2] = [0.01, 20.0];
const SLOWNESS_BOUNDS: [f64; 2] = [0.4, 2.5];
/// In units of its usual size.
const MOST_SHOT_DELAY: f64 = 30.0;
/// The prior deviation of a layer's mean ln(thickness) or ln(slowness).
const PRIOR: f64 = 0.5;

pub fn node() -> Node {
    let help = "The time-term method as an inverse problem, for a line or an area. The unknowns are \
                the logarithms of each layer's thickness, and of its slowness, which changes broadly, and \
                a delay for each shot.";
    let cell = "The step between depths. If unset, two spacings, or what gives 900 nodes.";
    let shot = "The usual error of a shot's trigger. If unset, half the picks' usual error.";
    let stiffness = "How many times more a change of velocity is penalised than one of thickness.";
    Node::new("refractor.time-terms", help, run)
        .input(Branches::port())
        .param(Param::number("cell_size", cell).unit("m").positive().optional())
        .param(Param::number("shot_error", shot).unit("s").min(0).optional())
        .param(Param::number("velocity_stiffness", stiffness).positive().default(30))
        .output(Output::of::<Parameterisation>(
            "model",
            "A block for each thickness and each slowness.",
        ))
        .output(Output::of::<MapHandle>("forward", "From depths and slowness to first arrivals."))
        .output(Output::of::<Observations>("observations", "The first arrivals."))
        .output(Output::of::<Regulariser>(
            "prior",
            "Holds the shots' delays, and a layer that loses all its picks.",
        ))
        .output(Output::of::<Layout>("terms", "Where the unknowns lie."))
        .example(Example::new())
}

fn fine_lattice(call: &Call, branches: &Branches, spacing: f64) -> Result<Lattice> {
    let Some(cell) = call.get::<Option<f64>>("cell_size")? else {
        return Ok(Lattice::over(&branches.survey, 2.0 * spacing, USUAL_NODES));
    };
    let lattice = Lattice::over(&branches.survey, cell, MOST_NODES);
    ensure_input!(
        lattice.cell() < 1.02 * cell,
        "a `cell_size` of {cell} m gives over {MOST_NODES} nodes, the limit; raise it to {:.3}",
        lattice.cell()
    );
    Ok(lattice)
}

/// Each layer's usual thickness, by the branches' delays.
fn usual_thicknesses(curves: &Curves, arrivals: &Arrivals) -> Vec<f64> {
    let at_receivers = |delays: &Array| {
        stats::median(arrivals.used().map(|pick| curves.lattice.at(delays, pick.ends[1])))
    };
    let found = thicknesses(
        &Vec::from_iter(curves.delays.iter().map(at_receivers)),
        &curves.slowness,
        curves.gradient,
    );
    let least = (0.05 * found.iter().sum::<f64>()).max(0.01 * arrivals.spacing);
    found.into_iter().map(|thickness| thickness.max(least)).collect()
}

/// Uniform layers that follow the ground.
fn model(
    layout: &Layout,
    thickness: &[f64],
    slowness: &[f64],
    top_is_given: bool,
    stiffness: f64,
) -> Result<Parameterisation> {
    let (mut blocks, mut unknowns) = (Vec::new(), Vec::new());
    let mut add = |name: String,
                   unit: &str,
                   lattice: &Lattice,
                   value: f64,
                   [low, high]: [f64; 2],
                   stiffness| {
        blocks.push(Block {
            name,
            unit: unit.into(),
            offset: unknowns.len(),
            axes: lattice.axes(),
            zones: None,
            anisotropy: None,
            stiffness: Some(vec![stiffness; lattice.nodes()].into()),
        });
        unknowns.extend(vec![[value, low * value, high * value].map(f64::ln); lattice.nodes()]);
    };
    for (&value, layer) in thickness.iter().zip(1..) {
        add(format!("thickness-{layer}"), "ln(m)", &layout.fine, value, THICKNESS_BOUNDS, 1.0);
    }
    for (&value, layer) in slowness.iter().zip(1..) {
        let bounds = if layer == 1 && top_is_given { [1.0; 2] } else { SLOWNESS_BOUNDS };
        add(format!("slowness-{layer}"), "ln(s/m)", &layout.broad, value, bounds, stiffness);
    }
    unknowns.resize(layout.len(), [0.0, -MOST_SHOT_DELAY, MOST_SHOT_DELAY]);
    let [start, lower, upper] =
        [0, 1, 2].map(|at| Array::from_iter(unknowns.iter().map(|all| all[at])));
    let map = MapHandle::new(layout.clone());
    let fields = layout.fields(&map.evaluate(&start)?);
    Ok(Parameterisation { map: map.giving(fields)?, start, lower, upper, blocks })
}

/// Each unknown of a block has an equal share of its prior. A shot's delay has a deviation of 1.
fn prior(model: &Parameterisation) -> Regulariser {
    let mut factors = vec![1.0; model.start.len()];
    for range in model.blocks.iter().map(Block::range) {
        factors[range.clone()].fill((range.len() as f64).sqrt().recip() / PRIOR);
    }
    Regulariser::new(SparseMatrix::diagonal(factors), Some(model.start.clone()))
}

fn run(call: &Call) -> Result<Record> {
    let branches: Branches = call.get("branches")?;
    let (model, forward, data, layout) = match &branches.curves {
        Some(curves) => problem(call, &branches, curves)?,
        None => nothing_to_solve()?,
    };
    Ok(outputs! {
        "prior" => prior(&model),
        "model" => model,
        "forward" => forward,
        "observations" => data,
        "terms" => layout,
    })
}

type Problem = (Parameterisation, MapHandle, Observations, Layout);

fn problem(call: &Call, branches: &Branches, curves: &Curves) -> Result<Problem> {
    let (arrivals, slowness) = (branches.arrivals(), &curves.slowness);
    let saved = slowness[1..].iter().map(|&refractor| vertical_slowness(slowness[0], refractor));
    let layout = Layout {
        layers: curves.layers(),
        fine: fine_lattice(call, branches, arrivals.spacing)?,
        broad: arrivals.broad.clone(),
        gradient: curves.gradient,
        shots: branches.survey.by_source().len(),
        shot_error: call
            .get::<Option<f64>>("shot_error")?
            .unwrap_or_else(|| 0.5 * stats::median(arrivals.used().map(|pick| pick.error))),
        burial_slowness: [0.0].into_iter().chain(saved).collect(),
    };
    let (thickness, stiffness) =
        (usual_thicknesses(curves, &arrivals), call.get("velocity_stiffness")?);
    let model = model(&layout, &thickness, slowness, branches.top_is_given, stiffness)?;
    let fields = layout.fields(&model.map.evaluate(&model.start)?);
    let forward = MapHandle::new(TimeTerms::new(branches, layout.clone())).taking(fields)?;
    let mut used = vec![0; branches.survey.count()];
    arrivals.used().for_each(|pick| used[pick.row] = 1);
    Ok((model, forward, Observations { used: used.into(), ..branches.data.clone() }, layout))
}

/// With no refractor, a problem that its start solves, so that the nodes after it can still run.
fn nothing_to_solve() -> Result<Problem> {
    let lattice = Lattice { x: vec![0.0, 1.0].into(), y: vec![0.0].into() };
    let layout = Layout {
        layers: 1,
        fine: lattice.clone(),
        broad: lattice,
        gradient: Default::default(),
        shots: 0,
        shot_error: 0.0,
        burial_slowness: vec![0.0],
    };
    let data = Observations {
        values: vec![1.0; 2].into(),
        errors: vec![1.0; 2].into(),
        used: vec![1; 2].into(),
        unit: "s".into(),
        error_model: "none".into(),
        errors_are_assumed: None,
    };
    let forward = MapHandle::linear(SparseMatrix::diagonal(vec![1.0; 2]));
    Ok((model(&layout, &[], &[1.0], false, 1.0)?, forward, data, layout))
}
