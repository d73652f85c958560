//! What the parameterisations of velocity share: their ports, their bounds, and one block of
//! slownesses on a lattice.

use crate::region;
use crate::roughness::Roughness;
use crate::surface_line::is_surface_line;
use tomoflow_geo::{Grid, Survey, Velocity, stats};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Block, Parameterisation};
use tomoflow_sdk::prelude::*;

/// With no bounds set, velocities stay within this factor of the start's range.
const DEFAULT_REACH: f64 = 10.0;

/// The depth, as a share of the grid's, past which penalties grow.
const STIFFENING_DEPTH: f64 = 0.05;

/// The smoothing ratio that suits a surface line, and what it becomes between boreholes.
const RATIOS: (f64, f64) = (3.0, 1.5);

/// The least and the greatest velocity, in m/s.
pub type Bounds = (f64, f64);

pub fn with_ports(node: Node) -> Node {
    node.input(Input::of::<Velocity>("start", "The start model, and its grid."))
        .input(Roughness::port("On rough ground, an `anisotropy` of 3 is lowered."))
        .input(Input::of::<Survey>("layout", "If its sensors are in boreholes, an `anisotropy` of 3 becomes 1.5, and there is no `stiffening`.").optional())
        .param(
            Param::choice("scale", &["log", "slowness"], "The unknown: the logarithm of slowness, which treats slow and fast rock alike, or slowness itself.")
                .default("log"),
        )
        .params(region::bound_params())
        .param(Param::number("anisotropy", "How many times wider than thick features are expected to be. It shapes the smoothing, not the wave speed.").default(1.0).min(0.01).max(100))
        .param(Param::number("stiffening", "Penalties grow with depth to this power, as a surface line resolves less there.").default(0.0).min(0).max(4))
        .output(Output::of::<Parameterisation>("model", "From the unknowns to the slowness at each node."))
        .example(Example::new())
        .example(Example::new().set("scale", "slowness"))
}

pub fn check_bounds(call: &Call) -> Result<()> {
    region::check_bounds(call.get("min_velocity")?, call.get("max_velocity")?)
}

/// A bound that is set overrules a wider one that it contradicts.
pub fn narrowed((low, high): Bounds, min: Option<f64>, max: Option<f64>) -> Bounds {
    (min.unwrap_or(low.min(max.unwrap_or(low))), max.unwrap_or(high.max(min.unwrap_or(high))))
}

/// The bounds of the whole model, whose start has these velocities.
pub fn general_bounds(call: &Call, start: &[f64]) -> Result<Bounds> {
    let (slowest, fastest) = stats::range(start.iter().copied());
    let wide = (slowest / DEFAULT_REACH, fastest * DEFAULT_REACH);
    Ok(narrowed(wide, call.get("min_velocity")?, call.get("max_velocity")?))
}

/// Tells the user if the start breaks the bounds of any node that is free.
pub fn note_moves(call: &Call, start: &[f64], bounds: impl Fn(usize) -> Bounds) {
    let breaks = |&node: &usize| {
        let (min, max) = bounds(node);
        min < max && !(min..=max).contains(&start[node])
    };
    let (moved, nodes) = ((0..start.len()).filter(breaks).count(), start.len());
    if moved > 0 {
        call.note(format!("the start model was moved into the bounds at {moved} of {nodes} nodes"));
    }
}

/// Velocities to solve for, on a lattice.
pub struct Unknowns {
    /// y, x and depth under the grid's top. A section's y is dropped.
    pub axes: [Array; 3],
    pub start: Vec<f64>,
    pub bounds: Vec<Bounds>,
    pub zones: Option<Array<u32>>,
}

impl Unknowns {
    /// The parameterisation whose map gives each unknown's own slowness. `burial` is an unknown's
    /// depth under the ground.
    pub fn parameterisation(
        self,
        call: &Call,
        grid: &Grid,
        burial: impl Fn(usize) -> f64,
    ) -> Result<Parameterisation> {
        let Self { axes, start, bounds, zones } = self;
        let logarithmic = call.get::<String>("scale")? == "log";
        let unknown = |velocity: f64| if logarithmic { -velocity.ln() } else { velocity.recip() };
        let (mut ratio, mut power): (f64, f64) = (call.get("anisotropy")?, call.get("stiffening")?);
        if call.get::<Option<Survey>>("layout")?.is_some_and(|survey| !is_surface_line(&survey)) {
            (ratio, power) = (if ratio == RATIOS.0 { RATIOS.1 } else { ratio }, 0.0);
        }
        let stiffness = |at: usize| {
            (1.0 + burial(at).max(0.0) / (STIFFENING_DEPTH * grid.thickness())).powf(power)
        };
        let (name, unit) =
            if logarithmic { ("log-slowness", "ln(s/m)") } else { ("slowness", "s/m") };
        let map = MapHandle::new(Slowness { count: start.len(), logarithmic });
        Ok(Parameterisation {
            map: map.giving(vec![Field::slowness(start.len())])?,
            start: start
                .iter()
                .zip(&bounds)
                .map(|(velocity, &(min, max))| unknown(velocity.clamp(min, max)))
                .collect(),
            lower: bounds.iter().map(|&(_, max)| unknown(max)).collect(),
            upper: bounds.iter().map(|&(min, _)| unknown(min)).collect(),
            blocks: vec![Block {
                name: name.into(),
                unit: unit.into(),
                offset: 0,
                axes: axes[3 - grid.dimensions()..].to_vec(),
                zones,
                anisotropy: Some(Roughness::read(call)?.anisotropy(ratio)),
                stiffness: (power > 0.0).then(|| (0..start.len()).map(stiffness).collect()),
            }],
        })
    }
}

struct Slowness {
    count: usize,
    logarithmic: bool,
}

impl Map for Slowness {
    fn shape(&self) -> (usize, usize) {
        (self.count, self.count)
    }

    fn evaluate(&self, unknowns: &[f64], slowness: &mut [f64]) -> Result<()> {
        for (slowness, &unknown) in slowness.iter_mut().zip(unknowns) {
            *slowness = if self.logarithmic { unknown.exp() } else { unknown };
        }
        Ok(())
    }

    fn linearise(&self, unknowns: &[f64], slowness: &mut [f64]) -> Result<Operator> {
        self.evaluate(unknowns, slowness)?;
        Ok(SparseMatrix::diagonal(if self.logarithmic {
            slowness.to_vec()
        } else {
            vec![1.0; self.count]
        })
        .into())
    }
}
