//! `water.model` and `water.forward`: a model of the ground, with the water added above it.

use crate::layer::Water;
use tomoflow_geo::stats::range;
use tomoflow_geo::{Grid, Surface, Velocity};
use tomoflow_numerics::sort;
use tomoflow_sdk::cluster::MapShare;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::prelude::*;

/// The most levels in the water. Only the files need more than two.
const MOST_LEVELS: f64 = 12.0;

pub fn model_node() -> Node {
    Node::new("water.model", "Adds the water above a model whose ground is the seabed.", |call| {
        let model: Velocity = call.get("velocity")?;
        let flood = Flood::new(&model.grid, Water::read(call)?);
        let values = flood.fill(&model.values, flood.velocity);
        let grid = flood.grid;
        Ok(outputs! { "velocity" => Velocity::new(grid.clone(), model.frame, values), "grid" => grid })
    })
    .input(Input::of::<Velocity>("velocity", "The model of the ground."))
    .input(Water::port())
    .output(Output::of::<Velocity>("velocity", "The model of the water and the ground."))
    .output(Output::of::<Grid>("grid", "Its grid."))
    .example(Example::new())
}

pub fn forward_node() -> Node {
    let help = "Turns an operator on the grid of `water.model` into one on the grid of the ground. \
                The water carries rays, and has no unknowns.";
    Node::new("water.forward", help, |call| {
        let (grid, forward): (Grid, MapHandle) = (call.get("grid")?, call.get("flooded")?);
        let flood = Flood::new(&grid, Water::read(call)?);
        let nodes = flood.grid.nodes();
        let flood = MapHandle::new(flood).giving(vec![Field::slowness(nodes)])?;
        let map = UnderWater::handle(forward, flood)?;
        Ok(outputs! { "forward" => map.taking(vec![Field::slowness(grid.nodes())])? })
    })
    .input(Input::of::<MapHandle>("flooded", "The operator through the water and the ground."))
    .input(Input::of::<Grid>("grid", "The grid of the ground."))
    .input(Water::port())
    .output(
        Output::of::<MapHandle>("forward", "From the ground's slowness to times.")
            .lacks_as("flooded"),
    )
    .example(Example::new())
}

/// The map from the slowness on the ground's grid to that on a grid which reaches the water's surface.
struct Flood {
    grid: Grid,
    /// For each of its nodes, the node of the ground whose value it has; none in the water.
    sources: Vec<Option<usize>>,
    ground_nodes: usize,
    velocity: f64,
}

impl Flood {
    fn new(dry: &Grid, Water { level, velocity }: Water) -> Self {
        let (levels, ground) = (dry.depth.len(), surface(dry, level));
        let first_nodes = || (0..dry.top.len()).map(|column| column * levels);
        let hangs = first_nodes().all(|node| dry.burial(node).abs() <= 1e-6 * dry.depth[1]);
        let deepest = level - range(dry.top.iter().copied()).0;
        let (grid, sources) = if hangs && deepest > 0.0 {
            // Slowness is linear between levels, so a step acts as an interface midway. The ground's
            // first level is lowered, and the water's last lies as far above the bed.
            let half = dry.depth[1] / 3.0;
            let steps = (deepest / (2.0 * half)).floor().clamp(1.0, MOST_LEVELS);
            let step = (deepest / steps).max(2.0 * half);
            let (added, height) = (steps as usize + 1, steps * step + half);
            let in_water = (0..added).map(|at| at as f64 * step);
            let in_ground = dry.depth.iter().map(|depth| height + depth.max(half));
            let depth = in_water.chain(in_ground).collect();
            let column = |first: usize| {
                let ashore = (dry.top[first / levels] >= level).then_some(first);
                std::iter::repeat_n(ashore, added).chain((first..first + levels).map(Some))
            };
            let top = dry.top.iter().map(|top| top + height).collect();
            (Grid { depth, top, ground, ..dry.clone() }, first_nodes().flat_map(column).collect())
        } else {
            // A user's rectangular grid has nodes above the bed already.
            let source = |node: usize| {
                let [x, y, _] = dry.position(node);
                (dry.is_ground(node) || dry.ground.elevation(x, y) >= level).then_some(node)
            };
            (Grid { ground, ..dry.clone() }, (0..dry.nodes()).map(source).collect())
        };
        Self { grid, sources, ground_nodes: dry.nodes(), velocity }
    }

    fn fill(&self, ground: &[f64], water: f64) -> Vec<f64> {
        self.sources.iter().map(|source| source.map_or(water, |node| ground[node])).collect()
    }
}

/// The water's surface, and the shore where that is higher.
fn surface(grid: &Grid, level: f64) -> Surface {
    let bed = &grid.ground;
    if bed.z.iter().all(|&z| z <= level) {
        return Surface::flat(level);
    }
    // The grid's own columns place the shoreline between a bed's far-apart points.
    let [x, y] = [(&bed.x, &grid.x), (&bed.y, &grid.y)].map(|(own, columns)| {
        let mut knots = [&own[..], &columns[..]].concat();
        sort::numbers(&mut knots);
        knots.dedup();
        knots
    });
    let z =
        y.iter().flat_map(|&y| x.iter().map(move |&x| bed.elevation(x, y).max(level))).collect();
    Surface { x: x.into(), y: y.into(), z }
}

impl Map for Flood {
    fn shape(&self) -> (usize, usize) {
        (self.sources.len(), self.ground_nodes)
    }

    fn evaluate(&self, ground: &[f64], slowness: &mut [f64]) -> Result<()> {
        slowness.copy_from_slice(&self.fill(ground, self.velocity.recip()));
        Ok(())
    }

    fn linearise(&self, ground: &[f64], slowness: &mut [f64]) -> Result<Operator> {
        self.evaluate(ground, slowness)?;
        let mut rows = SparseRows::new(self.ground_nodes);
        self.sources.iter().for_each(|source| rows.push(source.map(|node| (node, 1.0))));
        Ok(rows.finish().into())
    }
}

/// A forward operator after a [`Flood`], which keeps its rays and its shares for several ranks.
struct UnderWater {
    forward: MapHandle,
    flood: MapHandle,
    both: MapHandle,
}

impl UnderWater {
    fn handle(forward: MapHandle, flood: MapHandle) -> Result<MapHandle> {
        Ok(MapHandle::new(Self { both: forward.after(&flood)?, forward, flood }))
    }
}

impl Map for UnderWater {
    fn shape(&self) -> (usize, usize) {
        (self.both.outputs(), self.both.inputs())
    }

    fn evaluate(&self, slowness: &[f64], times: &mut [f64]) -> Result<()> {
        self.both.evaluate(slowness).map(|found| times.copy_from_slice(&found))
    }

    fn linearise(&self, slowness: &[f64], times: &mut [f64]) -> Result<Operator> {
        let (found, jacobian) = self.both.linearise(slowness)?;
        times.copy_from_slice(&found);
        Ok(jacobian)
    }

    fn call(&self, method: &str, argument: &Value) -> Result<Option<Value>> {
        match method {
            "rays" => {
                let slowness = self.flood.evaluate(&argument.to::<Array>()?)?;
                self.forward.call(method, &Array::from(slowness).into())
            }
            "share" => {
                let Some(share) = self.forward.call(method, argument)? else { return Ok(None) };
                let MapShare { map, rows } = share.to()?;
                Ok(Some(MapShare { map: Self::handle(map, self.flood.clone())?, rows }.into()))
            }
            _ => Ok(None),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_sdk::testing::{derivative_error, dot_test, noise};

    #[test]
    fn water_fills_a_basin_and_only_the_ground_is_differentiated() -> Result<()> {
        let bed = [(0.0, 2.0), (10.0, -6.0), (20.0, -1.0)];
        let dry = Grid {
            x: bed.iter().map(|point| point.0).collect(),
            y: vec![0.0].into(),
            depth: vec![0.0, 1.5, 4.0].into(),
            top: bed.iter().map(|point| point.1).collect(),
            ground: Surface::profile(&bed),
        };
        let flood = Flood::new(&dry, Water { level: 0.0, velocity: 1500.0 });
        let (grid, values) = (flood.grid.clone(), flood.fill(&[2000.0; 9], 1500.0));
        for node in (0..grid.nodes()).filter(|&node| grid.is_ground(node)) {
            let [x, _, z] = grid.position(node);
            assert_eq!(values[node] == 1500.0, z > dry.ground.elevation(x, 0.0), "at {x}, {z}");
        }
        let map = MapHandle::new(flood);
        let (slowness, change) = ([5e-4; 9], Vec::from_iter(noise(9, 1).iter().map(|n| 1e-5 * n)));
        assert!(derivative_error(&map, &slowness, &change)? < 1e-6);
        dot_test(&map.linearise(&slowness)?.1, 1e-12)
    }
}
