//! One unknown for each node of a grid.

use crate::region::{self, Region};
use tomoflow_geo::{Velocity, stats};
use tomoflow_sdk::inverse::{Block, Parameterisation};
use tomoflow_sdk::prelude::*;

/// With no bounds set, velocities stay within this factor of the start's range.
const DEFAULT_REACH: f64 = 10.0;

/// The depth, as a share of the grid's, past which penalties grow.
const STIFFENING_DEPTH: f64 = 0.05;

pub fn node() -> Node {
    Node::new("model.cells", "Makes the slowness at each node of a grid an unknown, within bounds.", run)
        .input(Input::of::<Velocity>("start", "The start model, and its grid."))
        .param(
            Param::choice("scale", &["log", "slowness"], "The unknown: the logarithm of slowness, which treats slow and fast rock alike, or slowness itself.")
                .default("log"),
        )
        .params(region::bound_params())
        .param(region::param())
        .param(Param::number("anisotropy", "How many times wider than thick features are expected to be. Regularisers follow it.").default(1.0).min(0.01).max(100))
        .param(Param::number("stiffening", "Penalties grow with depth to this power, as a surface line resolves less there.").default(0.0).min(0).max(4))
.output(Output::of::<Parameterisation>("model", "From the unknowns to the slowness at each node."))
        .check(|call| {
            for (index, region) in call.get::<Vec<Region>>("regions")?.iter().enumerate() {
                region.check().with_context(|| format!("in region {}", index + 1))?;
            }
            region::check_bounds(call.get("min_velocity")?, call.get("max_velocity")?)
        })
        .example(Example::new())
        .example(Example::new().set("scale", "slowness"))
}

fn run(call: &Call) -> Result<Record> {
    let Velocity { grid, values, .. } = call.get("start")?;
    let regions: Vec<Region> = call.get("regions")?;
    let zone = |node: usize| {
        regions
            .iter()
            .rposition(|region| region.holds(&grid, node))
            .map_or(0, |index| index as u32 + 1)
    };
    let zones: Array<u32> = (0..grid.nodes()).map(zone).collect();
    if let Some(empty) = (1..=regions.len() as u32).find(|zone| !zones.contains(zone)) {
        let (low, high) = grid.bounds();
        return Err(bad_input!(
            "region {empty} holds no node of its own. The grid spans x = {:.2} to {:.2} m and elevation {:.2} to {:.2} m; move or widen the region",
            low[0],
            high[0],
            low[2],
            high[2]
        ));
    }
    let (slowest, fastest) = stats::range(values.iter().copied());
    let (min, max): (Option<f64>, Option<f64>) =
        (call.get("min_velocity")?, call.get("max_velocity")?);
    // A bound that is set overrules a wider one that it contradicts.
    let narrowed = |(low, high): (f64, f64), min: Option<f64>, max: Option<f64>| {
        (min.unwrap_or(low.min(max.unwrap_or(low))), max.unwrap_or(high.max(min.unwrap_or(high))))
    };
    let general = narrowed((slowest / DEFAULT_REACH, fastest * DEFAULT_REACH), min, max);
    let bounds = |node: usize| match regions.get((zones[node] as usize).wrapping_sub(1)) {
        None => general,
        Some(Region { velocity: Some(velocity), .. }) => (*velocity, *velocity),
        Some(Region { fixed: true, .. }) => (values[node], values[node]),
        Some(region) => narrowed(general, region.min_velocity, region.max_velocity),
    };
    let bounds: Vec<(f64, f64)> = (0..grid.nodes()).map(bounds).collect();
    let moved = bounds
        .iter()
        .zip(values.iter())
        .filter(|((min, max), velocity)| min < max && !(min..=max).contains(velocity))
        .count();
    if moved > 0 {
        call.note(format!(
            "the start model was moved into the bounds at {moved} of {} nodes",
            grid.nodes()
        ));
    }
    let logarithmic = call.get::<String>("scale")? == "log";
    let unknown = |velocity: f64| if logarithmic { -velocity.ln() } else { velocity.recip() };
    let power: f64 = call.get("stiffening")?;
    let stiffness = |node: usize| {
        (1.0 + grid.burial(node).max(0.0) / (STIFFENING_DEPTH * grid.thickness())).powf(power)
    };
    let stiffness = (power > 0.0).then(|| (0..grid.nodes()).map(stiffness).collect());
    let axes = if grid.dimensions() == 3 {
        vec![grid.y, grid.x, grid.depth]
    } else {
        vec![grid.x, grid.depth]
    };
    let (name, unit) = if logarithmic { ("log-slowness", "ln(s/m)") } else { ("slowness", "s/m") };
    let (zones, anisotropy) =
        ((!regions.is_empty()).then(|| zones.clone()), call.get("anisotropy")?);
    let model = Parameterisation {
        map: MapHandle::new(Cells { count: values.len(), logarithmic }),
        start: values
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
            axes,
            zones,
            anisotropy,
            stiffness,
        }],
    };
    Ok(outputs! { "model" => model })
}

struct Cells {
    count: usize,
    logarithmic: bool,
}

impl Map for Cells {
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
