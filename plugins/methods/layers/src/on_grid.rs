//! Layers as one slowness on a grid, for the operators, files and figures that take a grid.

use crate::layers::Layers;
use crate::times::{Times, refinement_param};
use crate::trial::Trial;
use tomoflow_geo::{Grid, GridSampler, Knots, Rays, Survey, Velocity, even_steps, stats};
use tomoflow_rays::integral::PathIntegral;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::Parameterisation;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::difference;

/// The result's levels: how many in the top layer, and the fewest and most in all.
const TOP_LEVELS: f64 = 8.0;
const LEVELS: (f64, f64) = (60.0, 200.0);
/// Its depth over that of the deepest ray or interface.
const SPARE_DEPTH: f64 = 1.3;

pub fn node() -> Node {
    let help = "Lays layers on a grid, so that any operator that takes slowness can invert for them. A node \
                near an interface mixes both layers, smoothly in its depth.";
    let run = |call: &Call| {
        let (layers, model): (Layers, Parameterisation) =
            (call.get("layered")?, call.get("layer_model")?);
        let grid: Grid = call.get("grid")?;
        ensure_input!(
            grid.dimensions() == 2,
            "layers lie under a line, but this grid has 3 dimensions"
        );
        let (gives, takes) = (vec![Field::slowness(grid.nodes())], layers.fields());
        let map = MapHandle::new(OnGrid::new(layers, grid, 1.0)).giving(gives)?.taking(takes)?;
        Ok(outputs! { "model" => Parameterisation { map: map.after(&model.map)?, ..model } })
    };
    Node::new("layers.on-grid", help, run)
        .input(Input::of::<Layers>("layered", "The start."))
        .input(Input::of::<Parameterisation>("layer_model", "The unknowns, from `layers.model`."))
        .input(Input::of::<Grid>("grid", "The operator's grid."))
        .output(Output::of::<Parameterisation>(
            "model",
            "From the same unknowns to the slowness at each node.",
        ))
        .example(Example::new())
}

struct OnGrid {
    layers: Layers,
    grid: Grid,
    /// On the layers' grid, whose top is taken as 0.
    sampler: GridSampler,
    columns: Knots,
    /// The reach of the mixing, in levels.
    width: f64,
}

impl OnGrid {
    fn new(layers: Layers, grid: Grid, width: f64) -> Self {
        let level = Grid { top: vec![0.0; layers.grid.x.len()].into(), ..layers.grid.clone() };
        Self { sampler: level.sampler(), columns: Knots::new(&level.x), layers, grid, width }
    }

    /// A node's slowness. Calls `add(place in the layers' values, derivative)`.
    fn slowness(&self, node: usize, values: &[f64], add: &mut dyn FnMut(usize, f64)) -> f64 {
        let (Self { layers, grid, .. }, level) = (self, node % self.grid.depth.len());
        let (x, depth, count) =
            (grid.position(node)[0], grid.burial(node).max(0.0), layers.count());
        let (column, along) = self.columns.locate(x);
        let step = grid.depth[level.max(1)] - grid.depth[level.max(1) - 1];
        // The share of a hat function about the node that lies under a layer's top, and its derivative.
        let under = |layer: usize| match layer {
            0 => (1.0, 0.0),
            _ if layer == count => (0.0, 0.0),
            _ => {
                let tops = &values[layers.first_depth(layer) + column..];
                let reach = self.width * step;
                let u = ((depth - tops[0] - along * (tops[1] - tops[0])) / reach).clamp(-1.0, 1.0);
                (0.5 + u - 0.5 * u * u.abs(), (u.abs() - 1.0) / reach)
            }
        };
        let mut sum = 0.0;
        for layer in 0..count {
            let ([top, base], first) = ([layer, layer + 1].map(under), layer * layers.grid.nodes());
            if top == base {
                continue;
            }
            let (mut velocity, share) = (0.0, top.0 - base.0);
            self.sampler
                .weights([x, 0.0, -depth], |at, weight| velocity += weight / values[first + at]);
            self.sampler.weights([x, 0.0, -depth], |at, weight| {
                add(first + at, share * weight / (velocity * values[first + at]).powi(2));
            });
            for (interface, slope) in [(layer, top.1), (layer + 1, -base.1)] {
                if slope != 0.0 {
                    add(layers.first_depth(interface) + column, (1.0 - along) * slope / velocity);
                    add(layers.first_depth(interface) + column + 1, along * slope / velocity);
                }
            }
            sum += share / velocity;
        }
        sum
    }
}

impl Map for OnGrid {
    fn shape(&self) -> (usize, usize) {
        (self.grid.nodes(), self.layers.values.len())
    }

    fn evaluate(&self, values: &[f64], slowness: &mut [f64]) -> Result<()> {
        (0..)
            .zip(slowness)
            .for_each(|(node, own)| *own = self.slowness(node, values, &mut |_, _| ()));
        Ok(())
    }

    fn linearise(&self, values: &[f64], slowness: &mut [f64]) -> Result<Operator> {
        let mut rows = SparseRows::new(values.len());
        for (node, own) in slowness.iter_mut().enumerate() {
            *own = self.slowness(node, values, &mut |at, slope| rows.add(at, slope));
            rows.end_row();
        }
        Ok(rows.finish().into())
    }
}

pub fn velocity_node() -> Node {
    let forward = "For `forward.predict`: the layers' own times and rays at `velocity`, and linear in slowness about it.";
    Node::new("layers.velocity", "Samples the layers that were found on a fine grid.", velocity)
        .input(Input::of::<Trial>("layer_trial", "From `layers.choose`."))
        .input(Input::of::<Survey>("survey", "The picks."))
        .param(refinement_param())
        .output(Output::of::<Velocity>(
            "velocity",
            "Each node has the velocity of the layer that it lies in.",
        ))
        .output(Output::of::<MapHandle>("forward", forward))
        .example(Example::new())
}

fn velocity(call: &Call) -> Result<Record> {
    let (Trial { layers, start, .. }, survey): (_, Survey) =
        (call.get("layer_trial")?, call.get("survey")?);
    let found = Times::read(call, &survey, &start)?.rays(&layers.values)?;
    let (times, paths): (Vec<f64>, Vec<_>) =
        found.into_iter().map(|(time, ray)| (time, ray.points)).unzip();
    let (Grid { x, ground, .. }, last) = (layers.grid.clone(), layers.count() - 1);
    let burials = paths.iter().flatten().map(|&[x, y, z]| ground.elevation(x, y) - z);
    let deepest =
        stats::range(burials.chain((0..x.len()).map(|column| layers.top(last, column)))).1;
    let depth = (SPARE_DEPTH * deepest).clamp(layers.grid.depth[1], layers.grid.thickness());
    let levels = (TOP_LEVELS * depth / layers.mean_top(1)).clamp(LEVELS.0, LEVELS.1).round();
    let x = even_steps(x[0], 0.5 * (x[1] - x[0]), 2 * x.len() - 1);
    let top = x.iter().map(|&x| ground.elevation(x, 0.0)).collect();
    let depth = even_steps(0.0, depth / levels, levels as usize + 1).into();
    let grid = Grid { x: x.into(), y: vec![0.0].into(), depth, top, ground };
    let (frame, values) = (layers.frame, layers.values.clone());
    let slowness = MapHandle::new(OnGrid::new(layers, grid.clone(), 1e-9)).evaluate(&values)?;
    let (integral, mut rows) = (PathIntegral::new(&grid, 1.0), SparseRows::new(grid.nodes()));
    for path in &paths {
        integral.lengths(path, |node, length| rows.add(node, length));
        rows.end_row();
    }
    let velocity = Velocity::new(grid, frame, slowness.iter().map(|value| value.recip()).collect());
    let fixed = FixedRays {
        slowness: velocity.slowness(),
        times,
        lengths: rows.finish(),
        rays: Rays::new(&paths, 0),
    };
    Ok(outputs! { "velocity" => velocity, "forward" => MapHandle::new(fixed) })
}

/// t = t₀ + L (s − s₀), where L holds the rays' lengths.
struct FixedRays {
    slowness: Vec<f64>,
    times: Vec<f64>,
    lengths: SparseMatrix,
    rays: Rays,
}

impl Map for FixedRays {
    fn shape(&self) -> (usize, usize) {
        self.lengths.shape()
    }

    fn evaluate(&self, slowness: &[f64], times: &mut [f64]) -> Result<()> {
        times.copy_from_slice(&self.times);
        self.lengths.add_forward(&difference(slowness, &self.slowness), times)
    }

    fn linearise(&self, slowness: &[f64], times: &mut [f64]) -> Result<Operator> {
        self.evaluate(slowness, times).map(|()| self.lengths.clone().into())
    }

    fn call(&self, method: &str, _: &Value) -> Result<Option<Value>> {
        Ok((method == "rays").then(|| self.rays.clone().into()))
    }
}
