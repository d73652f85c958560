//! From the unknowns to the slowness at each node: 1 / (background + Σ bodies).

use crate::parameters::{BodyModel, Layout};
use crate::profile::Profile;
use tomoflow_geo::{Grid, Point, Survey, stats};
use tomoflow_sdk::{host, prelude::*};

/// Slow bodies that overlap, or a steep gradient, leave at least this share of the background.
const FLOOR: f64 = 0.02;
/// The nodes that one task fills.
const CHUNK: usize = 1 << 15;

pub struct BodyMap {
    layout: Layout,
    grid: Grid,
    /// The x, y and depth at which the background has its stated velocity.
    middle: Point,
    /// Each column's top node, and its depth under the ground.
    tops: Vec<(Point, f64)>,
    cell: f64,
}

/// The size of a cell, over which the edge of a body is spread.
pub fn cell_size(grid: &Grid) -> f64 {
    stats::range(grid.finest_steps()).1
}

/// The side of a square as large as the grid's section.
pub fn side(grid: &Grid) -> f64 {
    ((grid.x[grid.x.len() - 1] - grid.x[0]) * grid.thickness()).sqrt()
}

/// The middle of the sensors' span in x, y and depth under the ground.
pub fn middle(survey: &Survey, grid: &Grid) -> Point {
    let stations = survey.stations();
    let buried = || stations.iter().map(|&[x, y, z]| [x, y, grid.ground.elevation(x, y) - z]);
    std::array::from_fn(|axis| {
        let (least, most) = stats::range(buried().map(|point| point[axis]));
        0.5 * (least + most)
    })
}

impl BodyMap {
    pub fn new(layout: Layout, grid: Grid, survey: &Survey) -> Self {
        let firsts = (0..grid.nodes()).step_by(grid.depth.len());
        let tops = firsts.map(|node| (grid.position(node), grid.burial(node))).collect();
        Self { layout, middle: middle(survey, &grid), tops, cell: cell_size(&grid), grid }
    }

    fn profiles(&self, body_model: &BodyModel) -> Vec<Profile> {
        body_model.bodies.iter().map(|body| Profile::new(body, self.cell)).collect()
    }

    /// What multiplies each of the background's parameters. The air carries the ground's value.
    #[inline(always)]
    fn trend(&self, ([x, y, _], burial): (Point, f64), depth: f64) -> [f64; 4] {
        [1.0, x - self.middle[0], y - self.middle[1], (burial + depth).max(0.0) - self.middle[2]]
    }

    /// Writes the velocity at each node as `finish` turns it, given also the least allowed.
    pub fn fill(
        &self,
        body_model: &BodyModel,
        values: &mut [f64],
        finish: impl Fn(f64, f64) -> f64 + Sync,
    ) {
        let (profiles, depths) = (self.profiles(body_model), &self.grid.depth[..]);
        let (levels, floor) = (depths.len(), FLOOR * body_model.background[0]);
        host::parallel_chunks(values, CHUNK.next_multiple_of(levels), |offset, chunk| {
            for (column, &top) in chunk.chunks_mut(levels).zip(&self.tops[offset / levels..]) {
                for (value, &depth) in column.iter_mut().zip(depths) {
                    *value = self
                        .trend(top, depth)
                        .iter()
                        .zip(body_model.background)
                        .map(|(a, b)| a * b)
                        .sum();
                }
                profiles.iter().for_each(|profile| profile.add_to_column(top.0, depths, column));
                column.iter_mut().for_each(|value| *value = finish(*value, floor));
            }
        });
    }
}

impl Map for BodyMap {
    fn shape(&self) -> (usize, usize) {
        (self.grid.nodes(), self.layout.len())
    }

    fn evaluate(&self, unknowns: &[f64], slowness: &mut [f64]) -> Result<()> {
        let body_model = self.layout.unpack(unknowns);
        self.fill(&body_model, slowness, |velocity, floor| velocity.max(floor).recip());
        Ok(())
    }

    fn linearise(&self, unknowns: &[f64], slowness: &mut [f64]) -> Result<Operator> {
        self.evaluate(unknowns, slowness)?;
        let (body_model, levels) = (self.layout.unpack(unknowns), self.grid.depth.len());
        let (profiles, slowest) =
            (self.profiles(&body_model), (FLOOR * body_model.background[0]).recip());
        let mut rows = SparseRows::new(unknowns.len());
        for (node, &slowness) in slowness.iter().enumerate() {
            let by_velocity = -slowness * slowness;
            if slowness >= slowest {
                rows.push([(0, FLOOR * by_velocity)]);
                continue;
            }
            let trend = self.trend(self.tops[node / levels], self.grid.depth[node % levels]);
            let of_bodies = profiles.iter().flat_map(|profile| {
                let slopes = profile.slopes(self.grid.position(node));
                self.layout.body.iter().map(move |&at| slopes[at])
            });
            let slopes = self.layout.background.iter().map(|&at| trend[at]).chain(of_bodies);
            rows.push(slopes.map(|slope| slope * by_velocity).enumerate().filter(|at| at.1 != 0.0));
        }
        Ok(rows.finish().into())
    }
}
