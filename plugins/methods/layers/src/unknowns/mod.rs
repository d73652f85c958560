//! `layers.model`: the unknowns of layers, and what is known of them beforehand.

mod list;
mod map;
mod profile;

use crate::layers::Layers;
use list::Unknowns;
use map::LayerMap;
use profile::{InterfaceUnknowns, LayerUnknowns, Profile};
use tomoflow_sdk::inverse::{Block, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

/// A layer's rise is ln(velocity at its base / that at its top). Its prior is log-normal: times depend
/// on the square of a small rise, so at 0 the search would stop. These are the median and the
/// deviation of the logarithm: in the top layer, in a deeper one, and where only reflections cross.
const TOP_RISE: (f64, f64) = (0.22, 1.0);
const DEEP_RISE: (f64, f64) = (0.1, 1.0);
const REFLECTED_RISE: (f64, f64) = (0.015, 1.2);
/// The least rise, as a share of the median, and the greatest.
const RISES: (f64, f64) = (0.05, 5.0);
/// The mean, the deviation and the bounds of the power of a layer's velocity that is linear in depth.
const POWER: (f64, f64) = (1.0, 0.5);
const POWERS: (f64, f64) = (0.3, 5.0);
/// The mean and the deviation of the share of the ground's broad relief, and of its fine relief, that an interface
/// does not follow. Fine relief is what a mean over this many depths of the interface leaves.
const LEVELNESS: [(f64, f64); 2] = [(0.1, 0.5), (0.5, 0.5)];
const FINE_RELIEF: f64 = 2.0;
/// The share of the last layer over which its rise is taken.
const LAST_SHARE: f64 = 0.3;
/// Velocities stay within this factor of the start.
const REACH: f64 = 10.0;

pub fn node() -> Node {
    let help = "Makes unknowns of layers: the depth of each interface along the line, and each \
                layer's velocity along it and rise with depth. Layers may pinch out.";
    let inside = "Unknowns to use inside each layer, in place of a factor at each column. Build them on the start's `uniform`.";
    let stiffness = "The penalty on lateral changes of velocity, beside that on as large a relative change of depth.";
    Node::new("layers.model", help, run)
        .input(Input::of::<Layers>("layered", "The start."))
        .input(Input::of::<Parameterisation>("inside", inside).optional())
        .param(Param::number("stiffness", stiffness).default(30.0).positive())
        .output(Output::of::<Parameterisation>("model", "To the fields `slowness-1`, `slowness-2`, … and `interfaces`. Its blocks are `layer-N` and `interface-N`."))
        .output(Output::of::<Parameterisation>("resumed", "The same for the optimiser: it starts where an earlier trial of this start ended."))
        .output(Output::of::<Regulariser>("prior", "What is known of gradients, and of how interfaces follow the ground."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (start, inside): (Layers, Option<Parameterisation>) =
        (call.get("layered")?, call.get("inside")?);
    ensure_input!(
        inside.as_ref().is_none_or(|inside| inside.map.outputs() == start.grid.nodes()),
        "`inside` is not on the layers' grid; build it on the output `uniform` of `layers.start`"
    );
    let (mut unknowns, stiffness) = (Unknowns::default(), call.get("stiffness")?);
    let layer = |layer| {
        let offset = add_lateral(&mut unknowns, &start, layer, inside.as_ref(), stiffness);
        add_profile(&mut unknowns, &start, layer, offset)
    };
    let layers = (0..start.count()).map(layer).collect();
    let interfaces =
        (1..start.count()).map(|at| add_interface(&mut unknowns, &start, at)).collect();
    let (prior, fields, reached) =
        (unknowns.prior(start.scatter), start.fields(), start.reached.clone());
    let Unknowns { start: first, lower, upper, mut blocks, .. } = unknowns;
    let weights = reached.iter().flat_map(|reached| reached.weights.iter());
    for (Block { stiffness, .. }, weight) in blocks.iter_mut().zip(weights) {
        *stiffness = stiffness.as_ref().map(|own| own.iter().map(|own| own * weight).collect());
    }
    let inside = match inside {
        Some(Parameterisation { map, start, .. }) => Some((map.evaluate(&start)?, map)),
        None => None,
    };
    let map = MapHandle::new(LayerMap { start, unknowns: first.len(), layers, interfaces, inside });
    let (start, lower, upper) = (first.into(), lower.into(), upper.into());
    let model = Parameterisation { map: map.giving(fields)?, start, lower, upper, blocks };
    let start = reached.map_or(model.start.clone(), |reached| reached.parameters);
    let resumed = Parameterisation { start, ..model.clone() };
    Ok(outputs! { "model" => model, "resumed" => resumed, "prior" => prior })
}

/// A block with an unknown at each column, which lies at a depth.
fn along(
    start: &Layers,
    [name, unit]: [String; 2],
    offset: usize,
    depth: f64,
    stiffness: f64,
) -> Block {
    let (axes, stiffness) =
        (vec![start.grid.x.clone(), vec![depth].into()], vec![stiffness; start.grid.x.len()]);
    Block {
        name,
        unit,
        offset,
        axes,
        zones: None,
        anisotropy: None,
        stiffness: Some(stiffness.into()),
    }
}

/// Adds what changes a layer's velocity from place to place, and gives where those unknowns start.
fn add_lateral(
    unknowns: &mut Unknowns,
    start: &Layers,
    layer: usize,
    inside: Option<&Parameterisation>,
    stiffness: f64,
) -> usize {
    let (offset, name) = (unknowns.start.len(), format!("layer-{}", layer + 1));
    let Some(Parameterisation { start: first, lower, upper, blocks, .. }) = inside else {
        start.grid.x.iter().for_each(|_| unknowns.add(0.0, (-REACH.ln(), REACH.ln())));
        let names = [name, "ln(factor on slowness)".into()];
        unknowns.close(along(start, names, offset, start.mean_top(layer), stiffness));
        return offset;
    };
    (0..first.len()).for_each(|at| unknowns.add(first[at], (lower[at], upper[at])));
    for block in blocks {
        let own = |at: usize| stiffness * block.stiffness.as_ref().map_or(1.0, |all| all[at]);
        let (name, stiffness) = (name.clone(), Some((0..block.range().len()).map(own).collect()));
        unknowns.close(Block { name, offset: offset + block.offset, stiffness, ..block.clone() });
    }
    offset
}

fn add_profile(
    unknowns: &mut Unknowns,
    start: &Layers,
    layer: usize,
    offset: usize,
) -> LayerUnknowns {
    let (top, share) =
        (start.mean_top(layer), if layer + 1 == start.count() { LAST_SHARE } else { 1.0 });
    let thickness = (share * (start.mean_top(layer + 1) - top)).max(start.grid.depth[1]);
    let is_refracted = start.waves().any(|wave| wave.enters > wave.reaches);
    let is_crossed = (layer + 1..start.count()).any(|interface| start.has_reflections(interface));
    let (known, anchor) = match layer {
        0 if is_refracted => (TOP_RISE, 0.1),
        _ if is_crossed && !is_refracted => (REFLECTED_RISE, 0.5),
        _ => (DEEP_RISE, 0.1),
    };
    let ratio = start.usual_velocity(layer, top + thickness) / start.usual_velocity(layer, top);
    let (own, shape) = (ratio.ln().clamp(0.0, RISES.1), unknowns.start.len());
    unknowns.add_log_normal(own.max(known.0), (RISES.0 * known.0, RISES.1), known);
    unknowns.add_known(1.0, POWERS, POWER);
    LayerUnknowns { offset, shape, profile: Profile { top, thickness, anchor }, start: [own, 1.0] }
}

fn add_interface(unknowns: &mut Unknowns, start: &Layers, interface: usize) -> InterfaceUnknowns {
    let (grid, offset) = (&start.grid, unknowns.start.len());
    let depth = start.mean_top(interface).max(grid.depth[1]);
    let bounds = (-1.0, 0.9 * grid.thickness() / depth);
    (0..grid.x.len()).for_each(|column| unknowns.add(start.top(interface, column) / depth, bounds));
    let names = [format!("interface-{interface}"), format!("{depth:.6} m")];
    unknowns.close(along(start, names, offset, depth, 1.0));
    for known in LEVELNESS {
        unknowns.add_known(0.0, (f64::NEG_INFINITY, f64::INFINITY), known);
    }
    let usual = |layer, depth| start.usual_velocity(layer, depth).recip();
    let slowness = grid.depth.iter().map(|&depth| usual(interface - 1, depth)).collect();
    let head = if start.has_reflections(interface) { 0.0 } else { usual(interface, depth) };
    InterfaceUnknowns { offset, depth, relief: relief(start, FINE_RELIEF * depth), slowness, head }
}

/// At each column, the ground's broad relief about its mean, and its fine relief about that.
fn relief(start: &Layers, length: f64) -> Vec<[f64; 2]> {
    let (x, ground) = (&start.grid.x, &start.grid.top);
    let (mean, last) = (ground.iter().sum::<f64>() / x.len() as f64, x.len() - 1);
    let parts = |column: usize| {
        // The window stays centred, so that an even slope has no fine relief.
        let reach = ((length / (x[1] - x[0])).ceil() as usize).min(column).min(last - column);
        let broad =
            ground[column - reach..=column + reach].iter().sum::<f64>() / (2 * reach + 1) as f64;
        [broad - mean, ground[column] - broad]
    };
    (0..=last).map(parts).collect()
}
