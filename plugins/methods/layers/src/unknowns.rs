//! `layers.model`: the unknowns of layers, and what is known of them beforehand.

use crate::layers::Layers;
use crate::start::rise;
use tomoflow_numerics::interpolate::piecewise;
use tomoflow_sdk::inverse::{Block, Measure, Norm, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{dot, product};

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
/// The same for the share of the ground's broad relief, and of its fine relief, that an interface
/// does not follow. Fine relief is what a mean over this many depths of the interface leaves.
const LEVELNESS: [(f64, f64); 2] = [(0.1, 0.5), (0.5, 0.5)];
const FINE_RELIEF: f64 = 2.0;
/// Velocities stay within this factor of the start.
const REACH: f64 = 10.0;
/// A layer closes smoothly over this share of the first interface's depth.
const ROUNDING: f64 = 0.05;
/// Of central differences.
const STEP: f64 = 1e-5;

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

/// The unknowns so far, and the rows of their prior.
#[derive(Default)]
struct Unknowns {
    start: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    mean: Vec<f64>,
    blocks: Vec<Block>,
    rows: Vec<Vec<(usize, f64)>>,
    /// The rows that are not Gaussian, with their medians and deviations.
    log_normal: Vec<(usize, (f64, f64))>,
}

impl Unknowns {
    fn add(&mut self, start: f64, (lower, upper): (f64, f64)) {
        self.start.push(start.clamp(lower, upper));
        self.mean.push(start);
        self.lower.push(lower);
        self.upper.push(upper);
    }

    fn add_known(&mut self, start: f64, bounds: (f64, f64), (mean, deviation): (f64, f64)) {
        self.rows.push(vec![(self.start.len(), deviation.recip())]);
        self.add(start, bounds);
        *self.mean.last_mut().expect("one was added") = mean;
    }

    /// Smoothing leaves a block's mean free, so a loose prior holds it where no ray does.
    fn close(&mut self, block: Block) {
        let share = (block.range().len() as f64).recip();
        self.rows.push(block.range().map(|at| (at, share)).collect());
        self.blocks.push(block);
    }
}

fn run(call: &Call) -> Result<Record> {
    let (start, inside): (Layers, Option<Parameterisation>) =
        (call.get("layered")?, call.get("inside")?);
    let (grid, count, stiffness) = (&start.grid, start.count(), call.get::<f64>("stiffness")?);
    ensure_input!(
        inside.as_ref().is_none_or(|inside| inside.map.outputs() == grid.nodes()),
        "`inside` is not on the layers' grid; build it on the output `uniform` of `layers.start`"
    );
    let (mut unknowns, mut layers, mut interfaces) = (Unknowns::default(), Vec::new(), Vec::new());
    let along = |name: String, unit: String, offset, depth: f64, stiffness: f64| Block {
        name,
        unit,
        offset,
        axes: vec![grid.x.clone(), vec![depth].into()],
        zones: None,
        anisotropy: None,
        stiffness: Some(vec![stiffness; grid.x.len()].into()),
    };
    for layer in 0..count {
        let (offset, name, top) =
            (unknowns.start.len(), format!("layer-{}", layer + 1), start.mean_top(layer));
        let is_last = layer + 1 == count;
        let thickness = ((start.mean_top(layer + 1) - top) * if is_last { 0.3 } else { 1.0 })
            .max(grid.depth[1]);
        if let Some(inside) = &inside {
            (0..inside.start.len()).for_each(|at| {
                unknowns.add(inside.start[at], (inside.lower[at], inside.upper[at]))
            });
            for block in &inside.blocks {
                let own =
                    |at: usize| stiffness * block.stiffness.as_ref().map_or(1.0, |all| all[at]);
                let stiffness = Some((0..block.range().len()).map(own).collect());
                unknowns.close(Block {
                    name: name.clone(),
                    offset: offset + block.offset,
                    stiffness,
                    ..block.clone()
                });
            }
        } else {
            grid.x.iter().for_each(|_| unknowns.add(0.0, (-REACH.ln(), REACH.ln())));
            unknowns.close(along(name, "ln(factor on slowness)".into(), offset, top, stiffness));
        }
        let is_refracted = start.waves().any(|wave| wave.enters > wave.reaches);
        let is_crossed = (layer + 1..count).any(|interface| start.has_reflections(interface));
        let known = match layer {
            0 if is_refracted => TOP_RISE,
            _ if is_crossed && !is_refracted => REFLECTED_RISE,
            _ => DEEP_RISE,
        };
        let ratio = start.usual_velocity(layer, top + thickness) / start.usual_velocity(layer, top);
        let own = ratio.ln().clamp(0.0, RISES.1);
        let (shape, profile) = (
            unknowns.start.len(),
            Profile { top, thickness, anchor: if is_crossed && !is_refracted { 0.5 } else { 0.1 } },
        );
        unknowns.log_normal.push((unknowns.rows.len(), known));
        unknowns.add_known(own.max(known.0), (RISES.0 * known.0, RISES.1), (0.0, 1.0));
        unknowns.add_known(1.0, POWERS, POWER);
        layers.push(LayerUnknowns { offset, shape, profile, start: [own, 1.0] });
    }
    for interface in 1..count {
        let (offset, depth) = (unknowns.start.len(), start.mean_top(interface).max(grid.depth[1]));
        let bounds = (-1.0, 0.9 * grid.thickness() / depth);
        let slowness = grid
            .depth
            .iter()
            .map(|&depth| start.usual_velocity(interface - 1, depth).recip())
            .collect();
        let head = if start.has_reflections(interface) {
            0.0
        } else {
            start.usual_velocity(interface, depth).recip()
        };
        (0..grid.x.len())
            .for_each(|column| unknowns.add(start.top(interface, column) / depth, bounds));
        unknowns.close(along(
            format!("interface-{interface}"),
            format!("{depth:.6} m"),
            offset,
            depth,
            1.0,
        ));
        LEVELNESS
            .into_iter()
            .for_each(|known| unknowns.add_known(0.0, (f64::NEG_INFINITY, f64::INFINITY), known));
        interfaces.push(InterfaceUnknowns {
            offset,
            depth,
            relief: relief(&start, FINE_RELIEF * depth),
            slowness,
            head,
        });
    }
    let Unknowns { start: first, lower, upper, mean, mut blocks, rows, log_normal } = unknowns;
    for (block, factor) in
        blocks.iter_mut().zip(start.reached.iter().flat_map(|reached| reached.weights.iter()))
    {
        block.stiffness =
            block.stiffness.as_ref().map(|own| own.iter().map(|own| own * factor).collect());
    }
    let mut operator = SparseRows::new(first.len());
    rows.into_iter().for_each(|row| operator.push(row));
    let norm = Norm::new(move |residuals| {
        let (mut misses, mut gains) = (residuals.to_vec(), vec![1.0; residuals.len()]);
        for &(row, (median, deviation)) in &log_normal {
            (misses[row], gains[row]) =
                ((residuals[row] / median).ln() / deviation, (deviation * residuals[row]).recip());
        }
        Measure {
            value: dot(&misses, &misses),
            weights: product(&gains, &gains).into(),
            slopes: Some(product(&misses, &gains).into()),
        }
    });
    let prior =
        Regulariser { norm: Some(norm), ..Regulariser::new(operator.finish(), Some(mean.into())) };
    let inside = inside
        .map(|inside| {
            Ok::<_, tomoflow_sdk::anyhow::Error>((inside.map.evaluate(&inside.start)?, inside.map))
        })
        .transpose()?;
    let (fields, strength, reached) =
        (start.fields(), Some(start.scatter.powi(2)), start.reached.clone());
    let map = MapHandle::new(LayerMap { start, unknowns: first.len(), layers, interfaces, inside });
    let (start, lower, upper) = (first.into(), lower.into(), upper.into());
    let model = Parameterisation { map: map.giving(fields)?, start, lower, upper, blocks };
    let resumed = Parameterisation {
        start: reached.map_or(model.start.clone(), |reached| reached.parameters),
        ..model.clone()
    };
    Ok(
        outputs! { "model" => model, "resumed" => resumed, "prior" => Regulariser { strength, ..prior } },
    )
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

/// How velocity rises in a layer whose top and thickness are as in the start.
struct Profile {
    top: f64,
    thickness: f64,
    /// The share of the thickness at which the picks measure the velocity best.
    anchor: f64,
}

impl Profile {
    /// v over that at the anchor, where v to a `power` is linear in depth, and the rise is `total`.
    fn velocity(&self, depth: f64, [total, power]: [f64; 2]) -> f64 {
        let at = |share: f64| rise((power * total).exp_m1() * share);
        (at((depth - self.top) / self.thickness) / at(self.anchor)).powf(power.recip())
    }
}

struct LayerUnknowns {
    offset: usize,
    /// The place of the profile's two unknowns.
    shape: usize,
    profile: Profile,
    start: [f64; 2],
}

impl LayerUnknowns {
    /// The profile's factor on the start's slowness at a depth, and the derivatives of its logarithm.
    fn factor(&self, depth: f64, p: &[f64]) -> (f64, [f64; 2]) {
        let at = |by: [f64; 2]| {
            self.profile.velocity(depth, [p[self.shape] + by[0], p[self.shape + 1] + by[1]])
        };
        let slope = |by: [f64; 2]| (at(by.map(|by| -by)) / at(by)).ln() / (2.0 * STEP);
        (
            self.profile.velocity(depth, self.start) / at([0.0; 2]),
            [slope([STEP, 0.0]), slope([0.0, STEP])],
        )
    }
}

struct InterfaceUnknowns {
    offset: usize,
    /// What 1 stands for.
    depth: f64,
    relief: Vec<[f64; 2]>,
    /// In the start: the slowness at each level of the layer above, and that of the head wave.
    slowness: Vec<f64>,
    head: f64,
}

/// The delay ∫ √(s² − p²) dz from the top of a layer, as (depth, delay) at each level.
type Delays = Vec<(f64, f64)>;

/// An interface's unknown is the depth at which it would make its delay under the start's layer.
/// Were it the depth itself, smoothing would favour a slow layer, in which less relief makes the
/// same delay.
struct Stretch {
    start: Delays,
    /// Inverted: for the layer's profile, and with each of its two unknowns a step less and more.
    now: [Delays; 5],
}

impl Stretch {
    fn new(
        interface: &InterfaceUnknowns,
        above: &LayerUnknowns,
        levels: &[f64],
        p: &[f64],
    ) -> Self {
        let delays = |shape: [f64; 2]| -> Delays {
            let vertical = |(&depth, slowness): (&f64, &f64)| {
                let slowness = slowness * above.profile.velocity(depth, above.start)
                    / above.profile.velocity(depth, shape);
                (slowness.powi(2) - interface.head.powi(2)).max((0.3 * slowness).powi(2)).sqrt()
            };
            let (rates, last) = (
                Vec::from_iter(levels.iter().zip(&interface.slowness).map(vertical)),
                levels.len() - 1,
            );
            let mut table = vec![(-levels[last], -levels[last] * rates[0]), (0.0, 0.0)];
            for at in 0..last {
                table.push((
                    levels[at + 1],
                    table[at + 1].1
                        + 0.5 * (rates[at] + rates[at + 1]) * (levels[at + 1] - levels[at]),
                ));
            }
            let at_top = piecewise(&table, above.profile.top);
            table.into_iter().map(|(depth, delay)| (depth, delay - at_top)).collect()
        };
        let inverse = |by: [f64; 2]| {
            delays([p[above.shape] + by[0], p[above.shape + 1] + by[1]])
                .into_iter()
                .map(|(a, b)| (b, a))
                .collect()
        };
        Self {
            start: delays(above.start),
            now: [[0.0; 2], [-STEP, 0.0], [STEP, 0.0], [0.0, -STEP], [0.0, STEP]].map(inverse),
        }
    }

    /// The depth, and its derivatives by the unknown depth and by the profile's two unknowns.
    fn depth(&self, unknown: f64, unit: f64) -> (f64, [f64; 3]) {
        let at = |table: usize, by: f64| {
            piecewise(&self.now[table], piecewise(&self.start, unknown + by * unit))
        };
        (
            at(0, 0.0),
            [at(0, STEP) - at(0, -STEP), at(2, 0.0) - at(1, 0.0), at(4, 0.0) - at(3, 0.0)]
                .map(|change| change / (2.0 * STEP)),
        )
    }
}

struct LayerMap {
    start: Layers,
    unknowns: usize,
    layers: Vec<LayerUnknowns>,
    interfaces: Vec<InterfaceUnknowns>,
    /// The slowness that it starts from, and the map.
    inside: Option<(Vec<f64>, MapHandle)>,
}

/// max(x, 0), rounded within ± width, and its slope.
fn positive(x: f64, width: f64) -> (f64, f64) {
    let slope = (0.5 + 0.5 * x / width).clamp(0.0, 1.0);
    (if x >= width { x } else { width * slope * slope }, slope)
}

impl LayerMap {
    fn slowness(
        &self,
        layer: usize,
        p: &[f64],
        out: &mut [f64],
        rows: &mut SparseRows,
    ) -> Result<()> {
        let own @ LayerUnknowns { offset, shape, .. } = &self.layers[layer];
        let levels: Vec<_> =
            self.start.grid.depth.iter().map(|&depth| own.factor(depth, p)).collect();
        let mut inside = None;
        if let Some((first, map)) = &self.inside {
            let (values, derivative) = map.linearise(&p[*offset..*shape])?;
            let lacking = || {
                bad_input!(
                    "the parameterisation inside the layers offers no matrix; choose another"
                )
            };
            inside = Some((first, values, derivative.matrix()?.ok_or_else(lacking)?));
        }
        for (node, (slowness, start)) in out.iter_mut().zip(self.start.slowness(layer)).enumerate()
        {
            let (column, (factor, slopes)) = (node / levels.len(), levels[node % levels.len()]);
            if let Some((first, values, derivative)) = &inside {
                let (scale, (columns, entries)) =
                    (start * factor / first[node], derivative.row(node));
                *slowness = scale * values[node];
                columns
                    .iter()
                    .zip(entries)
                    .for_each(|(&at, entry)| rows.add(offset + at as usize, scale * entry));
            } else {
                *slowness = start * factor * p[offset + column].exp();
                rows.add(offset + column, *slowness);
            }
            rows.push([(*shape, *slowness * slopes[0]), (shape + 1, *slowness * slopes[1])]);
        }
        Ok(())
    }

    /// An interface's depth in a column. It is cut off by those under it, and by the ground.
    fn depth(
        &self,
        interface: usize,
        column: usize,
        p: &[f64],
        stretches: &[Stretch],
        rows: &mut SparseRows,
    ) -> f64 {
        let (width, columns) = (ROUNDING * self.interfaces[0].depth, self.start.grid.x.len());
        let (mut depth, mut slopes) = (f64::NAN, Vec::<(usize, f64)>::new());
        for at in (interface..self.interfaces.len()).rev() {
            let (InterfaceUnknowns { offset, depth: unit, relief, .. }, shape) =
                (&self.interfaces[at], self.layers[at].shape);
            let ((own, by), [broad, fine]) =
                (stretches[at].depth(unit * p[offset + column], *unit), relief[column]);
            let own = own + broad * p[offset + columns] + fine * p[offset + columns + 1];
            let terms = [
                (offset + column, by[0]),
                (shape, by[1]),
                (shape + 1, by[2]),
                (offset + columns, broad),
                (offset + columns + 1, fine),
            ];
            let (thickness, open) =
                if slopes.is_empty() { (0.0, 1.0) } else { positive(depth - own, width) };
            depth = if slopes.is_empty() { own } else { depth - thickness };
            slopes.iter_mut().for_each(|slope| slope.1 *= 1.0 - open);
            slopes.extend(terms.map(|(at, factor)| (at, open * factor)));
        }
        let (depth, open) = positive(depth, width);
        rows.push(
            slopes.into_iter().map(|(at, slope)| (at, open * slope)).filter(|entry| entry.1 != 0.0),
        );
        depth
    }
}

impl Map for LayerMap {
    fn shape(&self) -> (usize, usize) {
        (self.start.values.len(), self.unknowns)
    }

    fn evaluate(&self, p: &[f64], values: &mut [f64]) -> Result<()> {
        self.linearise(p, values).map(drop)
    }

    fn linearise(&self, p: &[f64], values: &mut [f64]) -> Result<Operator> {
        let (grid, mut rows) = (&self.start.grid, SparseRows::new(self.unknowns));
        let (slowness, depths) = values.split_at_mut(self.layers.len() * grid.nodes());
        for (layer, slowness) in slowness.chunks_mut(grid.nodes()).enumerate() {
            self.slowness(layer, p, slowness, &mut rows)?;
        }
        let stretch = |(interface, above)| Stretch::new(interface, above, &grid.depth, p);
        let stretches: Vec<_> = self.interfaces.iter().zip(&self.layers).map(stretch).collect();
        for (at, depth) in depths.iter_mut().enumerate() {
            *depth = self.depth(at / grid.x.len(), at % grid.x.len(), p, &stretches, &mut rows);
        }
        Ok(rows.finish().into())
    }
}
