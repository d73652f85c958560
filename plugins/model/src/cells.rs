//! One unknown for each node of a grid.

use crate::region::{self, Region};
use crate::unknowns::{self, Unknowns, narrowed};
use tomoflow_geo::Velocity;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Makes the slowness at each node of a grid an unknown, within bounds.";
    unknowns::with_ports(Node::new("model.cells", help, run)).param(region::param()).check(|call| {
        for (index, region) in call.get::<Vec<Region>>("regions")?.iter().enumerate() {
            region.check().with_context(|| format!("in region {}", index + 1))?;
        }
        unknowns::check_bounds(call)
    })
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
    let general = unknowns::general_bounds(call, &values)?;
    let bounds = |node: usize| match regions.get((zones[node] as usize).wrapping_sub(1)) {
        None => general,
        Some(Region { velocity: Some(velocity), .. }) => (*velocity, *velocity),
        Some(Region { fixed: true, .. }) => (values[node], values[node]),
        Some(region) => narrowed(general, region.min_velocity, region.max_velocity),
    };
    unknowns::note_moves(call, &values, bounds);
    let unknowns = Unknowns {
        axes: [grid.y.clone(), grid.x.clone(), grid.depth.clone()],
        start: values.to_vec(),
        bounds: (0..grid.nodes()).map(bounds).collect(),
        zones: (!regions.is_empty()).then(|| zones.clone()),
    };
    Ok(outputs! { "model" => unknowns.parameterisation(call, &grid, |node| grid.burial(node))? })
}
