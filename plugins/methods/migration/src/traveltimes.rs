//! Traveltimes from any station to any point, out of coarse tables.
//!
//! The tables hold q = T / r, the mean slowness from each of a row of points on the ground to each
//! node. Unlike T it is nearly linear in both ends, so it can be interpolated in both.

use crate::plan::Plan;
use tomoflow_geo::{Point, Velocity, distance};
use tomoflow_sdk::{Handle, anyhow::ensure, handle_type, prelude::*};

/// A handle whose method `"times"` takes `origins` and `points`, and gives seconds, origin by point.
#[derive(Clone, Debug)]
pub struct Tables(Handle);

handle_type!(Tables as "tables");

const MOST_ENTRIES: f64 = 2e8;

pub struct Times {
    /// Origin by column by level. There is an origin in each column.
    mean_slowness: Vec<f32>,
    origins: Vec<Point>,
    slowness: Box<dyn Fn(Point) -> f64 + Send + Sync>,
    top: f64,
    per_step: [f64; 2],
    levels: usize,
}

/// A source or a receiver, located among the origins.
#[derive(Clone, Copy)]
pub struct Station {
    pub x: f64,
    z: f64,
    origin: (usize, f64),
    /// Its height over the line between the origins, and the slowness in between.
    height: f64,
    slowness: f64,
}

/// A time, with its derivatives along x and depth.
pub type Arrival = [f64; 3];

/// The interval of a place among `count` samples, and how far along it the place lies.
#[inline(always)]
fn locate(place: f64, count: usize) -> (usize, f64) {
    let index = (place as u32 as usize).min(count - 2);
    (index, (place - index as f64).clamp(0.0, 1.0))
}

impl Times {
    pub fn ports(node: Node) -> Node {
        node.input(Input::of::<Velocity>("medium", "The model, on the grid from `migration.plan`."))
            .input(Input::of::<Tables>("tables", "Traveltimes in it, from `forward.tables`."))
    }

    pub fn read(call: &Call, plan: &Plan) -> Result<Self> {
        let (medium, tables): (Velocity, Tables) = (call.get("medium")?, call.get("tables")?);
        let (grid, (low, high)) = (&medium.grid, medium.grid.bounds());
        let slack = 1e-6 * (high[0] - low[0]);
        ensure_input!(
            grid.is_regular()
                && grid.dimensions() == 2
                && low[0] <= plan.first_station + slack
                && high[0] >= plan.last_station - slack
                && high[2] >= plan.datum - slack
                && grid.nodes() as f64 * grid.x.len() as f64 <= MOST_ENTRIES,
            "`medium` must be a coarse rectangular model that holds every station; put it on the \
             grid from `migration.plan` with `model.resample`"
        );
        let origins: Vec<Point> = grid.x.iter().map(|&x| [x, 0.0, plan.ground_at(x)]).collect();
        let nodes: Vec<Point> = (0..grid.nodes()).map(|node| grid.position(node)).collect();
        let flat = |points: &[Point]| Array::from(points.as_flattened().to_vec());
        let request = Record::new().with("origins", flat(&origins)).with("points", flat(&nodes));
        let mut mean_slowness = tables.0.require("times", request)?.to::<Array<f32>>()?.to_vec();
        ensure!(
            mean_slowness.len() == origins.len() * nodes.len(),
            "`tables` gave the wrong number of times"
        );
        for (table, &origin) in mean_slowness.chunks_mut(nodes.len()).zip(&origins) {
            for ((time, &node), velocity) in table.iter_mut().zip(&nodes).zip(medium.values.iter())
            {
                let range = distance(origin, node);
                *time =
                    if range > slack { f64::from(*time) / range } else { velocity.recip() } as f32;
            }
        }
        ensure!(
            mean_slowness.iter().all(|value| value.is_finite()),
            "`tables` has no time for part of `medium`"
        );
        let (velocity, steps) = (medium.interpolator(), grid.finest_steps());
        Ok(Self {
            mean_slowness,
            origins,
            slowness: Box::new(move |point| velocity(point).recip()),
            top: high[2],
            per_step: [steps[0].recip(), steps[2].recip()],
            levels: grid.depth.len(),
        })
    }

    pub fn slowness(&self, x: f64, z: f64) -> f64 {
        (self.slowness)([x, 0.0, z])
    }

    #[inline(always)]
    fn column(&self, x: f64) -> (usize, f64) {
        locate((x - self.origins[0][0]) * self.per_step[0], self.origins.len())
    }

    pub fn station(&self, x: f64, z: f64) -> Station {
        let (index, share) = self.column(x);
        let height =
            z - (1.0 - share) * self.origins[index][2] - share * self.origins[index + 1][2];
        Station {
            x,
            z,
            origin: (index, share),
            height,
            slowness: self.slowness(x, z - 0.5 * height),
        }
    }

    /// The way down from a source to a point and up to a receiver.
    #[inline(always)]
    pub fn via(&self, ends: &[Station; 2], x: f64, z: f64) -> Arrival {
        let (column, level) =
            (self.column(x), locate((self.top - z) * self.per_step[1], self.levels));
        let down = self.one_way(&ends[0], [x, z], column, level);
        let up = self.one_way(&ends[1], [x, z], column, level);
        [down[0] + up[0], down[1] + up[1], down[2] + up[2]]
    }

    #[inline(always)]
    fn one_way(
        &self,
        from: &Station,
        [x, z]: [f64; 2],
        (column, right): (usize, f64),
        (level, lower): (usize, f64),
    ) -> Arrival {
        let (table, (origin, next)) = (self.origins.len() * self.levels, from.origin);
        let first = origin * table + column * self.levels + level;
        let (here, there) = (&self.mean_slowness[first..], &self.mean_slowness[first + table..]);
        let corner = |at: usize| f64::from(here[at] + next as f32 * (there[at] - here[at]));
        let (a, b, c, d) = (corner(0), corner(1), corner(self.levels), corner(self.levels + 1));
        let (dx, dz) = (x - from.x, from.z - z);
        let (near, far) = (a + lower * (b - a), c + lower * (d - c));
        let mean = near + right * (far - near);
        let range = (dx * dx + dz * dz).sqrt().max(1e-9);
        let (sine, cosine) = (dx * range.recip(), dz * range.recip());
        [
            // The station's height is crossed at the slowness there, not at the mean.
            range * mean + from.height * cosine * (from.slowness - mean),
            mean * sine + range * (far - near) * self.per_step[0],
            mean * cosine + range * (b - a + right * (d - c - b + a)) * self.per_step[1],
        ]
    }
}
